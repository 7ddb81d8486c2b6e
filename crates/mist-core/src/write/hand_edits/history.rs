//! The history of an output directory: hashes of the texts that mist wrote there, by which it tells
//! them from hand edits, and copies of the hand edits that it replaced.
//!
//! Hashes would conflict in every merge, so they are not in the generated list but in a directory
//! outside the project's files, called the store. Anything among those files can be matched by a
//! glob of workspace members, or included by `cargo package`. So the store is in the `.git`
//! directory, which moves with the checkout, or else in the user's state directory.

use super::git;
use crate::write::generated_list::{GeneratedList, ListedFile};
use crate::write::transaction::{DirectoryChanges, FileWrite, Precondition};
use crate::write::util::{io_error, with_lf};
use mist_base::diagnostic::Diagnostic;
use mist_base::input::{display_path, real_path};
use mist_base::span::Span;
use mist_base::value::Map;
use std::cell::OnceCell;
use std::collections::HashSet;
use std::fmt::Write as _;
use std::fs::{self, DirBuilder};
use std::hash::{DefaultHasher, Hasher};
use std::io;
use std::path::{Path, PathBuf};

/// The name of the file in the store that holds the hashes.
const FILE_NAME: &str = "written";
/// The directory, inside the output directory, in which earlier releases kept the history.
pub(crate) const LEGACY_DIRECTORY: &str = ".mist-local";
/// The name of the file in the legacy directory that holds the hashes.
pub(crate) const LEGACY_FILE_NAME: &str = ".written";
/// How many texts of one file the history remembers. The latest is not enough: an earlier text can
/// come back with a git stash, or stay when a run is killed.
const MAX_HASHES_PER_FILE: usize = 32;
/// How many files that are no longer generated stay in the history, as another branch may have
/// them.
const MAX_UNLISTED_FILES: usize = 1000;

/// The history of one output directory, with the changes to it that this run plans.
pub(crate) struct History {
    directory: PathBuf,
    /// The hashes of the texts that mist wrote, latest first, loaded on first use. The key is a
    /// file's name, or for a region the file's and the group's names with a tab between them.
    hashes_by_key: OnceCell<Map<Vec<u64>>>,
    has_changed: bool,
    /// The store, and the name of its subdirectory for this run's copies, once a copy is needed.
    copies_location: Option<(PathBuf, String)>,
    /// The planned copies of hand edits.
    copies: Vec<FileWrite<'static>>,
}

/// Hashes `text`, ignoring the kind of line endings. If another Rust release hashes differently,
/// the worst result is a needless copy.
fn hash(text: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(with_lf(text).as_bytes());
    hasher.finish()
}

/// Adds the hashes in the history file at `path`, if it exists. Each of its lines has `hash_fields`
/// comma-separated lists of hashes and then the key, all separated by spaces.
fn read_hashes(path: &Path, hash_fields: usize, hashes_by_key: &mut Map<Vec<u64>>) {
    for line in fs::read_to_string(path).unwrap_or_default().lines() {
        let parts: Vec<&str> = line.splitn(hash_fields + 1, ' ').collect();
        let Some(key) = parts.get(hash_fields) else { continue };
        let hashes = hashes_by_key.get_or_insert_with(key, Span::NONE, Vec::new);
        for digits in parts[..hash_fields].join(",").split(',') {
            match u64::from_str_radix(digits, 16) {
                Ok(hash) if !hashes.contains(&hash) => hashes.push(hash),
                _ => {}
            }
        }
    }
}

impl History {
    pub(crate) fn new(directory: &Path) -> History {
        History {
            directory: directory.to_owned(),
            hashes_by_key: OnceCell::new(),
            has_changed: false,
            copies_location: None,
            copies: Vec::new(),
        }
    }

