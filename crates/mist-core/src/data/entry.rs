//! One item of a group's `data`.

use super::command::DataCommand;
use super::input::FormatOptions;
use super::registry::Format;
use mist_base::diagnostic::{Problem, Result, list};
use mist_base::input::{Encoding, display_name};
use mist_base::span::Located;
use std::path::Path;

pub(crate) struct DataEntry {
    /// With a `command`, the name of its output.
    pub path: Located<String>,
    pub command: Option<DataCommand>,
    /// The key `as`.
    pub name: Option<String>,
    pub format: Option<&'static Format>,
    /// The format in which `files` reads each file.
    pub content: Option<&'static Format>,
    pub encoding: Encoding,
    pub options: FormatOptions,
    /// The keys that were given, of those that only some formats take.
    pub keys: Vec<Located<String>>,
}

impl DataEntry {
    /// The entry's own, or that of the extension, or the first that takes the entry's keys.
    pub(crate) fn format_of(&self, path: &Path) -> Result<&'static Format> {
        let named = self.format.or_else(|| Format::of(path));
        named.or_else(|| Format::implied_by(&self.keys)).ok_or_else(|| {
            let message = format!("cannot tell the format of `{}`", display_name(path));
            let help = format!(
                "write {{ path = \"{}\", format = \"…\" }} with one of {}",
                self.path.value,
                list(&Format::names())
            );
            Problem::new(message, self.path.span).help(help)
        })
    }
}

pub(crate) fn has_command(entries: &[DataEntry]) -> bool {
    entries.iter().any(|entry| entry.command.is_some())
}
