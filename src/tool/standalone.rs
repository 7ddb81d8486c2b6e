//! Renders one group from files on the disk, without a manifest.

use crate::renderer::{Rendered, Renderer};
use mist_base::diagnostic::Error;
use mist_base::input::{Inputs, absolute};
use mist_base::language::RenderMode;
use mist_core::data::Format;
use std::path::Path;

/// The name of the data format that the extension of `path` stands for.
pub fn data_format(path: &Path) -> Option<&'static str> {
    Format::from_extension(path).map(|format| format.name)
}

/// The result of a [`Renderer`] that may read files.
#[derive(Debug)]
pub struct Standalone {
    rendered: Rendered,
    inputs: Inputs,
}

impl Standalone {
    /// Renders the group's main template. Paths in the settings `templates` and `data` are relative
    /// to `directory`, and `definitions` are as for
    /// [`Project::define`](super::Project::define).
    ///
    /// # Errors
    ///
    /// If the templates, the data, the settings or the definitions have an error.
    pub fn render(
        mut renderer: Renderer,
        directory: &Path,
        definitions: &[String],
    ) -> Result<Standalone, Error> {
        for definition in definitions {
            renderer.definitions.define(definition)?;
        }
        renderer.base_dir = Some(absolute(directory));
        let (rendered, inputs) = renderer.render_view(None, RenderMode::Text)?;
        Ok(Standalone { rendered, inputs })
    }

    /// The rendered text and the warnings.
    pub fn rendered(&self) -> &Rendered {
        &self.rendered
    }

    /// The output path that a MiST group's `.cfg` file gives. The path is not validated.
    pub fn path(&self) -> Option<&str> {
        self.rendered.path.as_deref()
    }

    /// The inputs that rendering read.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }
}
