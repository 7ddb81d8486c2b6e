//! Where a group's outputs go, and which package holds each there.

use super::output::Output;
use crate::cargo::Package;
use mist_base::input::{is_same_file, simplify};
use std::path::{Path, PathBuf};

pub(crate) struct Destination<'a> {
    /// The package around the manifest.
    pub package: Option<&'a Package>,
    pub manifest_dir: &'a Path,
    /// The output directory that the manifest names.
    pub named: Option<PathBuf>,
    /// The output directory of this run, which `--out-dir` and `OUT_DIR` can change.
    pub real: Option<PathBuf>,
}

impl Destination<'_> {
    /// The folder with a Cargo.toml that `output` lies in, unless that is the manifest's package or a
    /// target folder is between.
    pub(crate) fn other_root(&self, output: &Output) -> Option<PathBuf> {
        let file = simplify(&self.real.as_ref()?.join(&output.name));
        for folder in file.parent()?.ancestors() {
            let is_target = folder.join("CACHEDIR.TAG").is_file()
                || (folder.ends_with("target") && folder.with_file_name("Cargo.toml").is_file());
            if is_target {
                return None;
            }
            if folder.join("Cargo.toml").is_file() {
                let is_own = self.package.is_some_and(|own| is_same_file(&own.root, folder));
                return (!is_own).then(|| folder.to_owned());
            }
        }
        None
    }

    pub(crate) fn is_one_package(&self, a: &Output, b: &Output) -> bool {
        Path::new(&a.name).parent() == Path::new(&b.name).parent()
            || self.other_root(a) == self.other_root(b)
    }
}
