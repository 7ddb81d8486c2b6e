//! The Cargo package around a manifest.
//!
//! Both entry points read it from Cargo.toml, because Cargo does not tell a build script its
//! edition and because they must see the same.

use crate::data::formats::toml;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, real_path, simplify};
use mist_base::span::Span;
use mist_base::value::{Table, Value};
use std::path::{Path, PathBuf};

/// What templates see of a package, and Cargo's defaults.
const FIELDS: [(&str, &str); 4] =
    [("name", ""), ("version", "0.0.0"), ("description", ""), ("edition", "2015")];

pub(crate) struct Package {
    pub root: PathBuf,
    pub data: Value,
    /// All of its Cargo.toml.
    pub(super) manifest: Value,
}

pub(super) struct Workspace {
    pub root: PathBuf,
    pub settings: Value,
}

impl Package {
    /// The package whose Cargo.toml is the nearest at or above `folder`.
    pub(crate) fn around(folder: &Path, session: &mut Session) -> Result<Option<Package>> {
        let Some(root) =
            folder.ancestors().find(|root| session.vfs.exists(&root.join("Cargo.toml")))
        else {
            return Ok(None);
        };
        let manifest = read(root, session)?;
        let Some(package) = manifest.get("package") else { return Ok(None) };
        let mut workspace = None;
        let mut data = Table::default();
        for (key, default) in FIELDS {
            let mut value = package.get(key).cloned();
            if value.as_ref().is_some_and(|value| value.get("workspace").is_some()) {
                if workspace.is_none() {
                    workspace = find_workspace(root, package, session)?;
                }
                let inherited =
                    workspace.as_ref().and_then(|shared| shared.settings.get("package")?.get(key));
                let at = value.map_or(Span::NONE, |value| value.span);
                let missing = || {
                    Problem::new(format!("no workspace around the package gives its `{key}`"), at)
                };
                value = Some(inherited.ok_or_else(missing)?.clone());
            }
            data.set(key, Span::NONE, value.unwrap_or_else(|| Value::string(default, Span::NONE)));
        }
        Ok(Some(Package {
            root: root.to_owned(),
            data: Value::table(data, Span::NONE),
            manifest: manifest.clone(),
        }))
    }

    /// Its own folder, if it is in no workspace.
    pub(crate) fn workspace_root(&self, session: &mut Session) -> Result<PathBuf> {
        let workspace = self.workspace(session)?;
        Ok(workspace.map_or(self.root.clone(), |workspace| workspace.root))
    }

    pub(super) fn workspace(&self, session: &mut Session) -> Result<Option<Workspace>> {
        find_workspace(&self.root, self.manifest.get("package").unwrap_or(&self.manifest), session)
    }

    /// Each dependency's name and entry, from the tables of these kinds, for any target.
    pub(super) fn dependencies(&self, kinds: &[&str]) -> Vec<(&str, &Value)> {
        let mut holders = vec![&self.manifest];
        for target in self.manifest.get("target").into_iter().flat_map(Value::entries) {
            holders.push(target.value);
        }
        let mut dependencies = Vec::new();
        for holder in holders {
            for kind in kinds {
                for entry in holder.get(kind).into_iter().flat_map(Value::entries) {
                    dependencies.push((&**entry.key, entry.value));
                }
            }
        }
        dependencies
    }

    pub(crate) fn field(&self, key: &str) -> &str {
        self.data.get(key).and_then(Value::as_str).unwrap_or_default()
    }
}

fn read(folder: &Path, session: &mut Session) -> Result<Value> {
    toml::read(&folder.join("Cargo.toml"), session)
}

fn find_workspace(
    root: &Path,
    package: &Value,
    session: &mut Session,
) -> Result<Option<Workspace>> {
    let named = package.get("workspace").and_then(Value::as_str);
    let start = root.join(named.unwrap_or_default());
    // The package may have been reached through a link, from outside its workspace.
    for start in [simplify(&start), real_path(&start)] {
        for folder in start.ancestors() {
            if !session.vfs.exists(&folder.join("Cargo.toml")) {
                continue;
            }
            let Some(settings) = read(folder, session)?.get("workspace").cloned() else { continue };
            let paths = |key| {
                let listed = settings.get(key).and_then(Value::as_list).unwrap_or_default();
                listed
                    .iter()
                    .filter_map(Value::as_str)
                    .any(|path| start.starts_with(folder.join(path)))
            };
            if folder == start || paths("members") || !paths("exclude") {
                return Ok(Some(Workspace { root: folder.to_owned(), settings }));
            }
        }
    }
    Ok(None)
}
