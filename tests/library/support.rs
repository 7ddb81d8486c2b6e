//! Temporary projects, and shorthands for rendering templates and reading their diagnostics.

use mist_build::{Builder, Error, Rendered, Renderer, Report};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Returns a renderer for MiST `templates`, of which one must be named `main`.
pub(crate) fn mist(templates: &[(&str, &str)], data: &Value) -> Renderer {
    templates
        .iter()
        .fold(Renderer::new().values(data), |group, (name, text)| group.template(name, text))
}

/// Returns a renderer for a Jinja template, with the data `parts.csv`. Two of its rows share a
/// size.
#[cfg(feature = "jinja")]
pub(crate) fn jinja(template: &str) -> Renderer {
    let parts = "name,size,kind\nhex nut,8,Steel\nwasher,12,steel\nhex-nut,8,brass\n";
    Renderer::new().file("main.jinja", template).data("parts.csv", parts)
}

/// Returns a renderer that loads one data file and prints it as JSON. `keys` are the keys of its
/// `data` entry besides `path` and `as`.
#[cfg(feature = "jinja")]
pub(crate) fn data_entry(name: &str, content: impl AsRef<[u8]>, mut keys: Value) -> Renderer {
    keys["path"] = name.into();
    keys["as"] = "d".into();
    Renderer::new()
        .file("main.jinja", "{{ d | tojson }}")
        .input(name, content)
        .setting("data", &[keys])
}

/// Returns the value that a renderer from [`data_entry`] loads, and asserts that there is no
/// warning.
#[cfg(feature = "jinja")]
#[track_caller]
pub(crate) fn loaded_json(renderer: &Renderer) -> Value {
    let rendered = renderer.render("main").unwrap();
    assert_eq!(rendered.warnings(), []);
    serde_json::from_str(rendered.text()).unwrap()
}

/// Formats the last error or warning of rendering `main` as `location: message: help`.
#[cfg(feature = "jinja")]
#[track_caller]
pub(crate) fn last_diagnostic(renderer: &Renderer) -> String {
    let diagnostics = match renderer.render("main") {
        Ok(rendered) => rendered.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    };
    let last = diagnostics.last().unwrap();
    format!("{}: {}: {}", last.location().unwrap(), last.message(), last.help().unwrap_or_default())
}

/// Renders the template `main`, which must succeed.
#[track_caller]
pub(crate) fn text(renderer: &Renderer) -> String {
    renderer.render("main").unwrap().text().to_owned()
}

/// Formats the first error of `result` as `file:line:column: message`.
#[track_caller]
pub(crate) fn first_error<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    let error = result.unwrap_err();
    let first = error.diagnostics().iter().find(|diagnostic| diagnostic.is_error()).unwrap();
    let location = first.location().map_or(String::new(), |location| format!("{location}: "));
    location + first.message()
}

/// Renders the template `main`, which must fail, and formats its first error.
#[track_caller]
pub(crate) fn error(renderer: &Renderer) -> String {
    first_error(renderer.render("main"))
}

/// Returns the contents of the backups of hand edits that a run has made.
pub(crate) fn backup_texts(report: &Report) -> Vec<String> {
    let paths =
        report.warnings().iter().filter_map(|warning| warning.message().split("kept as `").nth(1));
    paths.map(|path| fs::read_to_string(path.trim_end_matches('`')).unwrap()).collect()
}

pub(crate) fn warnings(rendered: &Rendered) -> Vec<String> {
    rendered.warnings().iter().map(|warning| warning.message().to_owned()).collect()
}

/// A temporary directory with a manifest, whose outputs go to `out`.
pub(crate) struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub(crate) fn with(files: &[(&str, &str)]) -> Sandbox {
        let sandbox = Sandbox(tempfile::tempdir().unwrap());
        for (name, text) in files.iter() {
            sandbox.write(name, text);
        }
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn builder(&self) -> Builder {
        Builder::new().manifest(self.path("mist.toml")).out_dir(self.path("out"))
    }

    pub(crate) fn generate(&self) -> Result<Report, Error> {
        self.builder().generate()
    }

    /// Returns the content of everything in `out` by its path. A directory's path ends with a
    /// slash.
    pub(crate) fn snapshot(&self) -> BTreeMap<String, String> {
        fn walk(dir: &Path, prefix: &str, all: &mut BTreeMap<String, String>) {
            for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
                let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
                if entry.file_type().unwrap().is_dir() {
                    all.insert(format!("{name}/"), String::new());
                    walk(&entry.path(), &format!("{name}/"), all);
                } else {
                    all.insert(name, fs::read_to_string(entry.path()).unwrap_or_default());
                }
            }
        }
        let mut all = BTreeMap::new();
        walk(&self.path("out"), "", &mut all);
        all
    }

    /// Returns the paths in `out`, without the generated list.
    pub(crate) fn outputs(&self) -> Vec<String> {
        let is_generated_list = |name: &str| name == ".mist-generated";
        self.snapshot().into_keys().filter(|name| !is_generated_list(name)).collect()
    }
}
