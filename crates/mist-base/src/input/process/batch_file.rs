//! Finds the batch file that a program's name stands for on Windows.
//!
//! npm installs tools such as `prettier` and `npx` as `.cmd` files, and the standard library only
//! looks for an `.exe`. Given a batch file's full name, it runs `cmd.exe` and quotes each argument
//! so that it stays text, or fails if it cannot.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// Returns the `.cmd` or `.bat` file for `program`, unless there is an `.exe`. `program` is an
/// absolute path, or a name to look for in `search_path`, the value of `PATH`.
pub(super) fn find_batch_file(program: &Path, search_path: &OsStr) -> Option<PathBuf> {
    let candidates: Vec<PathBuf> = if program.is_absolute() {
        vec![program.to_owned()]
    } else {
        let directories = std::env::split_paths(search_path).filter(|path| path.is_absolute());
        directories.map(|directory| directory.join(program)).collect()
    };
    let with_suffix = |path: &Path, suffix: &str| {
        let mut name = path.as_os_str().to_owned();
        name.push(suffix);
        Some(PathBuf::from(name)).filter(|path| path.is_file())
    };
    if candidates.iter().any(|path| with_suffix(path, ".exe").is_some()) {
        return None;
    }
    candidates
        .iter()
        .find_map(|path| with_suffix(path, ".cmd").or_else(|| with_suffix(path, ".bat")))
}
