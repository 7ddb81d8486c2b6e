//! The manifests that the server knows, and how it evaluates one.

use super::documents::Documents;
use crate::workspace::MANIFEST;
use mist_build::tool::{Cancel, DataCache, Project};
use mist_core::source::real_path;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// A home folder may be opened as a workspace. Beyond this, a manifest is found by its files.
const MOST_FOLDERS: usize = 10_000;

/// All that a request or an evaluation works from, as it was when that began.
#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub documents: Documents,
    pub manifests: Vec<Manifest>,
    pub runs_python: bool,
    pub cancel: Cancel,
}

#[derive(Clone)]
pub(super) struct Manifest {
    pub path: PathBuf,
    pub cache: DataCache,
}

impl Snapshot {
    pub(super) fn manifest_at(&self, path: &Path) -> Option<&Manifest> {
        let file = real_path(path);
        self.manifests.iter().find(|manifest| real_path(&manifest.path) == file)
    }

    /// It starts no program that the folder could name. Even `cargo metadata` could be one.
    pub(super) fn project(&self, manifest: &Manifest) -> Project {
        let mut project = Project::new(&manifest.path)
            .with_cache(&manifest.cache)
            .cancelled_by(&self.cancel)
            .without_rustfmt();
        if !self.runs_python {
            project = project.without_code();
        }
        for (path, text) in self.documents.texts() {
            project = project.with_text(path, text);
        }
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
