//! Spells paths so that they can be opened from the current directory.

use mist_base::diagnostic::{Diagnostic, DiagnosticExt};
use mist_base::input::{
    absolute, display_path, is_same_file, normalise_lexically, real_path, relative_display_path,
};
use std::path::{Path, PathBuf};

/// Returns `path` relative to the current directory if it lies inside, or else as it is.
pub(crate) fn relative_to_cwd(path: &Path) -> &Path {
    let inside = std::env::current_dir().ok().and_then(|cwd| path.strip_prefix(cwd).ok());
    inside.map_or(path, |rest| if rest.as_os_str().is_empty() { Path::new(".") } else { rest })
}

/// Returns the absolute path of the file that a location in a diagnostic of `manifest` calls
/// `name`. Returns `None` if there is no such file, as for the output of a command.
pub(crate) fn input_file(manifest: &Path, name: &str) -> Option<PathBuf> {
    let file = absolute(manifest).parent()?.join(name);
    let normalised = normalise_lexically(&file);
    // Removing a `..` that follows a symlink would name another file.
    let path = if is_same_file(&normalised, &file) { normalised } else { real_path(&file) };
    path.exists().then_some(path)
}

/// Spells the file `name` of a location, which is relative to `manifest`, from the current
/// directory. The absolute path is used where it is shorter than a chain of `..`.
pub(crate) fn input_path_from_cwd(manifest: &Path, name: &str) -> String {
    let Some(file) = input_file(manifest, name) else { return name.to_owned() };
    let relative = relative_display_path(&file, &absolute(Path::new(".")));
    std::cmp::min_by_key(relative, display_path(&file), String::len)
}

/// Returns a diagnostic of `manifest` with all its paths spelled from the current directory.
pub(crate) fn with_paths_from_cwd(manifest: &Path, diagnostic: &Diagnostic) -> Diagnostic {
    diagnostic.clone().map_paths(&|name| input_path_from_cwd(manifest, name))
}
