//! Tells Cargo to rerun a build script when an input changes, and at no other time.
//!
//! Cargo scans a watched directory recursively, following symlinks, and treats a missing path as
//! changed.

use mist_base::build_script::{print_diagnostic, print_directive};
use mist_base::diagnostic::Problem;
use mist_base::input::{Inputs, build_script_directories, real_path};
use mist_base::span::Span;
use mist_core::project::Project;
use mist_core::write::{Report, Status, WriteMode};
use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The directories of the Cargo build that is running this build script.
pub(crate) struct CargoBuild {
    pub package_root: PathBuf,
    pub out_dir: PathBuf,
}

impl CargoBuild {
    /// Reads Cargo's environment variables. Returns `None` if this process is not a build script.
    pub(crate) fn from_environment() -> Option<CargoBuild> {
        build_script_directories()
            .map(|[package, out_dir]| CargoBuild { package_root: package, out_dir })
    }

    /// Prints the `rerun-if-changed` and `rerun-if-env-changed` directives for `inputs`, and warns
    /// about those that Cargo cannot watch.
    pub(crate) fn announce_inputs(&self, inputs: &Inputs) {
        let list = WatchList::of(inputs, &self.package_root, &self.out_dir);
        for directory in &list.unwatched {
            warn(&format!(
                "Cargo cannot watch `{}` for new files, as it contains the package or the target \
                 directory, or a symlink to one; new templates and data need a subdirectory",
                directory.display()
            ));
        }
        for path in &list.paths {
            // If a directive cannot carry the path, watch the nearest parent directory that it can.
            let nearest_valid =
                path.ancestors().find_map(|path| Some((path, self.directive_path(path)?)));
            match nearest_valid
                .filter(|(named, _)| named == path || !list.reaches_package_or_target(named))
            {
                Some((_, name)) => print_directive("rerun-if-changed", name),
                None => warn(&format!(
                    "Cargo cannot watch {path:?}, because of the characters in its name"
                )),
            }
        }
        for name in inputs.variables() {
            print_directive("rerun-if-env-changed", name);
        }
    }

    /// Makes Cargo rerun the build script when an output is deleted. Cargo treats a file that is
    /// newer than the script's start as changed, so each written file is backdated to the newest
    /// input.
    pub(crate) fn announce_outputs(&self, report: &Report, inputs: &Inputs, mode: WriteMode) {
        let is_cargo_out_dir = mode == WriteMode::CargoOutDir;
        let Some(newest) = self.newest_input_time(inputs) else { return };
        // Other builds may read a file outside `OUT_DIR`, so it is backdated only to the script's
        // start. If that is unknown, the file keeps its time and is not watched.
        let date = if is_cargo_out_dir { Some(newest) } else { self.script_start() };
        for file in report.files().iter().filter(|file| file.status() != Status::Removed) {
            let is_untouched = !is_cargo_out_dir && file.status() == Status::Unchanged;
            let is_old = is_untouched
                || date.is_some_and(|date| {
                    modified(file.path()).is_some_and(|time| time <= date)
                        || backdate(file.path(), date).is_ok()
                });
            if let Some(name) = self.directive_path(file.path()).filter(|_| is_old) {
                print_directive("rerun-if-changed", name);
            }
        }
    }

    /// Returns when Cargo started this script. It notes that in a file beside `OUT_DIR`, which its
    /// new build layout has moved into `run`.
    fn script_start(&self) -> Option<SystemTime> {
        let unit = self.out_dir.parent()?;
        ["run/invoked.timestamp", "invoked.timestamp"]
            .iter()
            .find_map(|name| modified(&unit.join(name)))
    }

    /// Writes the record of the `build-only` groups, if there are any. Like an output, it is
    /// backdated and watched, so that the next build replaces a record that is damaged or deleted.
    pub(crate) fn write_record(&self, project: &Project, inputs: &Inputs) {
        match project.write_record(&self.out_dir) {
            Ok(Some(path)) => {
                let newest = self.newest_input_time(inputs);
                let is_old = newest.is_some_and(|date| backdate(&path, date).is_ok());
                if let Some(name) = self.directive_path(&path).filter(|_| is_old) {
                    print_directive("rerun-if-changed", name);
                }
            }
            Ok(None) => {}
            Err(error) => {
                warn(&format!("cannot record the build-only groups for tracing: {error}"))
            }
        }
    }

    /// Returns the latest modification time of the input files outside `OUT_DIR`.
    fn newest_input_time(&self, inputs: &Inputs) -> Option<SystemTime> {
        let out_dir = real_path(&self.out_dir);
        let mut files = inputs.files();
        files.retain(|path| !real_path(path).starts_with(&out_dir));
        files.iter().filter_map(|path| modified(path)).max()
    }

