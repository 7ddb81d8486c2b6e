//! Decides which directories to watch, which of their events are relevant, and whether a job must
//! run again.
//!
//! Files are never watched directly, because an editor that saves by renaming would leave the watch
//! on the old file. Their directories are watched, and so is every directory and symlink on the way
//! to them.

use mist_base::input::{Inputs, InputsExt};
use mist_core::postprocess::fold_name;
use notify::event::{Event, EventKind, ModifyKind};
use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

/// How many nested symlinks to follow in one path. Linux has the same limit.
const MAX_SYMLINKS: usize = 40;

/// The directories to watch, and the paths whose events are relevant. Symlinks are resolved in all
/// of these paths, as they are in the paths of events.
#[derive(Default)]
pub(crate) struct WatchSet {
    /// The directories that are watched for all events.
    pub dirs: BTreeSet<PathBuf>,
    /// The directories above a manifest's directory, in which only a rename is relevant.
    pub ancestor_dirs: BTreeSet<PathBuf>,
    manifest_dirs: BTreeSet<PathBuf>,
    /// The case-folded paths on which any event is relevant.
    paths: BTreeSet<PathBuf>,
    /// The case-folded directories that a run has listed. An entry that appears or disappears in
    /// one of them is relevant.
    listed_dirs: BTreeSet<PathBuf>,
}

impl WatchSet {
    /// Adds the inputs and outputs of `job`.
    pub(crate) fn add(&mut self, job: &WatchedJob) {
        let inputs = &job.inputs;
        let manifest_dir = job.manifest_dir.canonicalize().unwrap_or_default();
        self.manifest_dirs.insert(manifest_dir.clone());
        for path in inputs.files().iter().chain(&inputs.missing_paths()) {
            self.add_path_components(path, &manifest_dir, 0);
        }
        // Resolve each output directory only once, since it may hold thousands of outputs.
        for siblings in job.outputs().chunk_by(|a, b| a.parent() == b.parent()) {
            let dir = siblings[0]
                .parent()
                .and_then(|dir| self.add_path_components(dir, &manifest_dir, 0));
            if let Some(dir) = dir.filter(|dir| dir.is_dir()) {
                let names = siblings.iter().filter_map(|output| output.file_name());
                self.paths.extend(names.map(|name| fold_case(&dir.join(name))));
                self.dirs.insert(dir);
            }
        }
        for dir in inputs.folders() {
            let real =
                self.add_path_components(&dir, &manifest_dir, 0).filter(|real| real.is_dir());
            self.dirs.extend(real.clone());
            self.listed_dirs.extend(real.as_deref().map(fold_case));
        }
    }

    /// Returns the directories to watch recursively, none of which is inside another. A directory
    /// above a manifest, and one that holds all of `home`, is left out as too large.
    pub(crate) fn roots(&self, home: &Path) -> Vec<&PathBuf> {
        let is_too_large = |dir: &PathBuf| {
            !self.manifest_dirs.contains(dir)
                && (home.starts_with(dir)
                    || self.manifest_dirs.iter().any(|inner| inner.starts_with(dir)))
        };
        let mut roots: Vec<&PathBuf> = self.dirs.iter().filter(|dir| !is_too_large(dir)).collect();
        roots.dedup_by(|later, root| later.starts_with(root));
        roots
    }

    /// Adds every directory and symlink along `path` to the set. Returns the resolved path, or
    /// `None` if it does not exist.
    fn add_path_components(
        &mut self,
        path: &Path,
        manifest_dir: &Path,
        symlinks_followed: usize,
    ) -> Option<PathBuf> {
        let mut resolved = PathBuf::new();
        for component in path.components() {
            match component {
                Component::Normal(name) => {
                    let next = resolved.join(name);
                    let metadata = next.symlink_metadata();
                    if metadata.is_err() || !manifest_dir.starts_with(&next) {
                        self.dirs.insert(resolved.clone());
                    } else {
                        self.ancestor_dirs.insert(resolved.clone());
                    }
                    self.paths.insert(fold_case(&next));
                    resolved = if !metadata.ok()?.is_symlink() {
                        next
                    } else if symlinks_followed < MAX_SYMLINKS {
                        self.add_path_components(
                            &resolved.join(next.read_link().ok()?),
                            manifest_dir,
                            symlinks_followed + 1,
                        )?
                    } else {
                        return None;
                    };
                }
                Component::ParentDir => _ = resolved.pop(),
                Component::RootDir => resolved = resolved.join(component).canonicalize().ok()?,
                _ => resolved.push(component),
            }
        }
        Some(resolved)
    }

