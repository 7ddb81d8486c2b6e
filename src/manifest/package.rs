//! The Cargo package around a manifest.
//!
//! Both entry points read it from Cargo.toml, because Cargo does not tell a build script its
//! edition and because they must see the same.

use crate::data::toml;
use crate::diagnostic::{Result, Span};
use crate::source::Sources;
use crate::value::{Table, Value};
use std::path::{Path, PathBuf};

/// What templates see of a package, and Cargo's defaults.
const FIELDS: [(&str, &str); 4] =
    [("name", ""), ("version", "0.0.0"), ("description", ""), ("edition", "2015")];

pub(crate) struct Package {
    pub root: PathBuf,
    pub data: Value,
}

impl Package {
    /// The package whose Cargo.toml is the nearest at or above `folder`.
    pub(crate) fn around(folder: &Path, sources: &mut Sources) -> Result<Option<Package>> {
        let Some(root) = folder.ancestors().find(|root| sources.exists(&root.join("Cargo.toml")))
        else {
            return Ok(None);
        };
        let manifest = read(root, sources)?;
        let Some(package) = manifest.get("package") else { return Ok(None) };
        let mut workspace = None;
        let mut data = Table::default();
        for (key, default) in FIELDS {
            let mut value = package.get(key).cloned();
            if value.as_ref().is_some_and(|value| value.get("workspace").is_some()) {
                if workspace.is_none() {
                    workspace = find_workspace(root, package, sources)?;
                }
                value =
                    workspace.as_ref().and_then(|shared| shared.get("package")?.get(key).cloned());
            }
            data.set(key, Span::NONE, value.unwrap_or_else(|| Value::text(default, Span::NONE)));
        }
        Ok(Some(Package { root: root.to_owned(), data: Value::table(data, Span::NONE) }))
    }

    pub(crate) fn field(&self, key: &str) -> &str {
        self.data.get(key).and_then(Value::as_text).unwrap_or_default()
    }
}

fn read(folder: &Path, sources: &mut Sources) -> Result<Value> {
    toml::read(&folder.join("Cargo.toml"), sources)
}

fn find_workspace(root: &Path, package: &Value, sources: &mut Sources) -> Result<Option<Value>> {
    let named = package.get("workspace").and_then(Value::as_text).map(|path| root.join(path));
    for folder in named.as_deref().unwrap_or(root).ancestors() {
        if sources.exists(&folder.join("Cargo.toml"))
            && let Some(workspace) = read(folder, sources)?.get("workspace")
        {
            return Ok(Some(workspace.clone()));
        }
    }
    Ok(None)
}