    /// Returns `path` as a directive spells it, or `None` if no directive can: Cargo reads lines of
    /// UTF-8, and trims them.
    fn directive_path<'p>(&self, path: &'p Path) -> Option<&'p str> {
        let name = path.strip_prefix(&self.package_root).unwrap_or(path).to_str()?;
        (!name.is_empty() && !name.contains(char::is_control) && name.trim() == name)
            .then_some(name)
    }
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

fn backdate(path: &Path, date: SystemTime) -> std::io::Result<()> {
    File::options().write(true).open(path)?.set_modified(date)
}

/// Shows a warning through Cargo.
fn warn(message: &str) {
    print_diagnostic(&Problem::new(message, Span::NONE).into_warning().without_location());
}

/// The paths that Cargo must watch for a build script's inputs.
struct WatchList {
    package_root: PathBuf,
    /// The package's root directory, with symlinks resolved.
    real_package_root: PathBuf,
    /// Cargo's `OUT_DIR`, with symlinks resolved.
    out_dir: PathBuf,
    paths: Vec<PathBuf>,
    /// The input directories that cannot be watched, so that a new file in them goes unnoticed.
    unwatched: Vec<PathBuf>,
}

impl WatchList {
    fn of(inputs: &Inputs, package: &Path, out_dir: &Path) -> WatchList {
        let mut list = WatchList {
            package_root: package.to_owned(),
            real_package_root: real_path(package),
            out_dir: real_path(out_dir),
            paths: inputs.files(),
            unwatched: Vec::new(),
        };
        let directories = inputs.folders();
        list.add_listed_directories(&directories);
        // An optional file that is missing may be created, so its nearest existing parent is
        // watched.
        let absent = inputs.absent();
        let mut parents: Vec<&Path> = absent
            .iter()
            .filter_map(|path| path.ancestors().find(|ancestor| ancestor.is_dir()))
            .collect();
        // A symlink may be retargeted to an older file, which only changes the time of its
        // directory.
        let files = inputs.files();
        for path in files.iter().chain(&directories) {
            for ancestor in path.ancestors() {
                if package.starts_with(ancestor) {
                    break;
                }
                if let Some(parent) = ancestor.parent().filter(|_| ancestor.is_symlink()) {
                    parents.push(parent);
                }
            }
        }
        parents.sort();
        parents.dedup();
        // Neither a missing file nor a symlink is worth a rerun after every edit in `src`.
        for directory in parents {
            if directory != list.package_root.join("src")
                && !list.reaches_package_or_target(directory)
            {
                list.paths.push(directory.to_owned());
            }
        }
        // Files in `OUT_DIR` are newer than the script's start, so watching them would always rerun
        // it.
        list.paths.retain(|path| !real_path(path).starts_with(&list.out_dir));
        list.paths.sort();
        list.paths.dedup();
        list
    }

    /// Watches the outermost of the `directories` that were searched for inputs, where that is
    /// possible.
    fn add_listed_directories(&mut self, directories: &[PathBuf]) {
        // A search enters a target directory that Cargo has not marked as a cache, but nothing in
        // it may be watched.
        let mut target: Option<&Path> = None;
        let mut watched: Option<&Path> = None;
        for directory in directories {
            if [target, watched].iter().flatten().any(|outer| directory.starts_with(outer)) {
                continue;
            }
            if !self.reaches_package_or_target(directory) {
                self.paths.push(directory.clone());
                watched = Some(directory);
                continue;
            }
            let real = real_path(directory);
            if self.out_dir.starts_with(&real) && !self.real_package_root.starts_with(&real) {
                target = Some(directory);
            }
            self.unwatched.push(directory.clone());
        }
    }

    /// Whether Cargo's scan of `directory` would reach the package's root or the target directory.
    /// Watching it would then rerun the script on every build.
    fn reaches_package_or_target(&self, directory: &Path) -> bool {
        let mut seen = HashSet::new();
        let mut pending = vec![real_path(directory)];
        while let Some(real) = pending.pop() {
            if self.out_dir.starts_with(&real) || self.real_package_root.starts_with(&real) {
                return true;
            }
            if !seen.insert(format!("{real:?}")) {
                continue;
            }
            for entry in real.read_dir().into_iter().flatten().flatten() {
                match entry.file_type() {
                    Ok(kind) if kind.is_dir() => pending.push(entry.path()),
                    Ok(kind) if kind.is_symlink() => pending.push(real_path(&entry.path())),
                    _ => {}
                }
            }
        }
        false
    }
}
