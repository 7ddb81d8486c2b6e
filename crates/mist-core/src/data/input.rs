//! The input of every format's parser: a data file, and the options from its entry in `data`.

use super::memory_estimate::MemoryCost;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{Encoding, Session, is_lfs_pointer};
use mist_base::span::{Located, Source, Span};
use std::path::Path;

/// What separates the cells of a CSV row: the key `delimiter`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Delimiter {
    Character(char),
    /// Any run of spaces and tabs.
    Whitespace,
}

/// What happens when a table has the same key twice: the key `duplicate-keys`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum DuplicateKeys {
    /// A duplicate is an error that no option can allow. This is for configuration files, such as
    /// the manifest, which have no entry in `data`.
    Forbidden,
    /// A duplicate is an error, whose help suggests `duplicate-keys = "last"`.
    #[default]
    Rejected,
    /// The last value is kept, at the index of the first.
    LastWins,
}

impl DuplicateKeys {
    /// Returns an error unless duplicates are allowed. `span` is the second occurrence of `key`.
    pub(crate) fn check(self, key: &str, span: Span) -> Result<()> {
        match self {
            DuplicateKeys::Forbidden => Err(duplicate_key_error(key, span)),
            DuplicateKeys::Rejected => Err(duplicate_key_error(key, span).help(
                r#"to keep the last, set `duplicate-keys = "last"` in the file's entry of `data`"#,
            )),
            DuplicateKeys::LastWins => Ok(()),
        }
    }
}

pub(crate) fn duplicate_key_error(key: &str, span: Span) -> Problem {
    Problem::new(format!("the key `{key}` is given twice"), span)
}

/// Which cells of a spreadsheet's merged range get its value: the key `merged`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MergedCells {
    /// Every cell of the range gets the value.
    Fill,
    /// Only the top left cell gets the value.
    First,
}

/// The keys of a `data` entry that only some formats take. A field is `None` if its key is not set,
/// which lets a parser warn about a guess only when the user has made no choice.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct FormatOptions {
    pub delimiter: Option<Delimiter>,
    /// The column names of a table that has no header row.
    pub columns: Option<Vec<Located<String>>>,
    /// The prefixes that start a comment line: the key `comment`.
    pub comments: Option<Vec<String>>,
    /// Whether a comment may also follow the data on a line.
    pub trailing_comments: bool,
    /// How many lines or rows to skip at the start of the file.
    pub skip: Option<usize>,
    pub trim: Option<bool>,
    /// Whether `"` quotes a CSV cell, or is an ordinary character.
    pub quotes: Option<bool>,
    /// The names of the columns whose cells are parsed as numbers.
    pub numbers: Vec<Located<String>>,
    pub sheet: Option<Located<String>>,
    pub merged: Option<MergedCells>,
    pub duplicate_keys: DuplicateKeys,
    /// Whether XML elements get `parts`, the list of their text and child elements in order.
    pub mixed: bool,
    /// Whether XML names keep their namespace prefixes.
    pub prefixes: bool,
    /// Whether a Rust file's `const` and `static` items are included.
    pub constants: bool,
}

impl FormatOptions {
    pub(crate) fn comments(&self) -> &[String] {
        self.comments.as_deref().unwrap_or_default()
    }

    pub(crate) fn starts_with_comment(&self, text: &[u8]) -> bool {
        self.comments().iter().any(|prefix| text.starts_with(prefix.as_bytes()))
    }

    /// Returns the byte offset in `text` of the first line after those that `skip` skips.
    pub(crate) fn offset_after_skip(&self, text: &str) -> usize {
        text.split_inclusive('\n').take(self.skip.unwrap_or(0)).map(str::len).sum()
    }
}

/// A data file to parse, with the options that say how.
pub(crate) struct DataFile<'a> {
    pub path: &'a Path,
    pub encoding: Encoding,
    pub options: &'a FormatOptions,
    /// Where the manifest names the file. Errors with no span of their own point here.
    pub entry_span: Span,
}

impl DataFile<'_> {
    /// Reads the file, and warns if it is only a Git LFS pointer.
    pub(crate) fn read_bytes(&self, session: &mut Session) -> Result<Vec<u8>> {
        let bytes = session.read_bytes(self.path, self.entry_span)?;
        if is_lfs_pointer(&bytes) {
            let name = session.vfs.display_name(self.path);
            let message = format!("`{name}` is only a Git LFS pointer, and not the data itself");
            let help = "install Git LFS, and run `git lfs pull` in the file's repository";
            let warning = Problem::new(message, self.entry_span).help(help);
            session.warn(warning.or_kind(DiagnosticKind::Input));
        }
        Ok(bytes)
    }

    /// Reads and decodes the file, and counts the estimated memory of its parsed data against the
    /// memory limit.
    pub(crate) fn read_source(&self, cost: &MemoryCost, session: &mut Session) -> Result<Source> {
        let bytes = self.read_bytes(session)?;
        let source = session.decode(self.path, bytes, self.encoding, self.entry_span)?;
        cost.charge(&source, session)?;
        Ok(source)
    }
}
