//! What mist has written in a folder, as hashes, and the copies of edits made there. Hashes would
//! conflict in every merge, so they are not in the list but in the store.

use super::git;
use crate::write::generated_list::{GeneratedList, ListedFile};
use crate::write::transaction::{Changes, Precondition, Write};
use crate::write::util::{failure, with_lf};
use mist_base::diagnostic::Diagnostic;
use mist_base::input::{display_name, real_path};
use mist_base::span::Span;
use mist_base::value::Map;
use std::cell::OnceCell;
use std::collections::HashSet;
use std::fmt::Write as _;
use std::fs::{self, DirBuilder};
use std::hash::{DefaultHasher, Hasher};
use std::io;
use std::path::{Path, PathBuf};

const FILE: &str = "written";
/// Where earlier releases had it, within the folder itself.
pub(crate) const OLD_FOLDER: &str = ".mist-local";
pub(crate) const OLD_FILE: &str = ".written";
/// An earlier text comes back with a stash, or stays when a run is killed.
const MOST_TEXTS: usize = 32;
/// Up to so many, the files that are no longer generated stay known, as a branch may have them.
const MOST_FILES: usize = 1000;

pub(crate) struct History {
    folder: PathBuf,
    /// By a file's name, or by that and a group's for a region. The latest text comes first.
    known: OnceCell<Map<Vec<u64>>>,
    has_changed: bool,
    /// The store, and the folder in it for this run's copies.
    keeping: Option<(PathBuf, String)>,
    copies: Vec<Write<'static>>,
}

/// If another release hashes differently, the worst is a needless copy.
fn hash(text: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(with_lf(text).as_bytes());
    hasher.finish()
}

/// A line has `fields` lists of hashes, and then the key.
fn read(path: &Path, fields: usize, known: &mut Map<Vec<u64>>) {
    for line in fs::read_to_string(path).unwrap_or_default().lines() {
        let parts: Vec<&str> = line.splitn(fields + 1, ' ').collect();
        let Some(key) = parts.get(fields) else { continue };
        let hashes = known.get_or_push(key, Span::NONE, Vec::new);
        for digits in parts[..fields].join(",").split(',') {
            match u64::from_str_radix(digits, 16) {
                Ok(hash) if !hashes.contains(&hash) => hashes.push(hash),
                _ => {}
            }
        }
    }
}

impl History {
    pub(crate) fn new(folder: &Path) -> History {
        History {
            folder: folder.to_owned(),
            known: OnceCell::new(),
            has_changed: false,
            keeping: None,
            copies: Vec::new(),
        }
    }

    fn known(&self) -> &Map<Vec<u64>> {
        self.known.get_or_init(|| {
            let mut known = Map::default();
            // A project may have become a checkout since it was last written to.
            for place in places(&self.folder) {
                read(&place.join(FILE), 1, &mut known);
            }
            read(&self.folder.join(OLD_FOLDER).join(OLD_FILE), 2, &mut known);
            known
        })
    }

    pub(crate) fn has(&self, key: &str, text: &[u8]) -> bool {
        self.known().get(key).is_some_and(|hashes| hashes.contains(&hash(text)))
    }

    pub(crate) fn add(&mut self, key: &str, text: &[u8]) {
        self.put_first(key, hash(text));
    }

    /// Notes a text that was right already. In a file that was not listed, it may be the user's own
    /// that merely equals the output. Its hash is then kept inverted, and it never counts as mist's.
    pub(crate) fn add_found(&mut self, key: &str, text: &[u8], listed: Option<&ListedFile>) {
        let found = hash(text);
        let is_known = |hash| self.known().get(key).is_some_and(|hashes| hashes.contains(&hash));
        let is_ours = is_known(found) || (listed.is_some() && !is_known(!found));
        self.put_first(key, if is_ours { found } else { !found });
    }

    fn put_first(&mut self, key: &str, new: u64) {
        if self.known().get(key).is_some_and(|hashes| hashes.first() == Some(&new)) {
            return;
        }
        if let Some(known) = self.known.get_mut() {
            let hashes = known.get_or_push(key, Span::NONE, Vec::new);
            hashes.retain(|hash| *hash != new);
            hashes.insert(0, new);
            hashes.truncate(MOST_TEXTS);
        }
        self.has_changed = true;
    }

    /// Has all that is known written to the store, also what was read from elsewhere.
    pub(crate) fn gather(&mut self) {
        self.has_changed = !self.known().entries().is_empty();
    }

