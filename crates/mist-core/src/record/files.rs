//! Names the file of a record, and finds it among Cargo's files.

use super::encoding::hash_text;
use crate::cargo::Package;
use mist_base::input::{absolute, normalise_lexically, real_path, relative_display_path};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// How many levels below a build directory an `OUT_DIR` is looked for. The deepest of today's
/// layouts has seven, with a target triple and rust-analyzer's own subdirectory.
const MAX_SEARCH_DEPTH: usize = 10;
/// Large directories of Cargo's that hold no `OUT_DIR`. They are skipped only to save time.
const SKIPPED_DIRECTORIES: [&str; 4] = ["deps", "incremental", ".fingerprint", "doc"];
/// How many digits of a hash a file's name has.
const HASH_DIGITS: usize = 16;

/// The file names of one manifest's records. They contain no absolute path, because Cargo does not
/// run a build script again when the workspace has moved.
pub(crate) struct RecordName<'a> {
    package_name: &'a str,
    /// The start of the names, which identifies the package and the manifest.
    prefix: String,
}

impl<'a> RecordName<'a> {
    pub(crate) fn new(package: &'a Package, manifest: &Path) -> RecordName<'a> {
        let package_name = package.field("name");
        let manifest = relative_display_path(&real_path(manifest), &real_path(&package.root));
        let hash = hash_text(&format!("{package_name}/{manifest}"));
        RecordName { package_name, prefix: format!(".mist-record-{}-", &hash[..HASH_DIGITS]) }
    }

    /// Returns the record's path for a run that writes to `out_dir`, in the build whose `OUT_DIR`
    /// is `cargo_out_dir`. A script may run one manifest for several directories, with other
    /// values.
    pub(crate) fn path(&self, cargo_out_dir: &Path, out_dir: &Path) -> PathBuf {
        let [base, out_dir] = [cargo_out_dir, out_dir].map(normalise_lexically);
        let hash = hash_text(&relative_display_path(&out_dir, &base));
        cargo_out_dir.join(format!("{}{}", self.prefix, &hash[..HASH_DIGITS]))
    }

    /// Returns the record of the run that wrote to `out_dir`, if that is inside an `OUT_DIR`.
    pub(crate) fn find_for(&self, out_dir: &Path) -> Option<PathBuf> {
        let out_dir = absolute(out_dir);
        let mut candidates = out_dir.ancestors().map(|ancestor| self.path(ancestor, &out_dir));
        candidates.find(|path| path.is_file())
    }

    /// Returns the newest record in `build_dirs`. It is searched for by its name, since where an
    /// `OUT_DIR` lies is up to Cargo.
    pub(crate) fn find_newest(&self, mut build_dirs: Vec<PathBuf>) -> Option<PathBuf> {
        build_dirs.sort();
        build_dirs.dedup();
        let mut pending: Vec<(PathBuf, usize)> =
            build_dirs.into_iter().map(|directory| (directory, 0)).collect();
        let mut newest: Option<(Option<SystemTime>, PathBuf)> = None;
        while let Some((directory, depth)) = pending.pop() {
            for entry in directory.read_dir().into_iter().flatten().flatten() {
                let name = entry.file_name();
                let name = name.to_string_lossy();
                let Ok(file_type) = entry.file_type() else { continue };
                if file_type.is_dir() {
                    let is_skipped =
                        SKIPPED_DIRECTORIES.contains(&&*name) && name != self.package_name;
                    if depth < MAX_SEARCH_DEPTH && !is_skipped {
                        pending.push((entry.path(), depth + 1));
                    }
                } else if file_type.is_file() && name.starts_with(&self.prefix) {
                    // The record itself is backdated for Cargo's sake. Each run creates it anew, so
                    // its directory has the time of the run.
                    let built = directory.metadata().and_then(|metadata| metadata.modified());
                    newest = newest.max(Some((built.ok(), entry.path())));
                }
            }
        }
        newest.map(|(_, path)| path)
    }
}
