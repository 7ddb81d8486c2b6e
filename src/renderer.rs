//! [`Renderer`], which renders templates and data that are held in memory.

use crate::serialize::SuppliedValues;
use mist_base::diagnostic::{Diagnostic, Error};
use mist_base::filter::FilterRegistry;
use mist_base::input::Inputs;
use mist_base::language::RenderMode;
use mist_base::span::Span;
use mist_base::value::Value;
use mist_core::project::{StandaloneGroup, StandaloneOutput};
use mist_core::render::CallerValues;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Renders one group that is held in memory, with no manifest, no Cargo, and no access to files.
///
/// ```
/// let rendered = mist_build::Renderer::new()
///     .template("greeting", "Good morning, <$person : join(, )$>!")
///     .template("person", "<$title$> <$name$>")
///     .value("title", "Dr.")
///     .value("name", &["Freeman", "Vance"])
///     .render("greeting")?;
///
/// assert_eq!(rendered.text(), "Good morning, Dr. Freeman, Dr. Vance!");
/// # Ok::<(), mist_build::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use = "a renderer does nothing until `render` is called"]
pub struct Renderer {
    /// The group's keys, as a manifest would give them.
    settings: SuppliedValues,
    /// The keys of the manifest's `[limits]` table.
    limits: SuppliedValues,
    files: Vec<(PathBuf, Vec<u8>)>,
    /// The first template file, whose extension tells further templates from other files.
    first_template: Option<PathBuf>,
    values: SuppliedValues,
    /// The `-D` values of `cargo mist render`.
    pub(crate) definitions: CallerValues,
    filters: FilterRegistry,
    /// The directory in which to look for files that are not in memory. With `None`, the disk is
    /// not read.
    pub(crate) base_dir: Option<PathBuf>,
}

impl Renderer {
    /// Creates a renderer with no templates and no data.
    pub fn new() -> Renderer {
        Renderer::default()
    }

    /// Adds a template by name, as the manifest's `inline` does. The language is MiST unless a
    /// [`file`](Self::file) or a [`setting`](Self::setting) says otherwise.
    pub fn template(mut self, name: &str, text: &str) -> Renderer {
        self.settings.merge(Some("inline"), Ok(Value::string(text, Span::NONE).nested_under(name)));
        self
    }

    /// Adds a template file, in any language. The first file's extension decides the language.
    /// Files with other extensions are only read on demand, such as a `.cfg`, an interface or an
    /// include.
    pub fn file(mut self, name: &str, content: impl AsRef<[u8]>) -> Renderer {
        let first = self.first_template.get_or_insert_with(|| name.into());
        if first.extension() == Path::new(name).extension() {
            self.settings.add(Some("templates"), &[name]);
        }
        self.files.push((name.into(), content.as_ref().to_vec()));
        self
    }

    /// Adds a data file, whose extension gives its format.
    pub fn data(mut self, name: &str, content: impl AsRef<[u8]>) -> Renderer {
        self.files.push((name.into(), content.as_ref().to_vec()));
        self.setting("data", &[name])
    }

    /// Adds a file that is only read on demand: by an include, or by an entry of the
    /// [`setting`](Self::setting) `data`, which can give a format and its keys.
    pub fn input(mut self, name: &str, content: impl AsRef<[u8]>) -> Renderer {
        self.files.push((name.into(), content.as_ref().to_vec()));
        self
    }

    /// Adds a value under `name`. It overrides the data files.
    pub fn value<T: Serialize + ?Sized>(mut self, name: &str, value: &T) -> Renderer {
        self.values.add(Some(name), value);
        self
    }

    /// Adds the fields of a struct or the entries of a map, each as a value.
    pub fn values<T: Serialize + ?Sized>(mut self, values: &T) -> Renderer {
        self.values.add(None, values);
        self
    }

    /// Adds a filter, or replaces the built-in filter of that name.
    pub fn filter(
        mut self,
        name: &str,
        filter: impl Fn(&str) -> String + Send + Sync + 'static,
    ) -> Renderer {
        self.filters.add(name, Arc::new(filter));
        self
    }

