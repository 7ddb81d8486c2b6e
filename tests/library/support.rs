use mist_build::{Builder, Error, Rendered, Renderer, Report};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// A MiST group whose first template is the main one, `main`.
pub(crate) fn mist(templates: &[(&str, &str)], data: &Value) -> Renderer {
    templates
        .iter()
        .fold(Renderer::new().values(data), |group, (name, text)| group.template(name, text))
}

/// A Jinja template over `parts.csv`, in which two rows share a size.
#[cfg(feature = "jinja")]
pub(crate) fn jinja(template: &str) -> Renderer {
    let parts = "name,size,kind\nhex nut,8,Steel\nwasher,12,steel\nhex-nut,8,brass\n";
    Renderer::new().file("main.jinja", template).data("parts.csv", parts)
}

/// A template that prints the file as JSON. `keys` are those of its entry besides `path` and `as`.
#[cfg(feature = "jinja")]
pub(crate) fn entry(name: &str, content: impl AsRef<[u8]>, mut keys: Value) -> Renderer {
    keys["path"] = name.into();
    keys["as"] = "d".into();
    Renderer::new()
        .file("main.jinja", "{{ d | tojson }}")
        .input(name, content)
        .setting("data", &[keys])
}

/// What such a template prints, which must come with no warning.
#[cfg(feature = "jinja")]
#[track_caller]
pub(crate) fn loaded(renderer: &Renderer) -> Value {
    let rendered = renderer.render("main").unwrap();
    assert_eq!(rendered.warnings(), []);
    serde_json::from_str(rendered.text()).unwrap()
}

/// The place and the help of the last error or warning.
#[cfg(feature = "jinja")]
#[track_caller]
pub(crate) fn advice(renderer: &Renderer) -> String {
    let diagnostics = match renderer.render("main") {
        Ok(rendered) => rendered.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    };
    let last = diagnostics.last().unwrap();
    format!("{}: {}: {}", last.location().unwrap(), last.message(), last.help().unwrap_or_default())
}

#[track_caller]
pub(crate) fn text(renderer: &Renderer) -> String {
    renderer.render("main").unwrap().text().to_owned()
}

/// The first error as `file:line:column: message`.
#[track_caller]
pub(crate) fn brief<T: std::fmt::Debug>(outcome: Result<T, Error>) -> String {
    let error = outcome.unwrap_err();
    let first = error.diagnostics().iter().find(|diagnostic| diagnostic.is_error()).unwrap();
    let place = first.location().map_or(String::new(), |location| format!("{location}: "));
    place + first.message()
}

#[track_caller]
pub(crate) fn error(renderer: &Renderer) -> String {
    brief(renderer.render("main"))
}

/// The texts of the copies that a run has kept.
pub(crate) fn copies(report: &Report) -> Vec<String> {
    let paths =
        report.warnings().iter().filter_map(|warning| warning.message().split("kept as `").nth(1));
    paths.map(|path| fs::read_to_string(path.trim_end_matches('`')).unwrap()).collect()
}

pub(crate) fn warnings(rendered: &Rendered) -> Vec<String> {
    rendered.warnings().iter().map(|warning| warning.message().to_owned()).collect()
}

/// A temporary folder with a manifest, whose outputs go to `out`.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, text) in files.iter() {
            folder.write(name, text);
        }
        folder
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

    /// Everything in `out`. A folder's name ends with a slash.
    pub(crate) fn snapshot(&self) -> BTreeMap<String, String> {
        fn walk(folder: &Path, prefix: &str, all: &mut BTreeMap<String, String>) {
            for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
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

    pub(crate) fn outputs(&self) -> Vec<String> {
        let is_mists = |name: &str| name == ".mist-generated";
        self.snapshot().into_keys().filter(|name| !is_mists(name)).collect()
    }
}
