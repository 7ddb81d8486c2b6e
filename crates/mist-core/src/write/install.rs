//! Putting fetched files in place together with their lock: all of them, or none.

use super::hand_edits::History;
use super::transaction::{Changes, DirectoryLock, Failure, Precondition, Removal, Write, commit};
use super::util::failure;
use mist_base::diagnostic::Error;
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use std::path::{Path, PathBuf};

pub struct Replacement {
    /// From the manifest's folder, with `/`.
    pub name: String,
    /// `None` removes the file.
    pub new: Option<Vec<u8>>,
    /// What the file must still hold, if there is one.
    pub old: Option<Vec<u8>>,
    /// `old` is the user's work.
    pub keeps_copy: bool,
}

/// While it lives, no other run fetches for a manifest in this folder.
pub struct Installer {
    folder: PathBuf,
    lock: DirectoryLock,
}

impl Installer {
    pub fn wait_for(folder: &Path, cancel: &Cancel) -> Result<Installer, Error> {
        let folder = real_path(folder);
        let lock = DirectoryLock::acquire(&folder, cancel)
            .map_err(|error| failure("write to", &folder, &error))?;
        Ok(Installer { folder, lock })
    }

    /// The files are written in their order. Returns each name of which a copy is kept, and where.
    pub fn install(&self, replacements: Vec<Replacement>) -> Result<Vec<(String, PathBuf)>, Error> {
        let mut memory = History::new(&self.folder);
        let mut changes = Changes { directory: self.folder.clone(), ..Changes::default() };
        let mut copies = Vec::new();
        for Replacement { name, new, old, keeps_copy } in replacements {
            if let Some(old) = old.as_ref().filter(|_| keeps_copy) {
                copies.push((name.clone(), memory.keep(&name, old.clone())?));
            }
            match new {
                Some(new) => changes.writes.push(Write {
                    name: name.into(),
                    bytes: new.into(),
                    precondition: old.map_or(Precondition::New, Precondition::Unedited),
                }),
                None => changes.removals.push(Removal { name, exists: true, original: old }),
            }
        }
        let all: Vec<Changes> = memory.into_changes().into_iter().chain([changes]).collect();
        match commit::commit(&all, std::slice::from_ref(&self.lock), 1) {
            Ok(()) => Ok(copies),
            Err(Failure::Conflict(error) | Failure::Other(error)) => Err(error.into()),
        }
    }
}
