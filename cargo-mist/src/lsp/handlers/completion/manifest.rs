//! The files that a value of the manifest can name.

use super::place::{Place, Slot};
use crate::lsp::offers::{Kind, Offer, Offers};
use std::path::Path;

const FOLDER_KEYS: [&str; 2] = ["out-dir", "search-path"];
const FILE_KEYS: [&str; 6] = ["templates", "data", "path", "inputs", "prelude", "into"];

/// `before` is the manifest's text up to the cursor.
pub(crate) fn complete(manifest: &Path, before: &str, place: &Place) -> Option<Offers> {
    let Slot::Text(start) = place.slot else { return None };
    let key = place.keys.last()?.as_str();
    let is_users = place
        .keys
        .iter()
        .skip(if place.keys[0] == "groups" { 2 } else { 0 })
        .any(|key| matches!(key.as_str(), "values" | "let" | "inline"));
    if is_users || !(FOLDER_KEYS.contains(&key) || FILE_KEYS.contains(&key)) {
        return None;
    }
    let (folder, partial) =
        before[start..].split_at(before[start..].rfind('/').map_or(0, |slash| slash + 1));
    let mut names = Vec::new();
    for entry in manifest.with_file_name("").join(folder).read_dir().ok()?.flatten() {
        let Ok(name) = entry.file_name().into_string() else { continue };
        if name.starts_with('.') || name.contains(['"', '\'', '\\']) {
            continue;
        }
        if entry.path().is_dir() {
            names.push(name + "/");
        } else if FILE_KEYS.contains(&key) {
            names.push(name);
        }
    }
    names.sort();
    Some(Offers { start: before.len() - partial.len(), items: Offer::all(names, Kind::File) })
}
