//! A group's finished outputs, in memory: what postprocessing makes, and what writing takes.

use super::region::Region;
use super::source_map::Trace;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::language::PhfTable;
use mist_base::span::Location;
use std::path::PathBuf;

/// The outputs of one group, and where they go.
#[derive(Debug, Default)]
pub(crate) struct GroupOutputs {
    /// The group's name.
    pub name: String,
    pub outputs: Vec<Output>,
    /// The directory that the group's own `out-dir` names.
    pub out_dir: Option<PathBuf>,
    /// The region that the group's `into` names.
    pub region: Option<Region>,
    /// The group was not evaluated, so the files that it wrote earlier stay.
    pub is_skipped: bool,
    /// The manifest sets `line-endings`, so a file with other line endings is out of date.
    pub has_line_endings: bool,
    /// The location of the template for the outputs' paths, which errors about a path point at.
    pub path_location: Option<Location>,
    /// The warnings about undefined names in that template.
    pub undefined_in_paths: Vec<Diagnostic>,
}

impl GroupOutputs {
    /// Makes an error about the path of one of the outputs.
    pub(crate) fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(DiagnosticKind::Output, message, self.path_location.as_ref())
    }
}

/// One generated file, in memory.
#[derive(Debug)]
pub struct Output {
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) trace: Option<Trace>,
    #[cfg_attr(not(feature = "phf"), allow(dead_code, reason = "only `phf` makes tables"))]
    pub(crate) phf_tables: Vec<PhfTable>,
}

impl Output {
    /// Its path inside the output directory, or for a region inside the manifest's, with `/`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its content.
    pub fn text(&self) -> &str {
        &self.text
    }
}
