//! The report of what a run did to each generated file.

use mist_base::diagnostic::Diagnostic;
use std::path::{Path, PathBuf};

/// The outcome of a successful run.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) files: Vec<GeneratedFile>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) has_kept_copies: bool,
}

/// Whether the run has replaced a hand edit and kept a copy of it. This is not a method, because
/// `Report` is public API.
pub fn has_kept_copies(report: &Report) -> bool {
    report.has_kept_copies
}

impl Report {
    /// Every output, followed by every file that was removed.
    pub fn files(&self) -> &[GeneratedFile] {
        &self.files
    }

    /// The run's warnings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// A file that a run generated or removed.
#[derive(Clone, Debug)]
pub struct GeneratedFile {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) status: Status,
    pub(crate) text: Option<String>,
}

impl GeneratedFile {
    /// The file's path relative to its output directory, with `/` on every system. For a region, it
    /// is the name of the file that contains the region.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file's absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The text that the file would get, if the run only compared it and found a difference. For a
    /// region, this is the text of the whole file.
    pub fn text(&self) -> Option<&str> {
        self.text.as_deref()
    }

    /// What the run did to the file.
    pub fn status(&self) -> Status {
        self.status
    }
}

/// What a run did to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The file did not exist before.
    Created,
    /// The file's content was replaced.
    Updated,
    /// The file already had the right content, and was not touched.
    Unchanged,
    /// The file is no longer generated, and was removed.
    Removed,
}

/// A hand edit of a generated file, with what is needed to find the template that it belongs in.
pub(crate) struct HandEdit {
    /// The index of the warning about the edit, among the report's warnings.
    pub warning_index: usize,
    pub group: String,
    /// The name of the output that replaces the edited text.
    pub output: String,
    /// The text of the file or region as the user left it.
    pub edited_text: String,
    /// The text of the file or region in git's last commit, if it is committed.
    pub committed_text: Option<String>,
}
