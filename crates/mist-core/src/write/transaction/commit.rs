//! Carrying out a plan, so that a failure changes nothing and a kill loses nothing.
//!
//! All new content is written to staging folders first, which is where a full disk shows. The
//! rest is renames, each with its undo.

use super::changes::{Changes, Precondition, Removal, Write};
use super::lock::DirectoryLock;
use super::replace::{rename, stage, stage_like, stage_with_care};
use crate::postprocess::name::parents;
use crate::write::util::failure;
use mist_base::diagnostic::Diagnostic;
use mist_base::input::FileStamp;
use mist_base::limits::{Limits, Threads};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

const STAGING: &str = ".mist-tmp-";
/// Where there is no lock, a staging folder this old is taken for a killed run's.
const ABANDONED: Duration = Duration::from_secs(3600);

const FEWEST_FOR_A_THREAD: usize = 200;

pub(crate) enum Failure {
    /// A file was saved since it was read, so the plan must be made again.
    Conflict(Diagnostic),
    Other(Diagnostic),
}

pub(crate) fn commit(
    all: &[Changes],
    locks: &[DirectoryLock],
    threads: usize,
) -> Result<(), Failure> {
    let mut journal = Journal { stagings: Vec::new(), undos: Vec::new() };
    for changes in all {
        remove_litter(&changes.directory, locks);
    }
    let outcome = journal.run(all);
    if outcome.is_err() && !journal.roll_back() {
        // What could not be put back is still in there.
        return outcome;
    }
    journal.remove_backups(threads);
    for staging in &journal.stagings {
        // If this fails, the next run tries again.
        let _ = fs::remove_dir_all(staging);
    }
    outcome
}

/// The staging folders of runs that were killed.
fn remove_litter(folder: &Path, locks: &[DirectoryLock]) {
    let is_locked = !locks.is_empty() && locks.iter().all(DirectoryLock::is_held);
    let Ok(entries) = folder.read_dir() else { return };
    for entry in entries {
        let Ok(entry) = entry else { continue };
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if entry.file_name().to_string_lossy().starts_with(STAGING)
            && (is_locked || age() > Some(ABANDONED))
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// Unlike `fs::read`, it does not ask for the length first, which shows with thousands of files.
fn holds(path: &Path, bytes: &[u8]) -> io::Result<bool> {
    let most = bytes.len() + 1;
    let mut now = Vec::with_capacity(most);
    File::open(path)?.take(most as u64).read_to_end(&mut now)?;
    Ok(now == bytes)
}

fn is_unedited(path: &Path, bytes: &[u8]) -> bool {
    holds(path, bytes).unwrap_or(false)
}

fn overtaken() -> io::Result<()> {
    Err(io::Error::new(ErrorKind::Interrupted, "it keeps changing"))
}

enum Undo {
    /// `written` is what was put there, if the file is the user's, who may have saved it since.
    Restore {
        backup: PathBuf,
        path: PathBuf,
        written: Option<Vec<u8>>,
    },
    RemoveFile(PathBuf),
    RemoveFolder(PathBuf),
    CreateFolder(PathBuf),
}

struct Journal {
    stagings: Vec<PathBuf>,
    undos: Vec<Undo>,
}

/// One folder's changes, whose content is staged.
struct Staged<'a> {
    changes: &'a Changes<'a>,
    staging: PathBuf,
}

impl Staged<'_> {
    /// `position` is among all the writes.
    fn path(&self, position: usize) -> PathBuf {
        self.staging.join(position.to_string())
    }

    fn failure(&self, verb: &str, name: &str, error: &io::Error) -> Failure {
        let diagnostic = failure(verb, &self.changes.directory.join(name), error);
        if error.kind() == ErrorKind::Interrupted {
            Failure::Conflict(diagnostic)
        } else {
            Failure::Other(diagnostic)
        }
    }
}

impl Journal {
    fn run(&mut self, all: &[Changes]) -> Result<(), Failure> {
        let mut folders = Vec::new();
        for changes in all {
            if changes.is_empty() {
                continue;
            }
            if let Some(staged) = self.stage(changes)? {
                folders.push(staged);
            }
        }
        for staged in &folders {
            let Changes { first, removals, writes, .. } = staged.changes;
            self.place_all(staged, first, 0)?;
            // Stale files go first: one may stand where a new output needs a folder.
            for removal in removals {
                self.remove(staged, removal)
                    .map_err(|error| staged.failure("remove", &removal.name, &error))?;
            }
            self.place_all(staged, writes, first.len())?;
        }
        // Last, so that the user's own files are the least likely to need an undo.
        for staged in &folders {
            let Changes { first, writes, regions, .. } = staged.changes;
            self.place_all(staged, regions, first.len() + writes.len())?;
        }
        Ok(())
    }

