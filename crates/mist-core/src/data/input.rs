//! One file that a format's reader is asked to read, and the keys that say how.

use super::memory_estimate::Weight;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Encoding, Session};
use mist_base::span::{Located, Source, Span};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Delimiter {
    Character(char),
    Whitespace,
}

/// What a key that a table already has does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum DuplicateKeys {
    /// In a file of settings, where no key of an entry can allow them.
    Forbidden,
    #[default]
    Refused,
    LastWins,
}

impl DuplicateKeys {
    /// For `key`, which stands at `at` for the second time.
    pub(crate) fn allow(self, key: &str, at: Span) -> Result<()> {
        match self {
            DuplicateKeys::Forbidden => Err(key_twice(key, at)),
            DuplicateKeys::Refused => Err(key_twice(key, at).help(
                r#"to keep the last, set `duplicate-keys = "last"` in the file's entry of `data`"#,
            )),
            DuplicateKeys::LastWins => Ok(()),
        }
    }
}

pub(crate) fn key_twice(key: &str, at: Span) -> Problem {
    Problem::new(format!("the key `{key}` is given twice"), at)
}

/// Which cells of a merged range have its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MergedCells {
    Fill,
    First,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct FormatOptions {
    pub delimiter: Option<Delimiter>,
    pub columns: Option<Vec<Located<String>>>,
    pub comments: Option<Vec<String>>,
    pub trailing_comments: bool,
    pub skip: Option<usize>,
    pub trim: Option<bool>,
    pub quotes: Option<bool>,
    pub numbers: Vec<Located<String>>,
    pub sheet: Option<Located<String>>,
    pub merged: Option<MergedCells>,
    pub duplicate_keys: DuplicateKeys,
    pub mixed: bool,
    pub prefixes: bool,
    pub constants: bool,
}

impl FormatOptions {
    pub(crate) fn comments(&self) -> &[String] {
        self.comments.as_deref().unwrap_or_default()
    }

    pub(crate) fn starts_with_comment(&self, text: &[u8]) -> bool {
        self.comments().iter().any(|mark| text.starts_with(mark.as_bytes()))
    }

    /// The offset of the first line that `skip` does not pass over.
    pub(crate) fn start_of(&self, text: &str) -> usize {
        text.split_inclusive('\n').take(self.skip.unwrap_or(0)).map(str::len).sum()
    }
}

/// What a format's reader is asked to read.
pub(crate) struct DataFile<'a> {
    pub path: &'a Path,
    pub encoding: Encoding,
    pub options: &'a FormatOptions,
    /// Where the manifest names it.
    pub at: Span,
}

impl DataFile<'_> {
    pub(crate) fn text(&self, weight: &Weight, session: &mut Session) -> Result<Source> {
        let source = session.read(self.path, self.encoding, self.at)?;
        weight.charge(&source, session)?;
        Ok(source)
    }
}
