//! One group from files on disk, with no manifest.

use crate::renderer::{Rendered, Renderer};
use mist_base::diagnostic::Error;
use mist_base::input::{Inputs, absolute};
use mist_base::language::View;
use mist_core::data::Format;
use std::path::Path;

/// The name of the data format that the extension of `path` stands for.
pub fn data_format(path: &Path) -> Option<&'static str> {
    Format::of(path).map(|format| format.name)
}

/// The result of a [`Renderer`] that may read files.
#[derive(Debug)]
pub struct Standalone {
    rendered: Rendered,
    inputs: Inputs,
}

impl Standalone {
    /// Renders the group's main template. Paths in the settings `templates` and `data` start at
    /// `folder`, and `definitions` are as for [`Project::define`](super::Project::define).
    ///
    /// # Errors
    ///
    /// Whatever is wrong with the templates, the data, the settings or the definitions.
    pub fn render(
        mut renderer: Renderer,
        folder: &Path,
        definitions: &[String],
    ) -> Result<Standalone, Error> {
        for definition in definitions {
            renderer.definitions.define(definition)?;
        }
        renderer.folder = Some(absolute(folder));
        let (rendered, inputs) = renderer.run(None, View::Text)?;
        Ok(Standalone { rendered, inputs })
    }

    /// The text and the warnings.
    pub fn rendered(&self) -> &Rendered {
        &self.rendered
    }

    /// The path that a MiST group's `.cfg` gives the output. It is not checked in any way.
    pub fn path(&self) -> Option<&str> {
        self.rendered.path.as_deref()
    }

    /// What was read.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }
}