    /// Forgets the files that are not listed, if they are many.
    pub(crate) fn keep_only(&mut self, ledger: &GeneratedList) {
        let most = ledger.entries().len() + MOST_FILES;
        if let Some(known) = self.known.get_mut().filter(|known| known.entries().len() > most) {
            let listed: HashSet<&str> =
                ledger.entries().iter().map(|entry| entry.name.as_str()).collect();
            known.retain(|key, _| key.contains('\t') || listed.contains(key));
        }
    }

    /// The folder that this run's copies go to.
    pub(crate) fn folder_for_copies(&mut self) -> Result<PathBuf, Diagnostic> {
        let (store, name) = match &mut self.keeping {
            Some(keeping) => keeping,
            none => {
                let store = create_store(&self.folder)
                    .or_else(|_| create_store_within(&self.folder.join(OLD_FOLDER)))
                    .map_err(|error| failure("keep a copy of an edit in", &self.folder, &error))?;
                let name = name_for_copies(&store);
                none.insert((store, name))
            }
        };
        Ok(store.join(name))
    }

    /// Plans a copy of the file `name`, and returns where it will be.
    pub(crate) fn keep(&mut self, name: &str, bytes: Vec<u8>) -> Result<PathBuf, Diagnostic> {
        let folder = self.folder_for_copies()?;
        let inside = format!("{}/{name}", folder.file_name().unwrap_or_default().to_string_lossy());
        self.copies.push(Write {
            name: inside.into(),
            bytes: bytes.into(),
            precondition: Precondition::Copy(self.folder.join(name)),
        });
        Ok(folder.join(name))
    }

    pub(crate) fn has_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// What to write in the store. Without one, mist forgets, which costs only needless copies.
    pub(crate) fn into_changes(mut self) -> Option<Changes<'static>> {
        let mut first = std::mem::take(&mut self.copies);
        if self.has_changed {
            let mut text = String::new();
            for entry in self.known().entries() {
                for (position, hash) in entry.value.iter().enumerate() {
                    let _ = write!(text, "{}{hash:x}", if position == 0 { "" } else { "," });
                }
                let _ = writeln!(text, " {}", entry.key);
            }
            first.push(Write::plain(FILE, text.into_bytes()));
        }
        let folder = match self.keeping {
            _ if first.is_empty() => return None,
            Some((store, _)) => store,
            None => create_store(&self.folder).ok()?,
        };
        Some(Changes { directory: folder, first, ..Changes::default() })
    }
}

/// The folders that may hold the memory of `folder`, which has no links. The best comes first.
fn places(folder: &Path) -> Vec<PathBuf> {
    let mut places = Vec::new();
    if let Some(checkout) = git::Checkout::around(folder) {
        let inside = folder.strip_prefix(&checkout.top).unwrap_or(folder);
        places.push(checkout.own.join("mist").join(name_for(inside)));
    }
    let variable =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = || {
        if cfg!(windows) {
            variable("LOCALAPPDATA")
        } else {
            Some(variable("HOME")?.join(".local/state"))
        }
    };
    if let Some(state) = variable("XDG_STATE_HOME").or_else(usual) {
        places.push(state.join("mist").join(name_for(folder)));
    }
    places
}

/// The first of the places that can be written to. Only the user can look into it.
pub(crate) fn create_store(folder: &Path) -> io::Result<PathBuf> {
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    for place in places(folder) {
        let probe = place.join(format!(".mist-tmp-probe-{}", std::process::id()));
        if builder.recursive(true).create(&probe).and_then(|()| fs::remove_dir(&probe)).is_ok() {
            return Ok(real_path(&place));
        }
    }
    Err(io::Error::other("there is no folder for mist's memory; set XDG_STATE_HOME to one"))
}

/// The last resort for a copy, as in a sandbox without a home. git and `cargo package` pass it over.
fn create_store_within(place: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(place)?;
    fs::write(place.join(".gitignore"), "*\n")?;
    fs::write(
        place.join("Cargo.toml"),
        "# `cargo package` passes over a folder with a file of this name.\n[workspace]\n",
    )?;
    Ok(place.to_owned())
}

/// A folder for one run's copies, which holds no earlier one.
fn name_for_copies(store: &Path) -> String {
    let mut number = 1;
    while store.join(format!("kept-{number}")).symlink_metadata().is_ok() {
        number += 1;
    }
    format!("kept-{number}")
}

/// Its last part, for people, and an FNV-1a hash, which is the same in every release.
fn name_for(folder: &Path) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for byte in display_name(folder).bytes() {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    let last = folder.file_name().map_or("top".into(), |name| name.to_string_lossy());
    let last: String = last.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("{last}-{hash:016x}")
}