    fn stage<'a>(&mut self, changes: &'a Changes) -> Result<Option<Staged<'a>>, Failure> {
        // The lock makes a plain name safe, which saves every user from compiling `tempfile`.
        let staging = changes.directory.join(format!("{STAGING}{}", std::process::id()));
        if let Err(error) = fs::create_dir(&staging) {
            let is_read_only =
                matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem);
            return if changes.is_optional && is_read_only {
                Ok(None)
            } else {
                Err(Failure::Other(failure("write to", &changes.directory, &error)))
            };
        }
        self.stagings.push(staging.clone());
        let staged = Staged { changes, staging };
        for (position, Write { name, bytes, precondition: care }) in
            changes.all_writes().enumerate()
        {
            let outcome = match care {
                Precondition::None | Precondition::New => {
                    stage(&staged.path(position), bytes).map(drop)
                }
                Precondition::Unedited(_) => {
                    stage_like(&staged.path(position), bytes, &changes.directory.join(&**name))
                        .map(drop)
                }
                Precondition::Copy(original) => {
                    stage_with_care(&staged.path(position), bytes, original)
                }
                Precondition::Original(_) => {
                    stage_with_care(&staged.path(position), bytes, &changes.directory.join(&**name))
                }
            };
            outcome.map_err(|error| staged.failure("write", name, &error))?;
        }
        Ok(Some(staged))
    }

    fn backup_path(&self, staged: &Staged) -> PathBuf {
        staged.staging.join(format!("old-{}", self.undos.len()))
    }

    fn remove(
        &mut self,
        staged: &Staged,
        Removal { name, exists, original }: &Removal,
    ) -> io::Result<()> {
        let folder = &staged.changes.directory;
        if *exists {
            let path = folder.join(name);
            let backup = self.backup_path(staged);
            rename(&path, &backup)?;
            self.undos.push(Undo::Restore { backup: backup.clone(), path, written: None });
            if original
                .as_ref()
                .is_some_and(|original| backup.is_file() && !is_unedited(&backup, original))
            {
                return overtaken();
            }
        }
        for parent in parents(name).rev().map(|parent| folder.join(parent)) {
            match fs::remove_dir(&parent) {
                Ok(()) => self.undos.push(Undo::CreateFolder(parent)),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// Fails if there is anything but folders in it.
    fn remove_empty(&mut self, folder: &Path) -> io::Result<()> {
        for entry in folder.read_dir()? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                self.remove_empty(&entry.path())?;
            }
        }
        fs::remove_dir(folder)?;
        self.undos.push(Undo::CreateFolder(folder.to_owned()));
        Ok(())
    }

    fn place_all(
        &mut self,
        staged: &Staged,
        writes: &[Write],
        start: usize,
    ) -> Result<(), Failure> {
        for (position, write) in (start..).zip(writes) {
            self.place(staged, position, write)
                .map_err(|error| staged.failure("write", &write.name, &error))?;
        }
        Ok(())
    }

    fn place(&mut self, staged: &Staged, position: usize, write: &Write) -> io::Result<()> {
        let folder = &staged.changes.directory;
        for parent in parents(&write.name).map(|parent| folder.join(parent)) {
            if !parent.is_dir() {
                fs::create_dir(&parent)?;
                self.undos.push(Undo::RemoveFolder(parent));
            }
        }
        let path = folder.join(&*write.name);
        let old = path.symlink_metadata().ok();
        if old.as_ref().is_some_and(fs::Metadata::is_dir) {
            self.remove_empty(&path)?;
        }
        if matches!(write.precondition, Precondition::New)
            && old.as_ref().is_some_and(fs::Metadata::is_file)
        {
            return overtaken();
        }
        let backup = self.backup_path(staged);
        let existed = old.as_ref().is_some_and(|old| !old.is_dir());
        if existed {
            // A link keeps the old file, times and all, without ever leaving its place empty.
            fs::hard_link(&path, &backup).or_else(|_| fs::copy(&path, &backup).map(drop))?;
        }
        let (Precondition::Original(original) | Precondition::Unedited(original)) =
            &write.precondition
        else {
            rename(&staged.path(position), &path)?;
            self.undos.push(if existed {
                Undo::Restore { backup, path, written: None }
            } else {
                Undo::RemoveFile(path)
            });
            return Ok(());
        };

        let Some(old) = old else { return overtaken() };
        if !is_unedited(&path, original) || !FileStamp::of(&old).is_still_at(&path) {
            return overtaken();
        }
        rename(&staged.path(position), &path)?;
        self.undos.push(Undo::Restore {
            backup: backup.clone(),
            path,
            written: Some(write.bytes.to_vec()),
        });
        // An editor that had the file open has written to what is now the backup.
        if old.is_symlink() || is_unedited(&backup, original) { Ok(()) } else { overtaken() }
    }

    /// With many files, freeing the old ones is a quarter of a run, and systems can do it side by side.
    /// What this leaves goes with the staging folder.
    fn remove_backups(&self, threads: usize) {
        let count = threads.min(self.undos.len() / FEWEST_FOR_A_THREAD);
        if count < 2 {
            return;
        }
        let share = self.undos.len() / count;
        Threads::new(count).run(count, Limits::default(), &|number| {
            for undo in &self.undos[number * share..][..share] {
                if let Undo::Restore { backup, .. } = undo {
                    let _ = fs::remove_file(backup);
                }
            }
        });
    }

    /// Returns whether all is as it was.
    fn roll_back(&mut self) -> bool {
        let mut is_restored = true;
        while let Some(undo) = self.undos.pop() {
            // The first failure is the one to report, and the other steps are still worth trying.
            let _ = match undo {
                Undo::Restore { path, written: Some(ours), .. }
                    if matches!(holds(&path, &ours), Ok(false)) =>
                {
                    Ok(())
                }
                Undo::Restore { backup, path, .. } => {
                    rename(&backup, &path).inspect_err(|_| is_restored = false)
                }
                // It may be the only copy of what could not be put back.
                Undo::RemoveFile(_) if !is_restored => Ok(()),
                Undo::RemoveFile(path) => fs::remove_file(path),
                Undo::RemoveFolder(path) => fs::remove_dir(path),
                Undo::CreateFolder(path) => fs::create_dir(path),
            };
        }
        is_restored
    }
}
