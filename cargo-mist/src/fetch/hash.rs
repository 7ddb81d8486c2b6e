//! The hash that pins a file.

use sha2::{Digest, Sha256};

pub(super) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// git may have converted one kind of line end to the other, which is no edit.
pub(super) fn has_hash(bytes: &[u8], hash: &str) -> bool {
    let with_line_end = |line_end: &[u8]| {
        let mut converted = Vec::with_capacity(bytes.len());
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            match line.strip_suffix(b"\n") {
                Some(bare) => {
                    converted.extend([bare.strip_suffix(b"\r").unwrap_or(bare), line_end].concat())
                }
                None => converted.extend(line),
            }
        }
        converted
    };
    sha256(bytes) == hash
        || sha256(&with_line_end(b"\n")) == hash
        || sha256(&with_line_end(b"\r\n")) == hash
}
