//! The folders that a manifest fetches, and which of them a run needs.

use super::declared_inputs::DeclaredInputs;
use super::options::Settings;
use crate::cargo::Features;
use crate::fetch::{FetchRequest, Lockfile};
use crate::manifest::Manifest;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::absolute;
use mist_base::limits::Limit;
use mist_base::span::{Location, SourceMap};
use std::path::{Path, PathBuf};

pub struct Downloads {
    /// The manifest's.
    pub manifest_dir: PathBuf,
    pub lock: PathBuf,
    pub all: Vec<Download>,
    pub input_bytes: usize,
    pub memory_bytes: usize,
}

pub struct Download {
    pub request: FetchRequest,
    pub is_needed: bool,
    place: Option<Location>,
}

impl Download {
    /// An error at its table in the manifest.
    pub fn error(&self, message: String, help: Option<String>) -> Diagnostic {
        let error = Diagnostic::error(DiagnosticKind::Input, message, self.place.as_ref());
        match help {
            Some(help) => error.with_help(&help),
            None => error,
        }
    }
}

pub(crate) fn all(
    manifest: &Manifest,
    features: &Features,
    settings: &Settings,
    folder: &Path,
    files: &SourceMap,
) -> Downloads {
    let mut groups = Vec::new();
    for declared in &manifest.groups {
        let Ok(group) = &declared.settings else { continue };
        let is_evaluated =
            settings.selects(&declared.name) && settings.skips(group, manifest, features).is_none();
        groups.push((DeclaredInputs::of(group, manifest), is_evaluated));
    }
    let mut all = Vec::new();
    for declared in &manifest.fetches {
        let mut readers = groups
            .iter()
            .filter(|(reads, _)| reads.reach(&declared.request.directory, folder))
            .peekable();
        // A folder that no group names may be read by an include or by a program.
        let is_needed = match readers.peek() {
            Some(_) => readers.any(|(_, is_evaluated)| *is_evaluated),
            None => settings.groups.is_empty(),
        };
        all.push(Download {
            request: declared.request.clone(),
            is_needed,
            place: files.locate(declared.at),
        });
    }
    Downloads {
        manifest_dir: folder.to_owned(),
        lock: Lockfile::path_for(&absolute(&settings.manifest)),
        all,
        input_bytes: manifest.limits.get(Limit::InputBytes),
        memory_bytes: manifest.limits.get(Limit::MemoryBytes),
    }
}
