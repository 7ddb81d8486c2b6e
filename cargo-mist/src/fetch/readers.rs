//! Finds out which files the groups of a workspace read, before a download is removed.

use mist_base::input::{FileSearch, real_path};
use mist_core::project::{FilesRead, LoadOptions, Project};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The files that the groups of a manifest, and of the manifests around it, may read.
pub(super) struct Readers(Vec<FilesRead>);

impl Readers {
    /// Evaluates `manifest`, and every `mist.toml` of the project that it is part of.
    pub(super) fn around(manifest: &Path) -> Readers {
        let manifest = real_path(manifest);
        let mut search = FileSearch::from_glob("**/mist.toml").expect("the glob is valid");
        search.base = project_root(&manifest);
        let found = search.run().unwrap_or_default().files;
        let manifests: BTreeSet<PathBuf> =
            found.iter().map(|file| search.base.join(file)).chain([manifest]).collect();
        let read = |path: &PathBuf| Project::load(path, LoadOptions::for_tool()).files_read();
        Readers(manifests.iter().map(read).collect())
    }

    pub(super) fn may_read(&self, file: &Path) -> bool {
        let file = real_path(file);
        self.0.iter().any(|files| files.contains(&file))
    }
}

/// Returns the outermost directory above `manifest` that has a `Cargo.toml` or a `mist.toml`,
/// without leaving the git repository.
fn project_root(manifest: &Path) -> PathBuf {
    let mut root = manifest.with_file_name("");
    for directory in manifest.ancestors().skip(1) {
        if ["Cargo.toml", "mist.toml"].iter().any(|name| directory.join(name).is_file()) {
            root = directory.to_owned();
        }
        if directory.join(".git").exists() {
            break;
        }
    }
    root
}
