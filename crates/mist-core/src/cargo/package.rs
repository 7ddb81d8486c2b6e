//! The Cargo package that contains a mist manifest.
//!
//! Both the build script library and `cargo mist` read it from `Cargo.toml`. Cargo does not tell a
//! build script its edition, and the two must see the same values.

use crate::data::formats::toml;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, normalise_lexically, real_path};
use mist_base::span::Span;
use mist_base::value::{Table, Value};
use std::path::{Path, PathBuf};

/// The keys of `[package]` that templates can see, each with Cargo's default value.
const TEMPLATE_FIELDS: [(&str, &str); 4] =
    [("name", ""), ("version", "0.0.0"), ("description", ""), ("edition", "2015")];

pub(crate) struct Package {
    /// The directory that contains the package's `Cargo.toml`.
    pub root: PathBuf,
    /// The table that templates see as `package`, with workspace inheritance resolved.
    pub data: Value,
    /// The whole parsed `Cargo.toml`.
    pub(super) manifest: Value,
}

pub(super) struct Workspace {
    pub root: PathBuf,
    /// The `[workspace]` table of the workspace's `Cargo.toml`.
    pub settings: Value,
}

impl Package {
    /// Reads the nearest `Cargo.toml` in or above `directory`. Returns `None` if there is none, or
    /// if it has no `[package]`.
    pub(crate) fn find_enclosing(
        directory: &Path,
        session: &mut Session,
    ) -> Result<Option<Package>> {
        let Some(root) =
            directory.ancestors().find(|root| session.vfs.exists(&root.join("Cargo.toml")))
        else {
            return Ok(None);
        };
        let manifest = read_cargo_toml(root, session)?;
        let Some(package) = manifest.get("package") else { return Ok(None) };
        let mut workspace = None;
        let mut data = Table::default();
        for (key, default) in TEMPLATE_FIELDS {
            let mut value = package.get(key).cloned();
            if value.as_ref().is_some_and(|value| value.get("workspace").is_some()) {
                if workspace.is_none() {
                    workspace = find_workspace(root, package, session)?;
                }
                let inherited =
                    workspace.as_ref().and_then(|shared| shared.settings.get("package")?.get(key));
                let span = value.map_or(Span::NONE, |value| value.span);
                let missing = || {
                    Problem::new(
                        format!("the package inherits `{key}`, but no enclosing workspace sets it"),
                        span,
                    )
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

    /// Returns the root directory of the package's workspace, or its own root if it is in none.
    pub(crate) fn workspace_root(&self, session: &mut Session) -> Result<PathBuf> {
        let workspace = self.workspace(session)?;
        Ok(workspace.map_or(self.root.clone(), |workspace| workspace.root))
    }

    pub(super) fn workspace(&self, session: &mut Session) -> Result<Option<Workspace>> {
        find_workspace(&self.root, self.manifest.get("package").unwrap_or(&self.manifest), session)
    }

    /// Returns the name and specification of each dependency in the tables named `kinds`, such as
    /// `dev-dependencies`. Target-specific tables are included.
    pub(super) fn dependencies(&self, kinds: &[&str]) -> Vec<(&str, &Value)> {
        let mut parents = vec![&self.manifest];
        for target in self.manifest.get("target").into_iter().flat_map(Value::entries) {
            parents.push(target.value);
        }
        let mut dependencies = Vec::new();
        for parent in parents {
            for kind in kinds {
                for entry in parent.get(kind).into_iter().flat_map(Value::entries) {
                    dependencies.push((&**entry.key, entry.value));
                }
            }
        }
        dependencies
    }

    /// Returns one of the [`TEMPLATE_FIELDS`], such as `name` or `edition`.
    pub(crate) fn field(&self, key: &str) -> &str {
        self.data.get(key).and_then(Value::as_str).unwrap_or_default()
    }
}

fn read_cargo_toml(directory: &Path, session: &mut Session) -> Result<Value> {
    toml::read_config(&directory.join("Cargo.toml"), session)
}

/// Finds the workspace of the package in `root`, whose `[package]` table is `package`. That is the
/// nearest enclosing workspace which does not exclude it.
fn find_workspace(
    root: &Path,
    package: &Value,
    session: &mut Session,
) -> Result<Option<Workspace>> {
    let named = package.get("workspace").and_then(Value::as_str);
    let start = root.join(named.unwrap_or_default());
    // Try the real path too, because the package may be reached through a symlink from outside its
    // workspace.
    for start in [normalise_lexically(&start), real_path(&start)] {
        for directory in start.ancestors() {
            if !session.vfs.exists(&directory.join("Cargo.toml")) {
                continue;
            }
            let Some(settings) = read_cargo_toml(directory, session)?.get("workspace").cloned()
            else {
                continue;
            };
            let is_listed_in = |key| {
                let listed = settings.get(key).and_then(Value::as_list).unwrap_or_default();
                listed
                    .iter()
                    .filter_map(Value::as_str)
                    .any(|path| start.starts_with(directory.join(path)))
            };
            if directory == start || is_listed_in("members") || !is_listed_in("exclude") {
                return Ok(Some(Workspace { root: directory.to_owned(), settings }));
            }
        }
    }
    Ok(None)
}
