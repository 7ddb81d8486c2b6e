//! Writes, reads and decodes single files.

use crate::failure::{CommandResult, Failure};
use std::path::Path;

/// Creates or replaces the file at `path`. Ctrl-C waits until the write is complete.
pub(crate) fn replace(path: &Path, text: &str) -> CommandResult {
    crate::interrupt::defer_during(|| mist_core::write::replace_file(path, text.as_bytes()))
        .map_err(|error| Failure::io("write", path, error))
}

/// Decodes a generated file, or one that holds a region. A byte-order mark selects UTF-16 and is
/// removed. Anything else is read as UTF-8, with invalid bytes replaced.
pub(crate) fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], decode_unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(decode_unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

/// The string value of `key` in the top-level `table` of a TOML file, if all of these exist.
pub(crate) fn read_toml_string(file: &Path, table: &str, key: &str) -> Option<String> {
    let text = file.is_file().then(|| std::fs::read_to_string(file))?.ok()?;
    let document: toml_edit::DocumentMut = text.parse().ok()?;
    Some(document.get(table)?.get(key)?.as_str()?.to_owned())
}
