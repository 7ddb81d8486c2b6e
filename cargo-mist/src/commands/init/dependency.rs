//! Adding the library to a Cargo.toml, with its formatting kept.

use toml_edit::{DocumentMut, InlineTable, Item, Value};

const LIBRARY: &str = "mist-build";

/// Where the library comes from.
pub enum Origin {
    Registry,
    Path(String),
    Git(String),
}

pub struct CargoManifest {
    original: String,
    document: DocumentMut,
}

impl CargoManifest {
    pub fn parse(original: String) -> Result<CargoManifest, toml_edit::TomlError> {
        Ok(CargoManifest { document: original.parse()?, original })
    }

    pub fn package_key(&self, key: &str) -> Option<&Item> {
        self.document.get("package")?.get(key)
    }

    pub fn is_package(&self) -> bool {
        self.document.contains_key("package")
    }

    /// The new text, or `None` if the dependency is there already.
    pub fn with_library(mut self, origin: Origin) -> Result<Option<String>, &'static str> {
        let section = self.document.entry("build-dependencies").or_insert(toml_edit::table());
        let dependencies =
            section.as_table_like_mut().ok_or("`build-dependencies` is not a table")?;
        if dependencies.contains_key(LIBRARY) {
            return Ok(None);
        }
        let dependency = match origin {
            Origin::Registry => Value::from(env!("CARGO_PKG_VERSION")),
            Origin::Path(path) => InlineTable::from_iter([("path", path)]).into(),
            Origin::Git(url) => InlineTable::from_iter([("git", url)]).into(),
        };
        dependencies.insert(LIBRARY, Item::Value(dependency));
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
