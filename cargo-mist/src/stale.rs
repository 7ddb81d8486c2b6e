//! Describes a generated file that is not what the inputs give.

use crate::files;
use crate::terminal::{AnnotatedPosition, relative_to_cwd};
use mist_build::{GeneratedFile, Status};
use std::path::PathBuf;

/// A file that `generate` would create, change or remove.
pub(crate) struct StaleFile {
    pub path: PathBuf,
    /// `missing`, `stale` or `left over`.
    pub state: &'static str,
    /// The first line of the file that would change, counted from 1.
    pub line: usize,
}

impl StaleFile {
    /// Takes a file from the report of a comparison. Returns `None` if the file is up to date.
    pub(crate) fn of(file: &GeneratedFile) -> Option<StaleFile> {
        let state = match file.status() {
            Status::Created => "missing",
            Status::Updated => "stale",
            Status::Removed => "left over",
            _ => return None,
        };
        let old = files::decode_text(&std::fs::read(file.path()).unwrap_or_default());
        let new = file.text().unwrap_or_default();
        let equal_lines = old.lines().zip(new.lines()).take_while(|(old, new)| old == new).count();
        let line = (equal_lines + 1).min(old.lines().count().max(1));
        Some(StaleFile { path: file.path().to_owned(), state, line })
    }

    pub(crate) fn describe(&self) -> String {
        format!("the generated file `{}` is {}", relative_to_cwd(&self.path).display(), self.state)
    }

    pub(crate) fn position(&self) -> AnnotatedPosition {
        AnnotatedPosition::start_of_line(&self.path, self.line)
    }
}