    /// Adds a function, as [`Builder::function`](crate::Builder::function) does.
    pub fn function<A: DeserializeOwned, T: Serialize, E: std::fmt::Display>(
        mut self,
        name: &str,
        function: impl Fn(A) -> Result<T, E> + Send + Sync + 'static,
    ) -> Renderer {
        self.filters.add_function(name, crate::function::wrap_closure(function));
        self
    }

    /// Sets a key of the group as the manifest would: `language`, `markers`, `undefined`,
    /// `line-width` and so on.
    pub fn setting<T: Serialize + ?Sized>(mut self, key: &str, value: &T) -> Renderer {
        self.settings.add(Some(key), value);
        self
    }

    /// Sets a key of the manifest's `[limits]`.
    pub fn limit(mut self, key: &str, value: u64) -> Renderer {
        self.limits.add(Some(key), &value);
        self
    }

    /// Evaluates the template named `main`, which for a file is its name without the extension.
    ///
    /// # Errors
    ///
    /// If the templates, the data or the settings have an error.
    pub fn render(&self, main: &str) -> Result<Rendered, Error> {
        Ok(self.render_view(Some(main), RenderMode::Text)?.0)
    }

    /// Like [`render`](Self::render), but a MiST template may have several values.
    ///
    /// # Errors
    ///
    /// As for `render`.
    pub fn render_all(&self, main: &str) -> Result<Rendered, Error> {
        Ok(self.render_view(Some(main), RenderMode::AllValues)?.0)
    }

    /// Like [`render`](Self::render), with `<group.name>` and `</group.name>` around the text
    /// of each StringTemplate template, to show which one wrote what.
    ///
    /// # Errors
    ///
    /// As for `render`, and for a group in another language.
    #[cfg(feature = "stringtemplate")]
    pub fn render_tagged(&self, main: &str) -> Result<Rendered, Error> {
        Ok(self.render_view(Some(main), RenderMode::DebugView("tagged"))?.0)
    }

    /// The StringTemplate templates that `main` leads to and their references, in Graphviz's
    /// DOT language. It includes instances in the data, but no call of a computed name.
    ///
    /// # Errors
    ///
    /// If the group cannot be loaded, or is in another language.
    #[cfg(feature = "stringtemplate")]
    pub fn reference_graph(&self, main: &str) -> Result<String, Error> {
        Ok(self.render_view(Some(main), RenderMode::DebugView("graph"))?.0.text().to_owned())
    }

    /// Renders the template `main`, or else the group's default, and also returns the inputs that
    /// were read.
    pub(crate) fn render_view(
        &self,
        main: Option<&str>,
        view: RenderMode,
    ) -> Result<(Rendered, Inputs), Error> {
        let mut settings = self.settings.clone();
        if let Some(main) = main {
            settings.add(Some("main"), main);
        }
        let mut table = settings
            .finish()?
            .unwrap_or(Value::null(Span::NONE))
            .nested_under("memory")
            .nested_under("groups");
        if let Some(limits) = self.limits.finish()? {
            table.merge(&limits.nested_under("limits"));
        }
        let mut values = self.definitions.clone();
        values.values = self.values.finish()?;
        let group = StandaloneGroup {
            manifest: table,
            base_dir: self.base_dir.clone(),
            files: self.files.clone(),
            values,
            filters: &self.filters,
            view,
        };
        let StandaloneOutput { values, path, warnings, inputs } = group.render()?;
        Ok((Rendered { values, path, warnings }, inputs))
    }
}

impl fmt::Debug for Renderer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Renderer").finish_non_exhaustive()
    }
}

/// The text and the warnings that a [`Renderer`] produced.
#[derive(Clone, Debug)]
pub struct Rendered {
    values: Vec<String>,
    /// The output path that a MiST group's `.cfg` file gives.
    #[cfg_attr(not(feature = "tool"), expect(dead_code))]
    pub(crate) path: Option<String>,
    warnings: Vec<Diagnostic>,
}

impl Rendered {
    /// The rendered text. If there are several values, this is the first.
    pub fn text(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    /// All rendered texts. There can be several after [`Renderer::render_all`], or with the setting
    /// `each`.
    pub fn values(&self) -> &[String] {
        &self.values
    }

    /// The warnings from rendering, such as for a mistyped name.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}