    fn hashes_by_key(&self) -> &Map<Vec<u64>> {
        self.hashes_by_key.get_or_init(|| {
            let mut hashes_by_key = Map::default();
            // Read every possible store: the project may have become a git checkout since the last
            // run.
            for store in store_candidates(&self.directory) {
                read_hashes(&store.join(FILE_NAME), 1, &mut hashes_by_key);
            }
            read_hashes(
                &self.directory.join(LEGACY_DIRECTORY).join(LEGACY_FILE_NAME),
                2,
                &mut hashes_by_key,
            );
            hashes_by_key
        })
    }

    /// Whether mist has written `text` to the file or region `key`.
    pub(crate) fn contains(&self, key: &str, text: &[u8]) -> bool {
        self.hashes_by_key().get(key).is_some_and(|hashes| hashes.contains(&hash(text)))
    }

    /// Records that mist writes `text` to the file or region `key`.
    pub(crate) fn add(&mut self, key: &str, text: &[u8]) {
        self.push_front(key, hash(text));
    }

    /// Records the text of a file that was already up to date. If the file is not `listed`, it may
    /// be the user's own and merely equal the output. Its hash is then stored inverted, so that the
    /// text never counts as written by mist.
    pub(crate) fn add_unchanged(&mut self, key: &str, text: &[u8], listed: Option<&ListedFile>) {
        let text_hash = hash(text);
        let is_known =
            |hash| self.hashes_by_key().get(key).is_some_and(|hashes| hashes.contains(&hash));
        let is_generated = is_known(text_hash) || (listed.is_some() && !is_known(!text_hash));
        self.push_front(key, if is_generated { text_hash } else { !text_hash });
    }

    /// Makes `new` the latest hash of the file or region `key`.
    fn push_front(&mut self, key: &str, new: u64) {
        if self.hashes_by_key().get(key).is_some_and(|hashes| hashes.first() == Some(&new)) {
            return;
        }
        if let Some(hashes_by_key) = self.hashes_by_key.get_mut() {
            let hashes = hashes_by_key.get_or_insert_with(key, Span::NONE, Vec::new);
            hashes.retain(|hash| *hash != new);
            hashes.insert(0, new);
            hashes.truncate(MAX_HASHES_PER_FILE);
        }
        self.has_changed = true;
    }

    /// Makes this run write all known hashes to the store, including those read from the legacy
    /// directory.
    pub(crate) fn mark_for_rewrite(&mut self) {
        self.has_changed = !self.hashes_by_key().entries().is_empty();
    }

    /// Forgets the files that are not in `list`, once there are too many of them. Regions are kept.
    pub(crate) fn prune(&mut self, list: &GeneratedList) {
        let max_files = list.entries().len() + MAX_UNLISTED_FILES;
        if let Some(hashes_by_key) = self
            .hashes_by_key
            .get_mut()
            .filter(|hashes_by_key| hashes_by_key.entries().len() > max_files)
        {
            let listed: HashSet<&str> =
                list.entries().iter().map(|entry| entry.name.as_str()).collect();
            hashes_by_key.retain(|key, _| key.contains('\t') || listed.contains(key));
        }
    }

    /// Returns the directory for this run's copies of hand edits, and creates the store if needed.
    pub(crate) fn copies_directory(&mut self) -> Result<PathBuf, Diagnostic> {
        let (store, name) = match &mut self.copies_location {
            Some(copies_location) => copies_location,
            none => {
                let store = create_store(&self.directory)
                    .or_else(|_| create_store_within(&self.directory.join(LEGACY_DIRECTORY)))
                    .map_err(|error| {
                        io_error("keep a copy of an edit in", &self.directory, &error)
                    })?;
                let name = unused_copies_name(&store);
                none.insert((store, name))
            }
        };
        Ok(store.join(name))
    }

    /// Plans a copy of the file `name` with the content `bytes`, and returns the path that the copy
    /// will have.
    pub(crate) fn keep_copy(&mut self, name: &str, bytes: Vec<u8>) -> Result<PathBuf, Diagnostic> {
        let directory = self.copies_directory()?;
        let inside =
            format!("{}/{name}", directory.file_name().unwrap_or_default().to_string_lossy());
        self.copies.push(FileWrite {
            name: inside.into(),
            bytes: bytes.into(),
            precondition: Precondition::CopyOf(self.directory.join(name)),
        });
        Ok(directory.join(name))
    }

