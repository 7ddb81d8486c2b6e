//! Cargo's environment in, directives out. This is the only code that prints.

use super::reruns::Watchlist;
use crate::diagnostic::{Diagnostic, DiagnosticKind, Error};
use crate::output::{Report, Status};
use crate::source::{Inputs, real_path};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

/// The build that this script is part of.
pub(crate) struct Build {
    pub package: PathBuf,
    pub out_dir: PathBuf,
}

impl Build {
    /// `cargo run` and `cargo test` set the folders too, but not the other two variables.
    pub(crate) fn from_environment() -> Option<Build> {
        let path = |name| std::env::var_os(name).map(PathBuf::from);
        path("HOST").and(path("NUM_JOBS"))?;
        Some(Build { package: path("CARGO_MANIFEST_DIR")?, out_dir: path("OUT_DIR")? })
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
    pub(crate) fn announce_outputs(&self, report: &Report, inputs: &Inputs) {
        let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
        let out_dir = real_path(&self.out_dir);
        let mut read = inputs.files();
        read.retain(|path| !real_path(path).starts_with(&out_dir));
        let Some(newest) = read.iter().filter_map(|path| modified(path)).max() else { return };
        for file in report.files().iter().filter(|file| file.status() != Status::Removed) {
            let backdate = || File::options().write(true).open(file.path())?.set_modified(newest);
            let is_old =
                modified(file.path()).is_some_and(|time| time <= newest) || backdate().is_ok();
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

fn directive(key: &str, value: &str) {
    let (prefix, key) = match key {
        _ if has_new_directives() => ("cargo::", key),
        "error" => ("cargo:", "warning"),
        _ => ("cargo:", key),
    };
    // If Cargo has stopped listening, there is nobody to tell.
    let _ = writeln!(std::io::stdout(), "{prefix}{key}={value}");
}

/// Cargo refuses `cargo::` from a package whose `rust-version` is older than that form.
fn has_new_directives() -> bool {
    let version = std::env::var("CARGO_PKG_RUST_VERSION").unwrap_or_default();
    let mut numbers = version.split('.').map(str::parse::<u32>);
    numbers.next() != Some(Ok(1))
        || numbers.next().is_some_and(|minor| minor.is_ok_and(|minor| minor >= 77))
}

fn warn(message: &str) {
    announce(&Diagnostic::error(DiagnosticKind::Other, message.to_owned(), None).into_warning());
}

/// A displayed diagnostic holds no control character but its own line ends.
pub(crate) fn announce(diagnostic: &Diagnostic) {
    let level = if diagnostic.is_error() { "error" } else { "warning" };
    let text = diagnostic.to_string();
    // Cargo puts the level before each line itself.
    for line in text[level.len() + ": ".len()..].lines() {
        directive(level, line);
    }
}

impl Error {
    /// Fails the build with these diagnostics, as [`generate`](crate::generate()) does.
    pub fn exit(&self) -> ! {
        if Build::from_environment().is_none() {
            let _ = writeln!(std::io::stderr(), "{self}");
            std::process::exit(1);
        }
        for diagnostic in self.diagnostics() {
            announce(diagnostic);
        }
        // `cargo::error` fails the build. Another status would make Cargo print it all again.
        std::process::exit(if has_new_directives() { 0 } else { 1 })
    }
}
