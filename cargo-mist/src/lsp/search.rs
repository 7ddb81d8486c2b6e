//! Finds the manifests in a workspace folder.

use crate::workspace::MANIFEST;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// How many directories of a workspace are searched for manifests, since a user may open a whole
/// home directory. A manifest beyond this limit is found when a file below it is opened.
const MAX_SEARCHED_DIRS: usize = 10_000;

/// Searches `root` breadth-first for manifests. It skips hidden directories, `node_modules`,
/// symlinks to directories, and caches such as Cargo's target directory.
pub(super) fn find_manifests_below(root: &Path) -> Vec<PathBuf> {
    let mut manifests = Vec::new();
    let mut queue = VecDeque::from([root.to_owned()]);
    for _ in 0..MAX_SEARCHED_DIRS {
        let Some(dir) = queue.pop_front() else { break };
        if dir.join("CACHEDIR.TAG").exists() {
            continue;
        }
        for entry in dir.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            let is_skipped = name == "node_modules" || name.as_encoded_bytes().starts_with(b".");
            if name == MANIFEST {
                manifests.push(entry.path());
            } else if !is_skipped && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                queue.push_back(entry.path());
            }
        }
    }
    manifests
}