    pub(crate) fn has_kept_copies(&self) -> bool {
        !self.copies.is_empty()
    }

    /// Returns the writes that update the store, if any. If no store can be created, the hashes are
    /// dropped, which at worst causes needless copies later.
    pub(crate) fn into_changes(mut self) -> Option<DirectoryChanges<'static>> {
        let mut early_writes = std::mem::take(&mut self.copies);
        if self.has_changed {
            let mut text = String::new();
            for entry in self.hashes_by_key().entries() {
                for (index, hash) in entry.value.iter().enumerate() {
                    let _ = write!(text, "{}{hash:x}", if index == 0 { "" } else { "," });
                }
                let _ = writeln!(text, " {}", entry.key);
            }
            early_writes.push(FileWrite::unconditional(FILE_NAME, text.into_bytes()));
        }
        let directory = match self.copies_location {
            _ if early_writes.is_empty() => return None,
            Some((store, _)) => store,
            None => create_store(&self.directory).ok()?,
        };
        Some(DirectoryChanges { directory, early_writes, ..DirectoryChanges::default() })
    }
}

/// Returns the possible paths of the store for `directory`, the preferred one first. `directory`
/// has its symlinks resolved.
fn store_candidates(directory: &Path) -> Vec<PathBuf> {
    let mut store_candidates = Vec::new();
    if let Some(checkout) = git::Checkout::containing(directory) {
        let inside = directory.strip_prefix(&checkout.root).unwrap_or(directory);
        store_candidates.push(checkout.git_dir.join("mist").join(store_name(inside)));
    }
    let variable =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let default_state_dir = || {
        if cfg!(windows) {
            variable("LOCALAPPDATA")
        } else {
            Some(variable("HOME")?.join(".local/state"))
        }
    };
    if let Some(state) = variable("XDG_STATE_HOME").or_else(default_state_dir) {
        store_candidates.push(state.join("mist").join(store_name(directory)));
    }
    store_candidates
}

/// Creates the store for `directory` at the first candidate that is writable. Only this user can
/// read it.
pub(crate) fn create_store(directory: &Path) -> io::Result<PathBuf> {
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    for store in store_candidates(directory) {
        let probe = store.join(format!(".mist-tmp-probe-{}", std::process::id()));
        if builder.recursive(true).create(&probe).and_then(|()| fs::remove_dir(&probe)).is_ok() {
            return Ok(real_path(&store));
        }
    }
    Err(io::Error::other(
        "there is no writable directory for mist's history; set XDG_STATE_HOME to one",
    ))
}

/// Creates a store inside the project, as the last resort for keeping a copy, such as in a sandbox
/// without a home directory. Two marker files make git and `cargo package` ignore it.
fn create_store_within(store: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(store)?;
    fs::write(store.join(".gitignore"), "*\n")?;
    fs::write(
        store.join("Cargo.toml"),
        "# `cargo package` passes over a folder with a file of this name.\n[workspace]\n",
    )?;
    Ok(store.to_owned())
}

/// Returns the first name of the form `kept-N` that is not yet taken in `store`.
fn unused_copies_name(store: &Path) -> String {
    let mut number = 1;
    while store.join(format!("kept-{number}")).symlink_metadata().is_ok() {
        number += 1;
    }
    format!("kept-{number}")
}

/// Returns the name of the store for `directory`: its last component, for people to recognise, and
/// an FNV-1a hash of its path, which is the same in every release.
fn store_name(directory: &Path) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for byte in display_path(directory).bytes() {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    let last = directory.file_name().map_or("top".into(), |name| name.to_string_lossy());
    let last: String = last.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("{last}-{hash:016x}")
}
