//! What a run did to the output folder.

use mist_base::diagnostic::Diagnostic;
use std::path::{Path, PathBuf};

/// The outcome of a successful run.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) files: Vec<GeneratedFile>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) has_copies: bool,
}

/// Whether the run has replaced an edit by hand.
pub fn has_kept_copies(report: &Report) -> bool {
    report.has_copies
}

impl Report {
    /// Every output, then every file that was removed.
    pub fn files(&self) -> &[GeneratedFile] {
        &self.files
    }

    /// The run's warnings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// A file in the output folder.
#[derive(Clone, Debug)]
pub struct GeneratedFile {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) status: Status,
    pub(crate) text: Option<String>,
}

impl GeneratedFile {
    /// Its path inside its output folder, with `/` on every system; for a region, its file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What it would hold, if it was only compared and differs. For a region, that is its whole file.
    pub fn text(&self) -> Option<&str> {
        self.text.as_deref()
    }

    /// What happened to it.
    pub fn status(&self) -> Status {
        self.status
    }
}

/// What a run did to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It did not exist.
    Created,
    /// Its content was replaced.
    Updated,
    /// It had the right content, and was not touched.
    Unchanged,
    /// It is no longer generated.
    Removed,
}

/// A hand edit of a generated file, with what is needed to find the template that it belongs in.
pub(crate) struct HandEdit {
    /// The index of the warning about the edit, among the report's warnings.
    pub warning: usize,
    pub group: String,
    /// The name of the output that replaces the edited text.
    pub output: String,
    pub edited_text: String,
    /// The text as git has it, if it does.
    pub committed_text: Option<String>,
}
