//! Reading and writing single files.

use crate::failure::{Failure, Outcome};
use std::path::Path;

pub(crate) fn replace(path: &Path, text: &str) -> Outcome {
    crate::interrupt::shielded(|| mist_core::write::replace_file(path, text.as_bytes()))
        .map_err(|error| Failure::io("write", path, error))
}

/// The text of a file that holds a region, or is generated, without a byte-order mark.
pub(crate) fn text_of(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}
