//! The package that holds an output, whose `cargo fmt` must leave it as it is.

use crate::manifest::Package;
use crate::source::{is_same_file, simplify};
use std::path::{Path, PathBuf};

/// The folder with a Cargo.toml that `file` lies in, unless that is `own` or a target folder is between.
pub(crate) fn other_root(file: &Path, own: Option<&Package>) -> Option<PathBuf> {
    for folder in simplify(file).ancestors().skip(1) {
        let is_target = folder.join("CACHEDIR.TAG").is_file()
            || (folder.ends_with("target") && folder.with_file_name("Cargo.toml").is_file());
        if is_target {
            return None;
        }
        if folder.join("Cargo.toml").is_file() {
            let is_own = own.is_some_and(|own| is_same_file(&own.root, folder));
            return (!is_own).then(|| folder.to_owned());
        }
    }
    None
}