    /// Whether `event` may mean that an input or an output has changed.
    pub(crate) fn is_relevant(&self, event: &Event) -> bool {
        let changes_names = match event.kind {
            EventKind::Access(_) => return false,
            EventKind::Modify(kind) => matches!(kind, ModifyKind::Name(_)),
            _ => true,
        };
        let is_listed =
            |path: &Path| path.parent().is_some_and(|dir| self.listed_dirs.contains(dir));
        event.need_rescan()
            || event
                .paths
                .iter()
                .map(|path| fold_case(path))
                .any(|path| self.paths.contains(&path) || changes_names && is_listed(&path))
    }

    /// Whether `event` may have replaced a watched directory, whose watch must then be set up
    /// again.
    pub(crate) fn is_invalidated_by(&self, event: &Event) -> bool {
        let is_watched = |path: PathBuf| {
            self.dirs.iter().chain(&self.ancestor_dirs).any(|dir| fold_case(dir) == path)
        };
        event.need_rescan() || event.paths.iter().map(|path| fold_case(path)).any(is_watched)
    }
}

/// Folds `path`, because an event spells it as the disk does, and the manifest may spell it
/// differently. On a case-sensitive file system, this costs at most a needless check of the inputs.
fn fold_case(path: &Path) -> PathBuf {
    fold_name(&path.to_string_lossy()).into()
}

/// The inputs and outputs of one manifest's last run, which tell whether it must run again.
pub(crate) struct WatchedJob {
    pub manifest_dir: PathBuf,
    pub inputs: Inputs,
    outputs: Vec<PathBuf>,
    /// The state of each output before the last write, or `None` once that write has succeeded.
    /// After a failed write, any change of an output may have removed the cause.
    states_before_write: Option<Vec<FileState>>,
}

/// A file's size and modification time, or the reason why they cannot be read.
type FileState = Result<(u64, Option<SystemTime>), ErrorKind>;

fn file_state(path: &Path) -> FileState {
    let metadata = path.symlink_metadata().map_err(|error| error.kind())?;
    Ok((metadata.len(), metadata.modified().ok()))
}

impl WatchedJob {
    pub(crate) fn new(manifest: &Path, inputs: Inputs, outputs: &[PathBuf]) -> WatchedJob {
        let outputs: Vec<PathBuf> =
            outputs.iter().filter_map(|path| std::path::absolute(path).ok()).collect();
        WatchedJob {
            manifest_dir: manifest.parent().unwrap_or(manifest).to_owned(),
            inputs,
            states_before_write: Some(outputs.iter().map(|path| file_state(path)).collect()),
            outputs,
        }
    }

    /// Records that the outputs were written successfully.
    pub(crate) fn mark_written(&mut self) {
        self.states_before_write = None;
    }

    pub(crate) fn outputs(&self) -> &[PathBuf] {
        &self.outputs
    }

    /// Whether the job must run again: an input has changed, an output is missing, or an output has
    /// changed after a failed write. Otherwise an edit of an output does not count, since the user
    /// would have it overwritten on every save.
    pub(crate) fn has_changed(&self) -> bool {
        let mut now = self.outputs.iter().map(|path| file_state(path));
        self.inputs.changed()
            || match &self.states_before_write {
                Some(before) => !now.eq(before.iter().copied()),
                None => now.any(|state| state == Err(ErrorKind::NotFound)),
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_omit_nested_directories() {
        let dirs = ["/a", "/a/b", "/a/b/c", "/a-b", "/d/e", "/d/e/f"].map(PathBuf::from).into();
        let watch_set = WatchSet { dirs, ..WatchSet::default() };
        assert_eq!(watch_set.roots(Path::new("/home")), ["/a", "/a-b", "/d/e"].map(Path::new));
    }

    #[test]
    fn roots_omit_the_home_directory_and_those_above_a_manifest() {
        let dirs = ["/", "/u", "/u/me", "/u/me/.cargo", "/w", "/w/data", "/w/p", "/w/p/t"];
        let watch_set = WatchSet {
            dirs: dirs.map(PathBuf::from).into(),
            manifest_dirs: [PathBuf::from("/w/p")].into(),
            ..WatchSet::default()
        };
        let roots = watch_set.roots(Path::new("/u/me"));
        assert_eq!(roots, ["/u/me/.cargo", "/w/data", "/w/p"].map(Path::new));
    }

    #[test]
    fn an_event_in_another_letter_case_is_relevant() {
        let dir = tempfile::tempdir().unwrap();
        let manifest_dir = dir.path().canonicalize().unwrap();
        let mut watch_set = WatchSet::default();
        watch_set.add_path_components(&manifest_dir.join("Rows.CSV"), &manifest_dir, 0);
        let event = |name| Event::new(EventKind::Any).add_path(manifest_dir.join(name));
        assert!(watch_set.is_relevant(&event("rows.csv")));
        assert!(!watch_set.is_relevant(&event("other.csv")));
    }
}
