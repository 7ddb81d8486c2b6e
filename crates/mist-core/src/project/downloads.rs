//! Lists the directories that a manifest downloads, and which of them a run needs.

use super::declared_inputs::DeclaredInputs;
use super::load::Project;
use crate::cargo::Features;
use crate::fetch::{DeclaredFetch, FetchRequest, Lockfile};
use crate::manifest::Manifest;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind, Error, error_from};
use mist_base::limits::Limit;
use mist_base::span::{Location, SourceMap};
use std::path::PathBuf;

/// The downloads that one manifest declares, with what the subcommand needs to fetch them.
pub struct Downloads {
    pub manifest_dir: PathBuf,
    /// The path of the manifest's lockfile.
    pub lockfile_path: PathBuf,
    pub all: Vec<Download>,
    /// The manifest's limit on the size of one input file.
    pub max_input_bytes: usize,
    /// The manifest's limit on memory use.
    pub max_memory_bytes: usize,
}

/// One directory that the manifest fills from the network.
pub struct Download {
    pub request: FetchRequest,
    /// Whether a group of this run may read the directory.
    pub is_needed: bool,
    /// The location of the download's table in the manifest.
    location: Option<Location>,
}

impl Download {
    /// Makes an error that points at this download's table in the manifest.
    pub fn error(&self, message: String, help: Option<String>) -> Diagnostic {
        let error = Diagnostic::error(DiagnosticKind::Input, message, self.location.as_ref());
        match help {
            Some(help) => error.with_help(&help),
            None => error,
        }
    }
}

impl Project {
    /// Lists the manifest's downloads. An error in one group's settings does not make this fail.
    pub fn downloads(&self) -> Result<Downloads, Error> {
        let mut session = self.session();
        let features = Features::new(self.package(), &self.options.selection.features);
        match (self.manifest(), features) {
            (Some(manifest), Ok(features)) if !session.problems.has_error() => {
                return Ok(self.list_downloads(manifest, &features, &session.vfs.source_map));
            }
            (Some(_), Err(problem)) => session.report(problem),
            _ => {}
        }
        Err(error_from(session.take_diagnostics(DiagnosticKind::Manifest)))
    }

    fn list_downloads(
        &self,
        manifest: &Manifest,
        features: &Features,
        source_map: &SourceMap,
    ) -> Downloads {
        let groups = manifest.groups.iter().filter_map(|group| group.settings.as_ref().ok());
        let groups: Vec<_> =
            groups.map(|group| (group, DeclaredInputs::of(group, manifest))).collect();
        let download = |fetch: &DeclaredFetch| {
            let mut readers = groups
                .iter()
                .filter(|(_, inputs)| {
                    inputs.reads_from(&fetch.request.directory, self.manifest_dir())
                })
                .peekable();
            // A directory that no group names may be read by an include or by a program.
            let is_needed = match readers.peek() {
                Some(_) => readers.any(|(group, _)| self.will_evaluate(group, manifest, features)),
                None => !self.options.selection.is_partial(),
            };
            Download {
                request: fetch.request.clone(),
                is_needed,
                location: source_map.locate(fetch.span),
            }
        };
        Downloads {
            manifest_dir: self.manifest_dir().to_owned(),
            lockfile_path: Lockfile::path_for(self.manifest_path()),
            all: manifest.fetches.iter().map(download).collect(),
            max_input_bytes: manifest.limits.get(Limit::InputBytes),
            max_memory_bytes: manifest.limits.get(Limit::MemoryBytes),
        }
    }
}
