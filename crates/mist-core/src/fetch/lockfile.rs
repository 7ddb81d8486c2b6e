//! Reads `mist.lock`, which `cargo mist fetch` writes, and the stamp file of a fetched directory. A
//! stamp has the same format as the lockfile, but holds only that directory's entry.

use super::request::{FetchRequest, KEYS, Remote, check_fetch_path};
use crate::data::formats::toml;
use mist_base::diagnostic::{DiagnosticKind, Error, Problem, Result};
use mist_base::input::Session;
use mist_base::span::Span;
use mist_base::value::{Setting, Value};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The name of the stamp file in a fetched directory, which records what was fetched into it.
pub const STAMP_FILE: &str = ".mist-fetched";
/// The format version of lockfiles and stamp files, which they store as `version`.
pub const LOCK_VERSION: u32 = 1;
/// The key of the only entry in a stamp file. It does not name the directory, so the stamp stays
/// valid when the directory is moved.
pub const STAMP_KEY: &str = ".";
/// The key of the top-level table that holds the [`PinnedFetch::lf_hashes`] of all entries.
const LF_HASHES_KEY: &str = "sha256-lf";

/// One entry of the lockfile: a fetch request, and exactly what it resolved to.
#[derive(Clone)]
pub struct PinnedFetch {
    pub request: FetchRequest,
    /// The hash of the fetched commit, for a git repository.
    pub commit: Option<String>,
    /// Each file's path at the source and its SHA-256, sorted by path.
    pub hashes: Vec<(String, String)>,
    /// Maps the hash of each file with mixed line endings to the hash that it has with LF alone.
    /// git may convert such a file, and that cannot be undone in order to check the first hash.
    pub lf_hashes: BTreeMap<String, String>,
}

/// `lf_hashes` follows from the pinned bytes, and older lockfiles lack it, so it is not compared.
impl PartialEq for PinnedFetch {
    fn eq(&self, other: &PinnedFetch) -> bool {
        self.request == other.request && self.commit == other.commit && self.hashes == other.hashes
    }
}

/// The entries of a lockfile or a stamp file, sorted by directory.
#[derive(Clone, Default, PartialEq)]
pub struct Lockfile {
    pins: Vec<PinnedFetch>,
}

impl Lockfile {
    /// Returns the path of the lockfile for `manifest`. Each manifest in a directory has its own.
    pub fn path_for(manifest: &Path) -> PathBuf {
        match mist_base::input::file_stem(manifest).as_str() {
            "mist" => manifest.with_file_name("mist.lock"),
            stem => manifest.with_file_name(format!("{stem}.mist.lock")),
        }
    }

    /// Reads the lockfile or stamp file at `path`. A missing file gives an empty lockfile. Error
    /// messages show paths relative to `directory`.
    #[cfg(feature = "tool")]
    pub fn open(directory: &Path, path: &Path) -> std::result::Result<Lockfile, Error> {
        let mut session = Session::in_directory(directory);
        let result = session.limits.with_large_stack(|| Lockfile::read(path, &mut session));
        result.map_err(|problem| {
            problem.or_kind(DiagnosticKind::Manifest).resolve(&session.vfs.source_map).into()
        })
    }

    pub(super) fn read(path: &Path, session: &mut Session) -> Result<Lockfile> {
        let mut lock = Lockfile::default();
        if session.vfs.file_type(path).is_none() {
            return Ok(lock);
        }
        let with_help = |problem: Problem| {
            problem.help("restore this file, or delete it and run `cargo mist fetch`")
        };
        let document = toml::read_config(path, session).map_err(with_help)?;
        let Some(version) = document.get("version").filter(|version| version.as_digits().is_some())
        else {
            let name = session.vfs.display_name(path);
            return Err(with_help(Problem::new(
                format!("`{name}` has no numeric `version`"),
                document.span,
            )));
        };
        if version.as_digits() != Some(&LOCK_VERSION.to_string()) {
            return Err(Problem::new("this file has an unknown format version", version.span)
                .help("it was written by a newer version of mist: update mist"));
        }
        for entry in document.get("fetch").into_iter().flat_map(Value::entries) {
            if &**entry.key != STAMP_KEY || !path.ends_with(STAMP_FILE) {
                check_locked_path(entry.key, entry.key_span).map_err(with_help)?;
            }
            let setting = Setting { key: entry.key, value: entry.value };
            let lf_hashes = document.get(LF_HASHES_KEY);
            lock.set(PinnedFetch::read(setting, entry.key_span, lf_hashes).map_err(with_help)?);
        }
        Ok(lock)
    }

