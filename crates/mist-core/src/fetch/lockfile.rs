//! Reading `mist.lock`, which the subcommand writes. A fetched directory's stamp has the same
//! format, with only its own entry.

use super::request::{FetchRequest, KEYS, Remote, check_name};
use crate::data::formats::toml;
use mist_base::diagnostic::{DiagnosticKind, Error, Problem, Result};
use mist_base::input::Session;
use mist_base::span::Span;
use mist_base::value::{Setting, Value};
use std::path::{Path, PathBuf};

/// The file in a fetched folder that says what it was fetched for.
pub const STAMP: &str = ".mist-fetched";
/// The `version` of the format of locks and stamps.
pub const LOCK_VERSION: u32 = 1;
/// The key of a stamp's entry. It is relative, so the stamp stays right when its directory moves.
pub const STAMP_KEY: &str = ".";

#[derive(Clone, PartialEq)]
pub struct Pin {
    pub request: FetchRequest,
    pub commit: Option<String>,
    /// Each file's path in the folder and its SHA-256, sorted.
    pub hashes: Vec<(String, String)>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Lockfile {
    pins: Vec<Pin>,
}

impl Lockfile {
    /// Manifests that share a folder do not share a lock.
    pub fn path_for(manifest: &Path) -> PathBuf {
        match mist_base::input::stem(manifest).as_str() {
            "mist" => manifest.with_file_name("mist.lock"),
            stem => manifest.with_file_name(format!("{stem}.mist.lock")),
        }
    }

    /// The lock or the stamp at `path`, which messages name from `folder`. No file is an empty lock.
    #[cfg(feature = "tool")]
    pub fn open(folder: &Path, path: &Path) -> std::result::Result<Lockfile, Error> {
        let mut session = Session::at(folder);
        let outcome = session.limits.with_stack(|| Lockfile::read(path, &mut session));
        outcome.map_err(|problem| {
            problem.or_kind(DiagnosticKind::Manifest).resolve(&session.vfs.source_map).into()
        })
    }

    pub(super) fn read(path: &Path, session: &mut Session) -> Result<Lockfile> {
        let mut lock = Lockfile::default();
        if session.vfs.probe(path).is_none() {
            return Ok(lock);
        }
        let cure = |problem: Problem| {
            problem.help("restore this file, or delete it and run `cargo mist fetch`")
        };
        let document = toml::read(path, session).map_err(cure)?;
        let Some(version) = document.get("version").filter(|version| version.as_digits().is_some())
        else {
            let name = session.vfs.name_of(path);
            return Err(cure(Problem::new(
                format!("`{name}` has no number as its `version`"),
                document.span,
            )));
        };
        if version.as_digits() != Some(&LOCK_VERSION.to_string()) {
            return Err(Problem::new("this file has a format that is not known", version.span)
                .help("a newer mist has written it: update mist"));
        }
        for entry in document.get("fetch").into_iter().flat_map(Value::entries) {
            if &**entry.key != STAMP_KEY || !path.ends_with(STAMP) {
                checked(entry.key, entry.key_span).map_err(cure)?;
            }
            lock.set(
                Pin::read(Setting { key: entry.key, value: entry.value }, entry.key_span)
                    .map_err(cure)?,
            );
        }
        Ok(lock)
    }

    #[cfg(feature = "tool")]
    pub fn pins(&self) -> &[Pin] {
        &self.pins
    }

    pub fn get(&self, folder: &str) -> Option<&Pin> {
        self.pins.iter().find(|pin| pin.request.directory == folder)
    }

    pub fn set(&mut self, pin: Pin) {
        self.remove(&pin.request.directory);
        let position =
            self.pins.partition_point(|other| other.request.directory < pin.request.directory);
        self.pins.insert(position, pin);
    }

    pub fn remove(&mut self, folder: &str) {
        self.pins.retain(|pin| pin.request.directory != folder);
    }

    /// The entry of a stamp that was found in `folder`.
    pub fn into_stamped(mut self, folder: &str) -> Option<Pin> {
        let mut pin = self.pins.pop()?;
        pin.request.directory = folder.to_owned();
        Some(pin)
    }
}

impl Pin {
    fn read(field: Setting, at: Span) -> Result<Pin> {
        let table = field.table()?;
        for entry in table.entries() {
            if !KEYS.contains(&&**entry.key) && !["commit", "sha256"].contains(&&**entry.key) {
                return Err(Problem::new(format!("unknown key `{}`", entry.key), entry.key_span));
            }
        }
        let request = FetchRequest::read(field.key, table, at)?;
        let commit = match (&request.remote, table.get("commit")) {
            (Remote::Git { .. }, Some(value)) => {
                Some(hexadecimal(Setting { key: "commit", value }, &[40, 64])?)
            }
            (Remote::Git { .. }, None) => {
                return Err(Problem::new("this entry has no `commit`", at));
            }
            _ => None,
        };
        let mut hashes = Vec::new();
        for entry in table.get("sha256").into_iter().flat_map(Value::entries) {
            checked(entry.key, entry.key_span)?;
            hashes.push((
                entry.key.to_string(),
                hexadecimal(Setting { key: entry.key, value: entry.value }, &[64])?,
            ));
        }
        hashes.sort();
        let is_whole = match request.remote {
            Remote::Folder(_) => {
                hashes.len() == request.files.len()
                    && (0..hashes.len()).all(|file| hashes[file].0 == request.files[file])
            }
            _ => !hashes.is_empty(),
        };
        if !is_whole {
            return Err(Problem::new(
                "this entry does not have a `sha256` for each of its files",
                at,
            ));
        }
        Ok(Pin { request, commit, hashes })
    }

    #[cfg(feature = "tool")]
    pub fn hash_of(&self, name: &str) -> Option<&str> {
        let position = self.hashes.binary_search_by(|(other, _)| other.as_str().cmp(name)).ok()?;
        Some(&self.hashes[position].1)
    }
}

/// Files are written and removed by these names, so a lock is trusted no more than a manifest.
fn checked(name: &str, at: Span) -> Result<()> {
    check_name(name).map_err(|why| Problem::new(format!("`{name}` {why}"), at))
}

fn hexadecimal(field: Setting, lengths: &[usize]) -> Result<String> {
    let text = field.string()?.value;
    if !lengths.contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(field.expected("a hash in hexadecimal"));
    }
    Ok(text.to_ascii_lowercase())
}
