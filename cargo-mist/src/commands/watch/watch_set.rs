//! Which folders to watch, and which of their events matter.
//!
//! Files are never watched themselves: an editor that saves by rename would leave the watch on
//! the old file. Their folders are, and so is every folder and link on the way to them.

use mist_base::input::Inputs;
use notify::event::{Event, EventKind, ModifyKind};
use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Its paths have no links on the way, as the system reports them.
#[derive(Default)]
pub(crate) struct Interest {
    pub folders: BTreeSet<PathBuf>,
    /// The folders above a manifest's, in which only a rename matters.
    pub above: BTreeSet<PathBuf>,
    /// Any event on one of these matters. These and the next are folded.
    paths: BTreeSet<PathBuf>,
    /// A name that comes or goes in one of these matters.
    listed: BTreeSet<PathBuf>,
}

impl Interest {
    pub(crate) fn add(&mut self, watched: &Watched) {
        let inputs = &watched.inputs;
        let home = watched.home.canonicalize().unwrap_or_default();
        for path in inputs.files().iter().chain(&inputs.absent()) {
            self.follow(path, &home, 0);
        }
        // There may be thousands of outputs, in few folders.
        for neighbours in watched.outputs().chunk_by(|a, b| a.parent() == b.parent()) {
            let folder = neighbours[0].parent().and_then(|folder| self.follow(folder, &home, 0));
            if let Some(folder) = folder.filter(|folder| folder.is_dir()) {
                let names = neighbours.iter().filter_map(|output| output.file_name());
                self.paths.extend(names.map(|name| folded(&folder.join(name))));
                self.folders.insert(folder);
            }
        }
        for folder in inputs.folders() {
            let real = self.follow(&folder, &home, 0).filter(|real| real.is_dir());
            self.folders.extend(real.clone());
            self.listed.extend(real.as_deref().map(folded));
        }
    }

    /// The folders that lie in no other of them.
    pub(crate) fn roots(&self) -> Vec<&PathBuf> {
        let mut roots: Vec<&PathBuf> = self.folders.iter().collect();
        roots.dedup_by(|later, root| later.starts_with(root));
        roots
    }

    /// Notes each step along `path`, and returns where it leads if that exists.
    fn follow(&mut self, path: &Path, home: &Path, links: usize) -> Option<PathBuf> {
        let mut here = PathBuf::new();
        for component in path.components() {
            match component {
                Component::Normal(name) => {
                    let next = here.join(name);
                    let found = next.symlink_metadata();
                    if found.is_err() || !home.starts_with(&next) {
                        self.folders.insert(here.clone());
                    } else {
                        self.above.insert(here.clone());
                    }
                    self.paths.insert(folded(&next));
                    here = if !found.ok()?.is_symlink() {
                        next
                    } else if links < MOST_LINKS {
                        self.follow(&here.join(next.read_link().ok()?), home, links + 1)?
                    } else {
                        return None;
                    };
                }
                Component::ParentDir => _ = here.pop(),
                Component::RootDir => here = here.join(component).canonicalize().ok()?,
                _ => here.push(component),
            }
        }
        Some(here)
    }

    pub(crate) fn concerns(&self, event: &Event) -> bool {
        let changes_names = match event.kind {
            EventKind::Access(_) => return false,
            EventKind::Modify(kind) => matches!(kind, ModifyKind::Name(_)),
            _ => true,
        };
        let is_listed =
            |path: &Path| path.parent().is_some_and(|folder| self.listed.contains(folder));
        event.need_rescan()
            || event
                .paths
                .iter()
                .map(|path| folded(path))
                .any(|path| self.paths.contains(&path) || changes_names && is_listed(&path))
    }

    /// Whether a watched folder may have been replaced, which ends its watch.
    pub(crate) fn is_shaken_by(&self, event: &Event) -> bool {
        let is_watched = |path: PathBuf| {
            self.folders.iter().chain(&self.above).any(|folder| folded(folder) == path)
        };
        event.need_rescan() || event.paths.iter().map(|path| folded(path)).any(is_watched)
    }
}

/// An event has the disk's spelling, and the manifest may have another. Where letter case does
/// count, a needless look at the inputs is all that this costs.
fn folded(path: &Path) -> PathBuf {
    path.to_string_lossy().to_lowercase().into()
}

pub(crate) struct Watched {
    /// The manifest's folder.
    pub home: PathBuf,
    pub inputs: Inputs,
    outputs: Vec<PathBuf>,
    /// What was at each output's path before a write that failed.
    obstacles: Option<Vec<State>>,
}

type State = Result<(u64, Option<SystemTime>), ErrorKind>;

fn state(path: &Path) -> State {
    let metadata = path.symlink_metadata().map_err(|error| error.kind())?;
    Ok((metadata.len(), metadata.modified().ok()))
}

impl Watched {
    pub(crate) fn new(manifest: &Path, inputs: Inputs, outputs: &[PathBuf]) -> Watched {
        let outputs: Vec<PathBuf> =
            outputs.iter().filter_map(|path| std::path::absolute(path).ok()).collect();
        Watched {
            home: manifest.parent().unwrap_or(manifest).to_owned(),
            inputs,
            obstacles: Some(outputs.iter().map(|path| state(path)).collect()),
            outputs,
        }
    }

    pub(crate) fn note_written(&mut self) {
        self.obstacles = None;
    }

    pub(crate) fn outputs(&self) -> &[PathBuf] {
        &self.outputs
    }

    /// An edit of an output does not count: whoever makes it would have it taken away at each save.
    pub(crate) fn has_changed(&self) -> bool {
        let mut now = self.outputs.iter().map(|path| state(path));
        self.inputs.changed()
            || match &self.obstacles {
                Some(before) => !now.eq(before.iter().copied()),
                None => now.any(|state| state == Err(ErrorKind::NotFound)),
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_leave_out_the_folders_within_them() {
        let folders = ["/a", "/a/b", "/a/b/c", "/a-b", "/d/e", "/d/e/f"].map(PathBuf::from).into();
        let interest = Interest { folders, ..Interest::default() };
        assert_eq!(interest.roots(), [Path::new("/a"), Path::new("/a-b"), Path::new("/d/e")]);
    }

    #[test]
    fn an_event_in_another_letter_case_matters() {
        let folder = tempfile::tempdir().unwrap();
        let home = folder.path().canonicalize().unwrap();
        let mut interest = Interest::default();
        interest.follow(&home.join("Rows.CSV"), &home, 0);
        let event = |name| Event::new(EventKind::Any).add_path(home.join(name));
        assert!(interest.concerns(&event("rows.csv")));
        assert!(!interest.concerns(&event("other.csv")));
    }
}