    #[cfg(feature = "tool")]
    pub fn pins(&self) -> &[PinnedFetch] {
        &self.pins
    }

    pub fn get(&self, directory: &str) -> Option<&PinnedFetch> {
        self.pins.iter().find(|pin| pin.request.directory == directory)
    }

    /// Adds `pin`, replacing any entry for the same directory.
    pub fn set(&mut self, pin: PinnedFetch) {
        self.remove(&pin.request.directory);
        let index =
            self.pins.partition_point(|other| other.request.directory < pin.request.directory);
        self.pins.insert(index, pin);
    }

    pub fn remove(&mut self, directory: &str) {
        self.pins.retain(|pin| pin.request.directory != directory);
    }

    /// Returns the entry of a stamp file, with its directory set to the `directory` it was read
    /// from.
    pub fn into_stamp_entry(mut self, directory: &str) -> Option<PinnedFetch> {
        let mut pin = self.pins.pop()?;
        pin.request.directory = directory.to_owned();
        Some(pin)
    }
}

impl PinnedFetch {
    fn read(setting: Setting, span: Span, all_lf_hashes: Option<&Value>) -> Result<PinnedFetch> {
        let table = setting.table()?;
        for entry in table.entries() {
            if !KEYS.contains(&&**entry.key) && !["commit", "sha256"].contains(&&**entry.key) {
                return Err(Problem::new(format!("unknown key `{}`", entry.key), entry.key_span));
            }
        }
        let request = FetchRequest::read(setting.key, table, span)?;
        let commit = match (&request.remote, table.get("commit")) {
            (Remote::Git { .. }, Some(value)) => {
                Some(read_hash(Setting { key: "commit", value }, &[40, 64])?)
            }
            (Remote::Git { .. }, None) => {
                return Err(Problem::new("this entry has no `commit`", span));
            }
            _ => None,
        };
        let mut hashes = Vec::new();
        for entry in table.get("sha256").into_iter().flat_map(Value::entries) {
            check_locked_path(entry.key, entry.key_span)?;
            hashes.push((
                entry.key.to_string(),
                read_hash(Setting { key: entry.key, value: entry.value }, &[64])?,
            ));
        }
        hashes.sort();
        let is_complete = match request.remote {
            Remote::Directory(_) => {
                hashes.len() == request.files.len()
                    && (0..hashes.len()).all(|file| hashes[file].0 == request.files[file])
            }
            _ => !hashes.is_empty(),
        };
        if !is_complete {
            return Err(Problem::new(
                "this entry does not have a `sha256` for each of its files",
                span,
            ));
        }
        let mut lf_hashes = BTreeMap::new();
        for (_, hash) in &hashes {
            if let Some(value) = all_lf_hashes.and_then(|table| table.get(hash)) {
                lf_hashes.insert(hash.clone(), read_hash(Setting { key: hash, value }, &[64])?);
            }
        }
        Ok(PinnedFetch { request, commit, hashes, lf_hashes })
    }

    /// Returns each file's path in the directory, with its SHA-256.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.hashes.iter().map(|(source, hash)| (self.request.destination(source), hash.as_str()))
    }

    /// Returns the pinned SHA-256 of the file that is at `name` in the source.
    #[cfg(feature = "tool")]
    pub fn hash_of(&self, name: &str) -> Option<&str> {
        let index = self.hashes.binary_search_by(|(other, _)| other.as_str().cmp(name)).ok()?;
        Some(&self.hashes[index].1)
    }
}

/// Rejects an unsafe path in a lockfile. Files are written and deleted by these paths, so they get
/// the same checks as those in the manifest.
fn check_locked_path(name: &str, span: Span) -> Result<()> {
    check_fetch_path(name).map_err(|reason| Problem::new(format!("`{name}` {reason}"), span))
}

/// Reads a hexadecimal hash that has one of the given `lengths`, and returns it in lowercase.
fn read_hash(setting: Setting, lengths: &[usize]) -> Result<String> {
    let text = setting.string()?.value;
    if !lengths.contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(setting.expected("a hash in hexadecimal"));
    }
    Ok(text.to_ascii_lowercase())
}
