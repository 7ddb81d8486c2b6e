//! The strings of a manifest that are paths of files or directories.

use super::context::{ManifestContext, TomlElement};

/// The manifest keys whose value is the path of a directory.
const DIRECTORY_KEYS: [&str; 2] = ["out-dir", "search-path"];
/// The manifest keys whose value can be the path of a file.
const FILE_KEYS: [&str; 6] = ["templates", "data", "path", "inputs", "prelude", "into"];

/// A string of the manifest that is a path.
pub(crate) struct PathString {
    /// The byte offset at which the path starts, after its opening quote.
    pub start: usize,
    /// Whether it can name a file, and not only a directory.
    pub can_be_file: bool,
}

/// Returns the string that the cursor is in, if its key takes a path.
pub(crate) fn path_string(context: &ManifestContext) -> Option<PathString> {
    let TomlElement::String { start } = context.element else { return None };
    let key = context.key_path.last()?.as_str();
    // The user chooses the keys below these, so `path` means nothing there.
    let is_user_defined = context
        .key_path
        .iter()
        .skip(if context.key_path[0] == "groups" { 2 } else { 0 })
        .any(|key| matches!(key.as_str(), "values" | "let" | "inline" | "schema"));
    let can_be_file = FILE_KEYS.contains(&key);
    let is_path = !is_user_defined && (can_be_file || DIRECTORY_KEYS.contains(&key));
    is_path.then_some(PathString { start, can_be_file })
}
