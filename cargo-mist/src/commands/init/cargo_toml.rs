//! Adds `mist-build` to a `Cargo.toml`, and keeps the file's formatting.

use toml_edit::{Array, DocumentMut, InlineTable, Item, TableLike, Value};

const LIBRARY: &str = "mist-build";
pub(crate) const BUILD_DEPENDENCIES: &str = "build-dependencies";
pub(crate) const DEV_DEPENDENCIES: &str = "dev-dependencies";

/// Where Cargo gets `mist-build` from.
pub(crate) enum DependencySource {
    /// Where the package already gets it from, or else the registry.
    Default,
    Path(String),
    Git(String),
}

/// A `Cargo.toml` that is being edited in memory.
pub(crate) struct CargoToml {
    original: String,
    document: DocumentMut,
    has_changed: bool,
}

impl DependencySource {
    /// The key of a dependency that names this source, and its value.
    pub(crate) fn location(&self) -> Option<(&'static str, &str)> {
        match self {
            DependencySource::Default => None,
            DependencySource::Path(path) => Some(("path", path)),
            DependencySource::Git(url) => Some(("git", url)),
        }
    }
}

impl CargoToml {
    pub(crate) fn parse(original: String) -> Result<CargoToml, toml_edit::TomlError> {
        Ok(CargoToml { document: original.parse()?, original, has_changed: false })
    }

    /// Returns the value of `key` in the `[package]` table.
    pub(crate) fn package_key(&self, key: &str) -> Option<&Item> {
        self.document.get("package")?.get(key)
    }

    pub(crate) fn is_package(&self) -> bool {
        self.document.contains_key("package")
    }

    /// Adds `paths` to `package.include`, if the package has that list, so that they are published.
    pub(crate) fn include(&mut self, paths: &[&str]) {
        let package = self.document.get_mut("package").and_then(Item::as_table_like_mut);
        let list = package.and_then(|package| package.get_mut("include")?.as_array_mut());
        let Some(list) = list else { return };
        for path in paths {
            let is_same_path = |existing: &str| existing.trim_start_matches('/') == *path;
            if !list.iter().filter_map(Value::as_str).any(is_same_path) {
                list.push(format!("/{path}"));
                self.has_changed = true;
            }
        }
    }

    /// Whether the dependency table `section` has `mist-build`.
    pub(crate) fn has_library(&self, section: &str) -> bool {
        self.library(section).is_some()
    }

    /// The `path` or the `git` URL of `mist-build` in the dependency table `section`.
    pub(crate) fn library_location(&self, section: &str) -> Option<&str> {
        let library = self.library(section)?;
        library.get("path").or(library.get("git"))?.as_str()
    }

    fn library(&self, section: &str) -> Option<&Item> {
        self.document.get(section)?.get(LIBRARY)
    }

    /// Adds `mist-build` with `features` to the dependency table `section`. If the dependency is
    /// already there, only a missing location and the missing features are added.
    pub(crate) fn add_library(
        &mut self,
        section: &str,
        source: &DependencySource,
        features: impl IntoIterator<Item = &'static str>,
    ) -> Result<(), &'static str> {
        let existing =
            [BUILD_DEPENDENCIES, DEV_DEPENDENCIES].iter().find_map(|other| self.library(other));
        let existing = existing.and_then(|item| item.clone().into_value().ok());
        let dependency = match source.location() {
            Some(location) => InlineTable::from_iter([location]).into(),
            None => existing.unwrap_or(env!("CARGO_PKG_VERSION").into()),
        };
        let section = self.document.entry(section).or_insert(toml_edit::table());
        let dependencies = section.as_table_like_mut().ok_or("its dependencies are not a table")?;
        self.has_changed |= !dependencies.contains_key(LIBRARY);
        let dependency = dependencies.entry(LIBRARY).or_insert(toml_edit::value(dependency));
        if let Some((key, location)) = source.location() {
            self.has_changed |= add_location(dependency, key, location)?;
        }
        for feature in features {
            self.has_changed |= add_feature(dependency, feature)?;
        }
        Ok(())
    }

    /// Returns the file's new text, or `None` if nothing was changed.
    pub(crate) fn changed_text(&self) -> Option<String> {
        if !self.has_changed {
            return None;
        }
        // Restore the byte-order mark and the CRLF line endings, which `toml_edit` drops.
        let bom = if self.original.starts_with('\u{feff}') { "\u{feff}" } else { "" };
        let text = bom.to_owned() + self.document.to_string().trim_start_matches('\u{feff}');
        Some(if self.original.contains("\r\n") {
            text.replace("\r\n", "\n").replace('\n', "\r\n")
        } else {
            text
        })
    }
}

/// Adds `feature` to a dependency's `features`. Returns whether it was missing.
fn add_feature(dependency: &mut Item, feature: &str) -> Result<bool, &'static str> {
    let keys = keys_of(dependency)?;
    let features = keys.entry("features").or_insert(toml_edit::value(Array::new()));
    let features =
        features.as_array_mut().ok_or("the `features` of `mist-build` are not a list")?;
    if features.iter().any(|existing| existing.as_str() == Some(feature)) {
        return Ok(false);
    }
    features.push(feature);
    if let Some(table) = dependency.as_inline_table_mut() {
        table.fmt();
    }
    Ok(true)
}

/// Gives a dependency that has only a registry version a `path` or a `git` key, and returns whether
/// it did. A dependency that already says where it is from keeps that.
fn add_location(dependency: &mut Item, key: &str, location: &str) -> Result<bool, &'static str> {
    if ["path", "git", "workspace", "registry"].iter().any(|key| dependency.get(key).is_some()) {
        return Ok(false);
    }
    keys_of(dependency)?.insert(key, toml_edit::value(location));
    if let Some(table) = dependency.as_inline_table_mut() {
        table.fmt();
    }
    Ok(true)
}

/// Returns the keys of a dependency, after turning a plain version into a table.
fn keys_of(dependency: &mut Item) -> Result<&mut dyn TableLike, &'static str> {
    if let Some(version) = dependency.as_value().filter(|value| value.is_str()) {
        let mut table = InlineTable::from_iter([("version", version.as_str().unwrap_or_default())]);
        // Keep the whitespace and the comment around the version string.
        *table.decor_mut() = version.decor().clone();
        *dependency = Item::Value(table.into());
    }
    dependency.as_table_like_mut().ok_or("`mist-build` is not a table")
}
