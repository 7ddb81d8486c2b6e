//! One item of a `data` list, after the manifest's keys have been checked.

use super::command::DataCommand;
use super::input::FormatOptions;
use super::registry::Format;
use mist_base::diagnostic::{Problem, Result, quoted_list};
use mist_base::input::{Encoding, Exclusions, display_path};
use mist_base::span::Located;
use std::path::Path;

/// An item of `data`: which files to read or which command to run, and how to parse the result.
pub(crate) struct DataEntry {
    /// A path or a glob. For an entry with a `command`, this is the name shown for its output.
    pub path: Located<String>,
    /// The files that the glob in `path` leaves out.
    pub exclude: Exclusions,
    pub command: Option<DataCommand>,
    /// The name that templates use for the value: the key `as`.
    pub name: Option<String>,
    pub format: Option<&'static Format>,
    /// With the format `files`, the format in which each listed file is parsed.
    pub content: Option<&'static Format>,
    pub encoding: Encoding,
    pub options: FormatOptions,
    /// The format-specific keys that the entry sets, so that each can be checked against the
    /// format.
    pub format_keys: Vec<Located<String>>,
}

impl DataEntry {
    /// Chooses the format for `path`: the entry's `format` key, else the file's extension, else the
    /// tabular format that the entry's keys imply.
    pub(crate) fn format_of(&self, path: &Path) -> Result<&'static Format> {
        let declared = self.format.or_else(|| Format::from_extension(path));
        declared.or_else(|| Format::implied_by(&self.format_keys)).ok_or_else(|| {
            let message = format!("cannot tell the format of `{}`", display_path(path));
            let help = format!(
                "write {{ path = \"{}\", format = \"…\" }} with one of {}",
                self.path.value,
                quoted_list(&Format::names())
            );
            Problem::new(message, self.path.span).help(help)
        })
    }
}

/// Returns whether any of `entries` runs a program.
pub(crate) fn has_command(entries: &[DataEntry]) -> bool {
    entries.iter().any(|entry| entry.command.is_some())
}
