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
}

#[derive(Serialize)]
struct LockEntry<'a> {
    #[serde(flatten)]
    remote: RemoteKeys<'a>,
    commit: Option<&'a str>,
    files: &'a [String],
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
            sha256: pin.hashes.iter().map(|(file, hash)| (file.as_str(), hash.as_str())).collect(),
        }
    }
}

pub(super) fn lock_bytes(lock: &Lockfile) -> Vec<u8> {
    let entries = lock.pins().iter().map(|pin| (pin.request.directory.as_str(), pin.into()));
    serialize("Written by `cargo mist fetch`. Commit it.", entries.collect())
}

pub(super) fn stamp_bytes(pin: &PinnedFetch) -> Vec<u8> {
    let entries = BTreeMap::from([(STAMP_KEY, pin.into())]);
    serialize("What `cargo mist fetch` has brought to this folder.", entries)
}

fn serialize(comment: &str, fetch: BTreeMap<&str, LockEntry>) -> Vec<u8> {
    let body = toml::to_string_pretty(&LockfileToml { version: LOCK_VERSION, fetch })
        .expect("TOML can hold any table of strings");
    format!("# {comment}\n{body}").into_bytes()
}

pub(super) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Whether `bytes` have the SHA-256 `hash`, either as they are or with LF or CRLF line endings. git
/// may have converted the line endings, which does not count as an edit.
pub(super) fn has_hash(bytes: &[u8], hash: &str) -> bool {
    let with_line_ending = |line_ending: &[u8]| {
        let mut converted = Vec::with_capacity(bytes.len());
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            match line.strip_suffix(b"\n") {
                Some(bare) => converted
                    .extend([bare.strip_suffix(b"\r").unwrap_or(bare), line_ending].concat()),
                None => converted.extend(line),
            }
        }
        converted
    };
    sha256(bytes) == hash
        || sha256(&with_line_ending(b"\n")) == hash
        || sha256(&with_line_ending(b"\r\n")) == hash
}
