//! Checks that the files of a pin, once they are renamed, fit into one directory on every system.

use super::error::FetchError;
use mist_core::fetch::PinnedFetch;
use mist_core::postprocess::{fold_name, is_valid_on_windows};
use std::collections::HashMap;

pub(super) fn check(pin: &PinnedFetch) -> Result<(), FetchError> {
    let request = &pin.request;
    if let Some(source) = request.rename.keys().find(|source| pin.hash_of(source).is_none()) {
        return Err(FetchError::with_help(
            format!("`{source}` cannot be renamed, because it is not fetched"),
            &format!("a key of `rename` is a path at the source, such as `{}`", example(pin)),
        ));
    }
    let clash = |message| {
        Err(FetchError::with_help(message, "narrow `files` to one of them, or `rename` one"))
    };
    let mut sources = HashMap::new();
    for (source, _) in &pin.hashes {
        let path = request.destination(source);
        if cfg!(windows) && !path.split('/').all(is_valid_on_windows) {
            return Err(FetchError::with_help(
                format!("`{path}` is not a legal name on Windows"),
                "`rename` the file, or `exclude` it",
            ));
        }
        let Some(other) = sources.insert(portable_name(path), source) else { continue };
        return clash(if request.destination(other) == path {
            format!("`{other}` and `{source}` would both be `{path}`")
        } else {
            format!("`{other}` and `{source}` would be one file on Windows and macOS")
        });
    }
    for (source, _) in &pin.hashes {
        let path = request.destination(source);
        for parent in path.match_indices('/').map(|(end, _)| &path[..end]) {
            if let Some(other) = sources.get(&portable_name(parent)) {
                return clash(format!(
                    "`{other}` would be the file `{parent}`, where `{source}` needs a directory"
                ));
            }
        }
    }
    Ok(())
}

fn example(pin: &PinnedFetch) -> &str {
    pin.hashes.first().map_or("", |(source, _)| source)
}

/// Returns a key that is the same for paths which some file system does not tell apart. Unicode
/// normalisation only counts on macOS, so that a lock with both spellings stays valid elsewhere.
fn portable_name(path: &str) -> String {
    if cfg!(target_os = "macos") { fold_name(path) } else { path.to_lowercase() }
}
