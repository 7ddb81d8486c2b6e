//! Installs downloaded files together with their lockfile, so that all of them change or none does.

use super::hand_edits::History;
use super::transaction::{
    CommitError, DirectoryChanges, DirectoryLock, FileWrite, Precondition, Removal, commit,
};
use super::util::io_error;
use mist_base::diagnostic::Error;
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use std::path::{Path, PathBuf};

/// One file that an [`Installer`] creates, replaces or removes.
pub struct FileReplacement {
    /// The file's path relative to the manifest's directory, with `/`.
    pub name: String,
    /// The file's new content, or `None` to remove the file.
    pub new: Option<Vec<u8>>,
    /// The content that the file must still have, or `None` if no file is expected there.
    pub old: Option<Vec<u8>>,
    /// Keep a copy of the old content, because it is the user's own work.
    pub keep_copy: bool,
}

/// Writes downloaded files below a manifest's directory. It holds that directory's lock, so no
/// other run can fetch into it meanwhile.
pub struct Installer {
    directory: PathBuf,
    lock: DirectoryLock,
}

impl Installer {
    /// Waits for the lock on `directory`, or until `cancel` is set.
    pub fn acquire(directory: &Path, cancel: &Cancel) -> Result<Installer, Error> {
        let directory = real_path(directory);
        let lock = DirectoryLock::acquire(&directory, cancel)
            .map_err(|error| io_error("write to", &directory, &error))?;
        Ok(Installer { directory, lock })
    }

    /// Applies `replacements` in one transaction, and writes the files in their order. Returns the
    /// name of each file of which a copy was kept, with the path of the copy.
    pub fn install(
        &self,
        replacements: Vec<FileReplacement>,
    ) -> Result<Vec<(String, PathBuf)>, Error> {
        let mut history = History::new(&self.directory);
        let mut changes =
            DirectoryChanges { directory: self.directory.clone(), ..DirectoryChanges::default() };
        let mut copies = Vec::new();
        for FileReplacement { name, new, old, keep_copy: keeps_copy } in replacements {
            if let Some(old) = old.as_ref().filter(|_| keeps_copy) {
                copies.push((name.clone(), history.keep_copy(&name, old.clone())?));
            }
            match new {
                Some(new) => changes.writes.push(FileWrite {
                    name: name.into(),
                    bytes: new.into(),
                    precondition: old.map_or(Precondition::Absent, Precondition::Unedited),
                }),
                None => changes.removals.push(Removal { name, exists: true, original: old }),
            }
        }
        let all: Vec<DirectoryChanges> =
            history.into_changes().into_iter().chain([changes]).collect();
        match commit::commit(&all, std::slice::from_ref(&self.lock), 1) {
            Ok(()) => Ok(copies),
            Err(CommitError::Conflict(error) | CommitError::Other(error)) => Err(error.into()),
        }
    }
}
