//! Serializes `mist.lock` and the stamp of a fetched directory, and computes the hashes in them.
//! The library reads both files.

use mist_core::fetch::{LOCK_VERSION, Lockfile, PinnedFetch, Remote, STAMP_KEY};
use serde::Serialize;
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;

#[derive(Serialize)]
struct LockfileToml<'a> {
    version: u32,
    /// The entries, keyed by directory.
    fetch: BTreeMap<&'a str, LockEntry<'a>>,
    #[serde(rename = "sha256-lf", skip_serializing_if = "BTreeMap::is_empty")]
    lf_hashes: BTreeMap<&'a String, &'a String>,
}

#[derive(Serialize)]
struct LockEntry<'a> {
    #[serde(flatten)]
    remote: RemoteKeys<'a>,
    commit: Option<&'a str>,
    files: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    exclude: Vec<&'a str>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    rename: &'a BTreeMap<String, String>,
    /// The hashes, keyed by file. A table has a line for each, which keeps diffs and merges small.
    sha256: BTreeMap<&'a str, &'a str>,
}

/// The keys that say where a directory is fetched from, as the manifest has them.
#[derive(Serialize)]
#[serde(untagged)]
enum RemoteKeys<'a> {
    Directory { url: &'a str },
    Git { git: &'a str, rev: &'a str },
    Archive { archive: &'a str },
}

impl<'a> From<&'a PinnedFetch> for LockEntry<'a> {
    fn from(pin: &'a PinnedFetch) -> Self {
        LockEntry {
            remote: match &pin.request.remote {
                Remote::Directory(url) => RemoteKeys::Directory { url },
                Remote::Git { url, rev } => RemoteKeys::Git { git: url, rev },
                Remote::Archive(url) => RemoteKeys::Archive { archive: url },
            },
            commit: pin.commit.as_deref(),
            files: &pin.request.files,
            exclude: pin.request.exclude.globs().collect(),
            rename: &pin.request.rename,
            sha256: pin.hashes.iter().map(|(file, hash)| (file.as_str(), hash.as_str())).collect(),
        }
    }
}

pub(super) fn lock_bytes(lock: &Lockfile) -> Vec<u8> {
    let entries = lock.pins().iter().map(|pin| (pin.request.directory.as_str(), pin));
    serialize("Written by `cargo mist fetch`. Commit it.", entries.collect())
}

pub(super) fn stamp_bytes(pin: &PinnedFetch) -> Vec<u8> {
    let entries = BTreeMap::from([(STAMP_KEY, pin)]);
    serialize("What `cargo mist fetch` has brought to this folder.", entries)
}

fn serialize(comment: &str, pins: BTreeMap<&str, &PinnedFetch>) -> Vec<u8> {
    let lf_hashes = pins.values().flat_map(|pin| &pin.lf_hashes).collect();
    let fetch = pins.into_iter().map(|(key, pin)| (key, pin.into())).collect();
    let body = toml::to_string_pretty(&LockfileToml { version: LOCK_VERSION, fetch, lf_hashes })
        .expect("TOML can hold any table of strings");
    format!("# {comment}\n{body}").into_bytes()
}

/// Returns the SHA-256 of `bytes` in hexadecimal, as the lockfile spells it.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Whether `bytes` have the SHA-256 `hash`, either as they are or with LF or CRLF line endings. git
/// may have converted the line endings, which does not count as an edit.
pub(super) fn has_hash(bytes: &[u8], hash: &str) -> bool {
    sha256(bytes) == hash
        || sha256(&with_line_ending(bytes, b"\n")) == hash
        || sha256(&with_line_ending(bytes, b"\r\n")) == hash
}

/// Returns the hash that the text `bytes` have with LF alone, if their line endings are mixed.
pub(super) fn lf_hash(bytes: &[u8]) -> Option<String> {
    let (lf, crlf) = count_line_endings(bytes)?;
    (lf > 0 && crlf > 0).then(|| sha256(&with_line_ending(bytes, b"\n")))
}

/// Whether git could have made `bytes` from a text with mixed line endings.
pub(super) fn may_have_been_mixed(bytes: &[u8]) -> bool {
    matches!(count_line_endings(bytes), Some((2.., 0) | (0, 2..)))
}

/// Counts the lines that end in LF alone and in CRLF. Returns `None` for a binary file.
fn count_line_endings(bytes: &[u8]) -> Option<(usize, usize)> {
    (!bytes.contains(&0)).then(|| {
        let crlf = bytes.windows(2).filter(|pair| pair == b"\r\n").count();
        (bytes.iter().filter(|&&byte| byte == b'\n').count() - crlf, crlf)
    })
}

fn with_line_ending(bytes: &[u8], line_ending: &[u8]) -> Vec<u8> {
    let mut converted = Vec::with_capacity(bytes.len());
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\n") {
            Some(bare) => {
                converted.extend([bare.strip_suffix(b"\r").unwrap_or(bare), line_ending].concat())
            }
            None => converted.extend(line),
        }
    }
    converted
}
