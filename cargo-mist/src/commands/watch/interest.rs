//! Which folders to watch, and which of their events matter.
//!
//! Files are never watched themselves: an editor that saves by rename would leave the watch on
//! the old file. Their folders are, and so is every folder and link on the way to them.

use mist_build::tool::Inputs;
use notify::event::{Event, EventKind, ModifyKind};
use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Its paths have no links on the way, as the system reports them.
#[derive(Default)]
pub(crate) struct Interest {
    pub folders: BTreeSet<PathBuf>,
    /// Any event on one of these matters.
    paths: BTreeSet<PathBuf>,
    /// A name that comes or goes in one of these matters.
    listed: BTreeSet<PathBuf>,
}

impl Interest {
    /// `home` is the manifest's folder. The folders above it are busy and stay put.
    pub(crate) fn add(&mut self, inputs: &Inputs, home: &Path) {
        let home = home.canonicalize().unwrap_or_default();
        for path in inputs.files().iter().chain(&inputs.absent()) {
            self.follow(path, &home, 0);
        }
        for folder in inputs.folders() {
            let real = self.follow(&folder, &home, 0).filter(|real| real.is_dir());
            self.folders.extend(real.clone());
            self.listed.extend(real);
        }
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
                    }
                    self.paths.insert(next.clone());
                    here = match found.ok()?.is_symlink() {
                        true if links < MOST_LINKS => {
                            self.follow(&here.join(next.read_link().ok()?), home, links + 1)?
                        }
                        true => return None,
                        false => next,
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
                .any(|path| self.paths.contains(path) || changes_names && is_listed(path))
    }

    /// Whether a watched folder may have been replaced, which ends its watch.
    pub(crate) fn is_shaken_by(&self, event: &Event) -> bool {
        event.need_rescan() || event.paths.iter().any(|path| self.folders.contains(path))
    }
}
