//! Which paths Cargo must watch, to rerun a build script when an input changes and at no other time.
//!
//! Cargo scans a named folder recursively, through links, and takes a missing path as changed.

use mist_base::input::{Inputs, real_path};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub(super) struct Watchlist {
    package: PathBuf,
    /// These two have no links.
    real_package: PathBuf,
    out_dir: PathBuf,
    pub paths: Vec<PathBuf>,
    /// The folders in which a new file cannot be noticed.
    pub unwatched: Vec<PathBuf>,
}

impl Watchlist {
    pub(super) fn of(inputs: &Inputs, package: &Path, out_dir: &Path) -> Watchlist {
        let mut list = Watchlist {
            package: package.to_owned(),
            real_package: real_path(package),
            out_dir: real_path(out_dir),
            paths: inputs.files(),
            unwatched: Vec::new(),
        };
        let folders = inputs.folders();
        list.add_listed(&folders);
        // An optional file may appear.
        let absent = inputs.absent();
        let mut holders: Vec<&Path> = absent
            .iter()
            .filter_map(|path| path.ancestors().find(|above| above.is_dir()))
            .collect();
        // A link may be pointed at an older file, which only shows in the folder that holds it.
        let files = inputs.files();
        for path in files.iter().chain(&folders) {
            for above in path.ancestors() {
                if package.starts_with(above) {
                    break;
                }
                if let Some(holder) = above.parent().filter(|_| above.is_symlink()) {
                    holders.push(holder);
                }
            }
        }
        holders.sort();
        holders.dedup();
        // Neither is worth a rerun for every edit in `src`.
        for folder in holders {
            if folder != list.package.join("src") && !list.is_too_wide(folder) {
                list.paths.push(folder.to_owned());
            }
        }
        // What the script itself wrote is newer than its start, and so would always count.
        list.paths.retain(|path| !real_path(path).starts_with(&list.out_dir));
        list.paths.sort();
        list.paths.dedup();
        list
    }

    fn add_listed(&mut self, folders: &[PathBuf]) {
        // A target folder that Cargo has not marked as a cache is searched like any other.
        let mut target: Option<&Path> = None;
        let mut named: Option<&Path> = None;
        for folder in folders {
            if [target, named].iter().flatten().any(|outer| folder.starts_with(outer)) {
                continue;
            }
            if !self.is_too_wide(folder) {
                self.paths.push(folder.clone());
                named = Some(folder);
                continue;
            }
            let real = real_path(folder);
            if self.out_dir.starts_with(&real) && !self.real_package.starts_with(&real) {
                target = Some(folder);
            }
            self.unwatched.push(folder.clone());
        }
    }

    /// Whether a scan of `folder` would reach the package or the target folder.
    pub(super) fn is_too_wide(&self, folder: &Path) -> bool {
        let mut seen = HashSet::new();
        let mut pending = vec![real_path(folder)];
        while let Some(real) = pending.pop() {
            if self.out_dir.starts_with(&real) || self.real_package.starts_with(&real) {
                return true;
            }
            if !seen.insert(format!("{real:?}")) {
                continue;
            }
            for entry in real.read_dir().into_iter().flatten().flatten() {
                match entry.file_type() {
                    Ok(kind) if kind.is_dir() => pending.push(entry.path()),
                    Ok(kind) if kind.is_symlink() => pending.extend(entry.path().canonicalize()),
                    _ => {}
                }
            }
        }
        false
    }
}
