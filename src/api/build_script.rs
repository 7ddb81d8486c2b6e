//! Cargo's environment in, directives out. This is the only code that prints.

use crate::diagnostic::{Diagnostic, DiagnosticKind, Error};
use crate::source::{Inputs, real_path};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The build that this script is part of.
pub(crate) struct Build {
    pub package: PathBuf,
    pub out_dir: PathBuf,
}

impl Build {
    pub(crate) fn from_environment() -> Option<Build> {
        let path = |name| std::env::var_os(name).map(PathBuf::from);
        Some(Build { package: path("CARGO_MANIFEST_DIR")?, out_dir: path("OUT_DIR")? })
    }

    /// Tells Cargo to rerun when an input changes, and at no other time.
    ///
    /// Cargo scans a named folder recursively, and takes a missing path as always changed.
    pub(crate) fn announce_inputs(&self, inputs: &Inputs) {
        let package = real_path(&self.package);
        let out_dir = real_path(&self.out_dir);
        // What the script itself wrote is newer than its start, and so would always count.
        let is_made_here = |path: &Path| real_path(path).starts_with(&out_dir);
        let is_too_wide = |folder: &Path| {
            let real = real_path(folder);
            out_dir.starts_with(&real) || package.starts_with(&real)
        };
        let mut paths = inputs.files();
        // A target folder that Cargo has not marked as a cache is searched like any other.
        let mut target: Option<PathBuf> = None;
        for folder in inputs.folders() {
            if target.as_ref().is_some_and(|target| folder.starts_with(target)) {
                continue;
            } else if is_too_wide(&folder) {
                target =
                    Some(folder.clone()).filter(|folder| !package.starts_with(real_path(folder)));
                warn(&format!(
                    "Cargo cannot watch `{}` for new files, as it holds the package or the target \
                     folder; new templates and data need a subfolder",
                    folder.display()
                ));
            } else {
                paths.push(folder);
            }
        }
        // An optional file may appear, but that is not worth a rerun for every edit in `src`.
        for absent in inputs.absent() {
            let parent = absent.ancestors().find(|path| path.is_dir());
            paths.extend(
                parent
                    .filter(|p| !is_too_wide(p) && *p != self.package.join("src"))
                    .map(Path::to_owned),
            );
        }
        paths.retain(|path| !is_made_here(path));
        paths.sort();
        paths.dedup();
        for path in &paths {
            let nameable = path.ancestors().find_map(|path| Some((path, self.spell(path)?)));
            match nameable.filter(|(named, _)| named == path || !is_too_wide(named)) {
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

    /// `path` as a directive can carry it: Cargo reads lines of UTF-8, and trims them.
    fn spell<'p>(&self, path: &'p Path) -> Option<&'p str> {
        let name = path.strip_prefix(&self.package).unwrap_or(path).to_str()?;
        (!name.is_empty() && !name.contains(char::is_control) && name.trim() == name)
            .then_some(name)
    }
}

fn directive(key: &str, value: &str) {
    // If Cargo has stopped listening, there is nobody to tell.
    let _ = writeln!(std::io::stdout(), "cargo::{key}={value}");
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
        std::process::exit(0)
    }
}
