//! Telling Cargo when to run a build script again.

use mist_base::build_script::{announce, directive};
use mist_base::diagnostic::Problem;
use mist_base::input::{Inputs, build_directories, real_path};
use mist_base::span::Span;
use mist_core::write::{Report, Status, WriteMode};
use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

/// The build that this script is part of.
pub(crate) struct Build {
    pub package: PathBuf,
    pub out_dir: PathBuf,
}

impl Build {
    pub(crate) fn from_environment() -> Option<Build> {
        build_directories().map(|[package, out_dir]| Build { package, out_dir })
    }

    pub(crate) fn announce_inputs(&self, inputs: &Inputs) {
        let list = Watchlist::of(inputs, &self.package, &self.out_dir);
        for folder in &list.unwatched {
            warn(&format!(
                "Cargo cannot watch `{}` for new files, as it holds the package or the target \
                 folder, or a link to one; new templates and data need a subfolder",
                folder.display()
            ));
        }
        for path in &list.paths {
            let nameable = path.ancestors().find_map(|path| Some((path, self.spell(path)?)));
            match nameable.filter(|(named, _)| named == path || !list.is_too_wide(named)) {
                Some((_, name)) => directive("rerun-if-changed", name),
                None => warn(&format!(
                    "Cargo cannot watch {path:?}, because of the characters in its name"
                )),
            }
        }
        for name in inputs.variables() {
            directive("rerun-if-env-changed", name);
        }
    }

    /// Makes Cargo rerun when an output is deleted. A file that is newer than the script's start
    /// counts as changed, so each that was written is dated as the newest input.
    pub(crate) fn announce_outputs(&self, report: &Report, inputs: &Inputs, mode: WriteMode) {
        let is_scratch = mode == WriteMode::Scratch;
        let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
        let out_dir = real_path(&self.out_dir);
        let mut read = inputs.files();
        read.retain(|path| !real_path(path).starts_with(&out_dir));
        let Some(newest) = read.iter().filter_map(|path| modified(path)).max() else { return };
        // Other builds may read a file outside `OUT_DIR`, so it gets as late a date as will do.
        let start =
            modified(&self.out_dir.with_file_name("invoked.timestamp")).filter(|_| !is_scratch);
        let date = start.unwrap_or(newest);
        for file in report.files().iter().filter(|file| file.status() != Status::Removed) {
            let backdate = || File::options().write(true).open(file.path())?.set_modified(date);
            let is_untouched = !is_scratch && file.status() == Status::Unchanged;
            let is_old = is_untouched
                || modified(file.path()).is_some_and(|time| time <= date)
                || backdate().is_ok();
            if let Some(name) = self.spell(file.path()).filter(|_| is_old) {
                directive("rerun-if-changed", name);
            }
        }
    }

    /// `path` as a directive can carry it: Cargo reads lines of UTF-8, and trims them.
    fn spell<'p>(&self, path: &'p Path) -> Option<&'p str> {
        let name = path.strip_prefix(&self.package).unwrap_or(path).to_str()?;
        (!name.is_empty() && !name.contains(char::is_control) && name.trim() == name)
            .then_some(name)
    }
}

fn warn(message: &str) {
    announce(&Problem::new(message, Span::NONE).warning().without_location());
}

struct Watchlist {
    package: PathBuf,
    /// These two have no links.
    real_package: PathBuf,
    out_dir: PathBuf,
    paths: Vec<PathBuf>,
    /// The folders in which a new file cannot be noticed.
    unwatched: Vec<PathBuf>,
}

impl Watchlist {
    fn of(inputs: &Inputs, package: &Path, out_dir: &Path) -> Watchlist {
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
    fn is_too_wide(&self, folder: &Path) -> bool {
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
