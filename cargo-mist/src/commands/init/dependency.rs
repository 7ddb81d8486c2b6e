//! Adding the library to a Cargo.toml, with its formatting kept.

use toml_edit::{Array, DocumentMut, InlineTable, Item, Value};

const LIBRARY: &str = "mist-build";

/// Where the library comes from.
pub(crate) enum Origin {
    Registry,
    Path(String),
    Git(String),
}

pub(crate) struct CargoManifest {
    original: String,
    document: DocumentMut,
}

impl CargoManifest {
    pub(crate) fn parse(original: String) -> Result<CargoManifest, toml_edit::TomlError> {
        Ok(CargoManifest { document: original.parse()?, original })
    }

    pub(crate) fn package_key(&self, key: &str) -> Option<&Item> {
        self.document.get("package")?.get(key)
    }

    pub(crate) fn is_package(&self) -> bool {
        self.document.contains_key("package")
    }

    /// The new text, or `None` if the dependency and its feature are there already.
    pub(crate) fn with_library(
        mut self,
        origin: Origin,
        feature: Option<&str>,
    ) -> Result<Option<String>, &'static str> {
        let section = self.document.entry("build-dependencies").or_insert(toml_edit::table());
        let dependencies =
            section.as_table_like_mut().ok_or("`build-dependencies` is not a table")?;
        let is_new = !dependencies.contains_key(LIBRARY);
        let dependency = match origin {
            Origin::Registry => Value::from(env!("CARGO_PKG_VERSION")),
            Origin::Path(path) => InlineTable::from_iter([("path", path)]).into(),
            Origin::Git(url) => InlineTable::from_iter([("git", url)]).into(),
        };
        let dependency = dependencies.entry(LIBRARY).or_insert(Item::Value(dependency));
        let has_new_feature = match feature {
            Some(feature) => add_feature(dependency, feature)?,
            None => false,
        };
        if !is_new && !has_new_feature {
            return Ok(None);
        }
        // `toml_edit` drops a byte-order mark and writes LF.
        let mark = if self.original.starts_with('\u{feff}') { "\u{feff}" } else { "" };
        let text = mark.to_owned() + self.document.to_string().trim_start_matches('\u{feff}');
        Ok(Some(if self.original.contains("\r\n") {
            text.replace("\r\n", "\n").replace('\n', "\r\n")
        } else {
            text
        }))
    }
}

/// Returns whether the feature was missing.
fn add_feature(dependency: &mut Item, feature: &str) -> Result<bool, &'static str> {
    if let Some(version) = dependency.as_value().filter(|value| value.is_str()) {
        let mut table = InlineTable::from_iter([("version", version.as_str().unwrap_or_default())]);
        // The comment on its line.
        *table.decor_mut() = version.decor().clone();
        *dependency = Item::Value(table.into());
    }
    let keys = dependency.as_table_like_mut().ok_or("`mist-build` is not a table")?;
    let features = keys.entry("features").or_insert(toml_edit::value(Array::new()));
    let features =
        features.as_array_mut().ok_or("the `features` of `mist-build` are not a list")?;
    if features.iter().any(|known| known.as_str() == Some(feature)) {
        return Ok(false);
    }
    features.push(feature);
    if let Some(table) = dependency.as_inline_table_mut() {
        table.fmt();
    }
    Ok(true)
}
