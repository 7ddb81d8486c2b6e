//! The manifests that the server knows, and how it evaluates one.

use super::client::Client;
use super::documents::Documents;
use super::subscription::Preview;
use crate::workspace::MANIFEST;
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use mist_core::data::CommandCache;
use mist_core::project::{Caches, LoadOptions, ProgramPolicy, Project};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A home folder may be opened as a workspace. Beyond this, a manifest is found by its files.
const MOST_FOLDERS: usize = 10_000;

/// All that a request or an evaluation works from, as it was when that began.
#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub documents: Documents,
    pub manifests: Vec<Manifest>,
    pub client: Client,
    pub cancel: Cancel,
}

#[derive(Clone)]
pub(super) struct Manifest {
    pub path: PathBuf,
    caches: Caches,
    pub previews: Vec<Arc<Preview>>,
}

impl Manifest {
    pub(super) fn new(path: PathBuf) -> Manifest {
        Manifest {
            path,
            caches: Caches {
                parsed: Some(Arc::default()),
                commands: Arc::new(CommandCache::keeping_failures()),
            },
            previews: Vec::new(),
        }
    }
}

impl Snapshot {
    pub(super) fn manifest_at(&self, path: &Path) -> Option<&Manifest> {
        let file = real_path(path);
        self.manifests.iter().find(|manifest| real_path(&manifest.path) == file)
    }

    /// Loads a manifest with the editor's unsaved texts. Unless the workspace is trusted, the project
    /// starts no program that the workspace could name.
    pub(super) fn project(&self, manifest: &Manifest) -> Project {
        self.project_with_text(manifest, None)
    }

    /// As [`project`](Self::project), with another text for one file than the editor has.
    pub(super) fn project_with_text(
        &self,
        manifest: &Manifest,
        replacement: Option<(&Path, Arc<str>)>,
    ) -> Project {
        let mut load_options = LoadOptions::for_tool();
        for (path, text) in self.documents.texts() {
            load_options.add_overlay(path, text);
        }
        if let Some((path, text)) = replacement {
            load_options.add_overlay(path, text);
        }
        let mut project = Project::load(&manifest.path, load_options);
        project.options.caches = manifest.caches.clone();
        project.options.execution.cancel = self.cancel.clone();
        project.options.programs = ProgramPolicy {
            skip_formatting: !self.client.is_trusted,
            skip_commands: !self.client.is_trusted,
            skip_code_templates: !self.client.runs_python,
            allow_missing_rustfmt: true,
        };
        project
    }
}

pub(super) fn manifests_below(root: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut folders = VecDeque::from([root.to_owned()]);
    for _ in 0..MOST_FOLDERS {
        let Some(folder) = folders.pop_front() else { break };
        if folder.join("CACHEDIR.TAG").exists() {
            continue;
        }
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            let is_foreign = name == "node_modules" || name.as_encoded_bytes().starts_with(b".");
            if name == MANIFEST {
                found.push(entry.path());
            } else if !is_foreign && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push_back(entry.path());
            }
        }
    }
    found
}

pub(super) fn manifests_around(file: &Path, documents: &Documents) -> Vec<PathBuf> {
    let candidates = file.ancestors().skip(1).map(|folder| folder.join(MANIFEST));
    candidates.filter(|path| documents.exists(path)).collect()
}
