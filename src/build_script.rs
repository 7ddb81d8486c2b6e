//! Telling Cargo when to run a build script again.

use super::reruns::Watchlist;
use mist_base::build_script::{announce, directive};
use mist_base::diagnostic::Problem;
use mist_base::input::{Inputs, build_directories, real_path};
use mist_base::span::Span;
use mist_core::write::{Report, Status, WriteMode};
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
