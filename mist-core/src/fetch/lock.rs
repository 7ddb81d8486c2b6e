//! The format of `mist.lock`. A folder's stamp has the same, with only its own entry.

use super::request::{KEYS, Remote, Request, check_name};
use crate::data::toml;
use crate::diagnostic::{DiagnosticKind, Error, Problem, Result, Span};
use crate::source::{Session, sort_by};
use crate::value::{Field, Value};
use std::fmt::Write as _;
use std::path::{Path, PathBuf};

/// The file in a fetched folder that says what it was fetched for.
pub const STAMP: &str = ".mist-fetched";
const VERSION: &str = "1";
/// A stamp calls its folder so, and stays right when the folder is moved.
const OWN_FOLDER: &str = ".";

#[derive(Clone, PartialEq)]
pub struct Pin {
    pub request: Request,
    pub commit: Option<String>,
    /// Each file's path in the folder and its SHA-256, sorted.
    pub hashes: Vec<(String, String)>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Lock {
    pins: Vec<Pin>,
}

impl Lock {
    /// Manifests that share a folder do not share a lock.
    pub fn path_for(manifest: &Path) -> PathBuf {
        match crate::source::stem(manifest).as_str() {
            "mist" => manifest.with_file_name("mist.lock"),
            stem => manifest.with_file_name(format!("{stem}.mist.lock")),
        }
    }

    /// The lock or the stamp at `path`, which messages name from `folder`. No file is an empty lock.
    #[cfg(feature = "tool")]
    pub fn open(folder: &Path, path: &Path) -> std::result::Result<Lock, Error> {
        let mut session = Session::at(folder);
        let outcome = session.limits.with_stack(|| Lock::read(path, &mut session));
        outcome.map_err(|problem| {
            problem.or_kind(DiagnosticKind::Manifest).resolve(&session.sources.files).into()
        })
    }

    pub(super) fn read(path: &Path, session: &mut Session) -> Result<Lock> {
        let mut lock = Lock::default();
        if session.sources.probe(path).is_none() {
            return Ok(lock);
        }
        let cure = |problem: Problem| {
            problem.help("restore this file, or delete it and run `cargo mist fetch`")
        };
        let document = toml::read(path, session).map_err(cure)?;
        let Some(version) = document.get("version").filter(|version| version.as_digits().is_some())
        else {
            let name = session.sources.name_of(path);
            return Err(cure(Problem::new(
                format!("`{name}` has no number as its `version`"),
                document.span,
            )));
        };
        if version.as_digits() != Some(VERSION) {
            return Err(Problem::new("this file has a format that is not known", version.span)
                .help("a newer mist has written it: update mist"));
        }
        for entry in document.get("fetch").into_iter().flat_map(Value::entries) {
            if &**entry.key != OWN_FOLDER || !path.ends_with(STAMP) {
                checked(entry.key, entry.key_span).map_err(cure)?;
            }
            lock.set(
                Pin::read(Field { key: entry.key, value: entry.value }, entry.key_span)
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
        self.pins.iter().find(|pin| pin.request.folder == folder)
    }

    pub fn set(&mut self, pin: Pin) {
        self.remove(&pin.request.folder);
        let position = self.pins.partition_point(|other| other.request.folder < pin.request.folder);
        self.pins.insert(position, pin);
    }

    pub fn remove(&mut self, folder: &str) {
        self.pins.retain(|pin| pin.request.folder != folder);
    }

    /// The entry of a stamp that was found in `folder`.
    pub fn into_stamped(mut self, folder: &str) -> Option<Pin> {
        let mut pin = self.pins.pop()?;
        pin.request.folder = folder.to_owned();
        Some(pin)
    }

    #[cfg(feature = "tool")]
    pub fn text(&self) -> String {
        let mut text =
            format!("# Written by `cargo mist fetch`. Commit it.\nversion = {VERSION}\n");
        for pin in &self.pins {
            pin.write(&pin.request.folder, &mut text);
        }
        text
    }
}

impl Pin {
    fn read(field: Field, at: Span) -> Result<Pin> {
        let table = field.table()?;
        for entry in table.entries() {
            if !KEYS.contains(&&**entry.key) && !["commit", "sha256"].contains(&&**entry.key) {
                return Err(Problem::new(format!("unknown key `{}`", entry.key), entry.key_span));
            }
        }
        let request = Request::read(field.key, table, at)?;
        let commit = match (&request.remote, table.get("commit")) {
            (Remote::Git { .. }, Some(value)) => {
                Some(hexadecimal(Field { key: "commit", value }, &[40, 64])?)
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
                hexadecimal(Field { key: entry.key, value: entry.value }, &[64])?,
            ));
        }
        sort_by(&mut hashes, &|a, b| a.0.cmp(&b.0));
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

    #[cfg(feature = "tool")]
    pub fn stamp(&self) -> String {
        let mut text =
            format!("# What `cargo mist fetch` has brought to this folder.\nversion = {VERSION}\n");
        self.write(OWN_FOLDER, &mut text);
        text
    }

    #[cfg(feature = "tool")]
    fn write(&self, folder: &str, text: &mut String) {
        let folder = quoted(folder);
        let _ = writeln!(text, "\n[fetch.{folder}]");
        let _ = match &self.request.remote {
            Remote::Folder(url) => writeln!(text, "url = {}", quoted(url)),
            Remote::Git { url, rev } => {
                writeln!(text, "git = {}\nrev = {}", quoted(url), quoted(rev))
            }
            Remote::Archive(url) => writeln!(text, "archive = {}", quoted(url)),
        };
        if let Some(commit) = &self.commit {
            let _ = writeln!(text, "commit = \"{commit}\"");
        }
        text.push_str("files = [\n");
        for file in &self.request.files {
            let _ = writeln!(text, "    {},", quoted(file));
        }
        let _ = writeln!(text, "]\n\n[fetch.{folder}.sha256]");
        for (name, hash) in &self.hashes {
            let _ = writeln!(text, "{} = \"{hash}\"", quoted(name));
        }
    }
}

/// Files are written and removed by these names, so a lock is trusted no more than a manifest.
fn checked(name: &str, at: Span) -> Result<()> {
    check_name(name).map_err(|why| Problem::new(format!("`{name}` {why}"), at))
}

fn hexadecimal(field: Field, lengths: &[usize]) -> Result<String> {
    let text = field.text()?.value;
    if !lengths.contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(field.expected("a hash in hexadecimal"));
    }
    Ok(text.to_ascii_lowercase())
}

/// No text of a request holds a control character.
#[cfg(feature = "tool")]
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
