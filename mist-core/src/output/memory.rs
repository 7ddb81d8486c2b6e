//! What mist last wrote in a folder, as hashes. They would conflict in every merge, so they are
//! not in the list but in a folder that git and `cargo package` pass over.

use super::changes::Write;
use super::ledger::Ledger;
use super::with_lf;
use crate::diagnostic::Span;
use crate::evaluate::PackagePlace;
use crate::value::Map;
use std::cell::OnceCell;
use std::collections::HashSet;
use std::fmt::Write as _;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};

pub(crate) const FOLDER: &str = ".mist-local";
const FILE: &str = ".mist-local/.written";

/// The latest text's, and the one before, which is still there if the run is killed.
type Hashes = [u64; 2];

pub(crate) struct Memory {
    folder: PathBuf,
    /// By a file's name, or by that and a group's for a region. A run that changes nothing does
    /// not read it.
    known: OnceCell<Map<Hashes>>,
    has_changed: bool,
    has_copies: bool,
}

/// If another release hashes differently, the worst is a needless copy.
fn hash(text: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(with_lf(text).as_bytes());
    hasher.finish()
}

impl Memory {
    pub(crate) fn new(folder: &Path) -> Memory {
        Memory {
            folder: folder.to_owned(),
            known: OnceCell::new(),
            has_changed: false,
            has_copies: false,
        }
    }

    fn known(&self) -> &Map<Hashes> {
        self.known.get_or_init(|| {
            let text = std::fs::read_to_string(self.folder.join(FILE)).unwrap_or_default();
            let mut known = Map::default();
            for line in text.lines() {
                let Some((latest, rest)) = line.split_once(' ') else { continue };
                let Some((earlier, key)) = rest.split_once(' ') else { continue };
                if let (Ok(latest), Ok(earlier)) =
                    (u64::from_str_radix(latest, 16), u64::from_str_radix(earlier, 16))
                {
                    known.set(key, Span::NONE, [latest, earlier]);
                }
            }
            known
        })
    }

    pub(crate) fn has(&self, key: &str, text: &[u8]) -> bool {
        self.known().get(key).is_some_and(|hashes| hashes.contains(&hash(text)))
    }

    /// `old` is what `text` replaces.
    pub(crate) fn add(&mut self, key: &str, text: &[u8], old: Option<&[u8]>) {
        let new = hash(text);
        let known = self.known().get(key);
        let old = old.map(hash).filter(|old| known.is_some_and(|hashes| hashes.contains(old)));
        if let Some(known) = self.known.get_mut() {
            known.set(key, Span::NONE, [new, old.unwrap_or(new)]);
        }
        self.has_changed = true;
    }

    /// Forgets the files that are not listed.
    pub(crate) fn keep_only(&mut self, ledger: &Ledger) {
        if let Some(known) = self.known.get_mut() {
            let mut listed = HashSet::new();
            for entry in ledger.entries() {
                listed.insert(entry.name.as_str());
            }
            known.retain(|key, _| key.contains('\t') || listed.contains(key));
        }
    }

    /// The name of a folder for this run's copies, which holds no earlier one.
    pub(crate) fn folder_for_copies(&mut self) -> String {
        self.has_copies = true;
        let mut number = 1;
        while self.folder.join(format!("{FOLDER}/kept-{number}")).symlink_metadata().is_ok() {
            number += 1;
        }
        format!("{FOLDER}/kept-{number}")
    }

    pub(crate) fn writes(&self, package: Option<&PackagePlace>) -> Vec<Write<'static>> {
        let mut writes = Vec::new();
        if !self.has_changed && !self.has_copies {
            return writes;
        }
        let mut guards = vec![(".gitignore", "*\n")];
        if package
            .is_some_and(|package| self.folder.starts_with(crate::source::real_path(&package.root)))
        {
            guards.push((
                "Cargo.toml",
                "# `cargo package` passes over a folder with a file of this name.\n[workspace]\n",
            ));
        }
        for (name, text) in guards {
            let name = format!("{FOLDER}/{name}");
            if !self.folder.join(&name).exists() {
                writes.push(Write::plain(name, text.as_bytes()));
            }
        }
        if self.has_changed {
            let mut text = String::new();
            for entry in self.known().entries() {
                let [latest, earlier] = entry.value;
                let _ = writeln!(text, "{latest:x} {earlier:x} {}", entry.key);
            }
            writes.push(Write::plain(FILE, text.into_bytes()));
        }
        writes
    }
}
