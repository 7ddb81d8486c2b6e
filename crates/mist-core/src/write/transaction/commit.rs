//! Commits planned changes, so that a failure changes nothing and a killed process loses nothing.
//!
//! All new content is written to staging directories first, so a full disk is noticed before any
//! output changes. The rest consists of renames, each of which a journal can undo.

use super::changes::{DirectoryChanges, FileWrite, Precondition, Removal};
use super::lock::DirectoryLock;
use super::replace::{rename, stage, stage_durably, stage_with_permissions};
use crate::postprocess::name::parents;
use crate::write::util::io_error;
use mist_base::diagnostic::Diagnostic;
use mist_base::input::FileStamp;
use mist_base::limits::{Limits, ThreadBudget};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The prefix of a staging directory's name. The process ID follows it.
const STAGING_PREFIX: &str = ".mist-tmp-";
/// Without a lock, a staging directory of this age is assumed to be left over from a killed run.
const STALE_STAGING_AGE: Duration = Duration::from_secs(3600);

/// The fewest backup files to delete that are worth starting a thread for.
const MIN_BACKUPS_PER_THREAD: usize = 200;

/// Why a commit failed, which tells the caller whether to try again.
pub(crate) enum CommitError {
    /// A file changed after the plan was made, so the plan must be made again.
    Conflict(Diagnostic),
    Other(Diagnostic),
}

/// Applies the changes to all directories, or rolls them back if one fails. `locks` are the
/// directory locks that the caller holds.
pub(crate) fn commit(
    all_changes: &[DirectoryChanges],
    locks: &[DirectoryLock],
    threads: usize,
) -> Result<(), CommitError> {
    let mut journal = Journal { staging_dirs: Vec::new(), undo_steps: Vec::new() };
    for changes in all_changes {
        remove_stale_staging_dirs(&changes.directory, locks);
    }
    let result = journal.run(all_changes);
    if result.is_err() && !journal.roll_back() {
        // Keep the staging directories: they hold the backups that could not be restored.
        return result;
    }
    journal.remove_backups(threads);
    for staging_dir in &journal.staging_dirs {
        // A staging directory that cannot be removed now is removed by the next run.
        let _ = fs::remove_dir_all(staging_dir);
    }
    result
}

/// Removes the staging directories that killed runs have left in `directory`. Without a lock, a
/// recent one may belong to a running process, and stays.
fn remove_stale_staging_dirs(directory: &Path, locks: &[DirectoryLock]) {
    let is_locked = !locks.is_empty() && locks.iter().all(DirectoryLock::is_held);
    let Ok(entries) = directory.read_dir() else { return };
    for entry in entries {
        let Ok(entry) = entry else { continue };
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if entry.file_name().to_string_lossy().starts_with(STAGING_PREFIX)
            && (is_locked || age() > Some(STALE_STAGING_AGE))
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// Whether the file at `path` contains exactly `bytes`. Unlike `fs::read`, this does not ask for
/// the file's length first, which is measurably faster with thousands of files.
fn has_content(path: &Path, bytes: &[u8]) -> io::Result<bool> {
    let max_length = bytes.len() + 1;
    let mut content = Vec::with_capacity(max_length);
    File::open(path)?.take(max_length as u64).read_to_end(&mut content)?;
    Ok(content == bytes)
}

fn is_unedited(path: &Path, bytes: &[u8]) -> bool {
    has_content(path, bytes).unwrap_or(false)
}

/// Fails with the error for a file that changed after the plan was made. Its kind, `Interrupted`,
/// turns it into a [`CommitError::Conflict`].
fn conflict() -> io::Result<()> {
    Err(io::Error::new(ErrorKind::Interrupted, "another program keeps changing it"))
}

/// The action that reverses one step of a commit.
enum UndoStep {
    /// Moves `backup` back to `path`. If the user may have saved the file meanwhile, `written` is
    /// the content that mist put there, and a file with other content is left alone.
    Restore {
        backup: PathBuf,
        path: PathBuf,
        written: Option<Vec<u8>>,
    },
    RemoveFile(PathBuf),
    RemoveDirectory(PathBuf),
    CreateDirectory(PathBuf),
}

/// What a commit has done so far, so that it can be rolled back and cleaned up.
struct Journal {
    staging_dirs: Vec<PathBuf>,
    undo_steps: Vec<UndoStep>,
}

/// The changes to one directory, whose new contents have been written to a staging directory.
struct StagedChanges<'a> {
    changes: &'a DirectoryChanges<'a>,
    staging_dir: PathBuf,
}

impl StagedChanges<'_> {
    /// Returns the path of the staged content for the write at `index` in `all_writes`.
    fn staged_path(&self, index: usize) -> PathBuf {
        self.staging_dir.join(index.to_string())
    }

    fn commit_error(&self, verb: &str, name: &str, error: &io::Error) -> CommitError {
        let diagnostic = io_error(verb, &self.changes.directory.join(name), error);
        if error.kind() == ErrorKind::Interrupted {
            CommitError::Conflict(diagnostic)
        } else {
            CommitError::Other(diagnostic)
        }
    }
}

impl Journal {
    /// Stages the changes to all directories, and only then applies them.
    fn run(&mut self, all_changes: &[DirectoryChanges]) -> Result<(), CommitError> {
        let mut all_staged = Vec::new();
        for changes in all_changes {
            if changes.is_empty() {
                continue;
            }
            if let Some(staged) = self.stage(changes)? {
                all_staged.push(staged);
            }
        }
        for staged in &all_staged {
            let DirectoryChanges { early_writes, removals, writes, .. } = staged.changes;
            self.move_all_into_place(staged, early_writes, 0)?;
            // Stale files are removed first: one may be where a new output needs a directory.
            for removal in removals {
                self.remove(staged, removal)
                    .map_err(|error| staged.commit_error("remove", &removal.name, &error))?;
            }
            self.move_all_into_place(staged, writes, early_writes.len())?;
        }
        // Regions are written last, so that hand-written files are the least likely to need a
        // rollback.
        for staged in &all_staged {
            let DirectoryChanges { early_writes, writes, regions, .. } = staged.changes;
            self.move_all_into_place(staged, regions, early_writes.len() + writes.len())?;
        }
        Ok(())
    }

    /// Writes all new contents of `changes` to a staging directory. Returns `None` if the changes
    /// are optional and their directory is read-only.
    fn stage<'a>(
        &mut self,
        changes: &'a DirectoryChanges,
    ) -> Result<Option<StagedChanges<'a>>, CommitError> {
        // The lock makes a predictable name safe, which saves every user from compiling `tempfile`.
        let staging_dir = changes.directory.join(format!("{STAGING_PREFIX}{}", std::process::id()));
        if let Err(error) = fs::create_dir(&staging_dir) {
            let is_read_only =
                matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem);
            return if changes.is_optional && is_read_only {
                Ok(None)
            } else {
                Err(CommitError::Other(io_error("write to", &changes.directory, &error)))
            };
        }
        self.staging_dirs.push(staging_dir.clone());
        let staged = StagedChanges { changes, staging_dir };
        for (index, FileWrite { name, bytes, precondition }) in changes.all_writes().enumerate() {
            let result = match precondition {
                Precondition::None | Precondition::Absent => {
                    stage(&staged.staged_path(index), bytes).map(drop)
                }
                Precondition::Unedited(_) => stage_with_permissions(
                    &staged.staged_path(index),
                    bytes,
                    &changes.directory.join(&**name),
                )
                .map(drop),
                Precondition::CopyOf(original) => {
                    stage_durably(&staged.staged_path(index), bytes, original)
                }
                Precondition::UneditedUserFile(_) => stage_durably(
                    &staged.staged_path(index),
                    bytes,
                    &changes.directory.join(&**name),
                ),
            };
            result.map_err(|error| staged.commit_error("write", name, &error))?;
        }
        Ok(Some(staged))
    }

    fn backup_path(&self, staged: &StagedChanges) -> PathBuf {
        staged.staging_dir.join(format!("old-{}", self.undo_steps.len()))
    }

    /// Moves a stale file to the staging directory, and removes the parent directories that this
    /// leaves empty.
    fn remove(
        &mut self,
        staged: &StagedChanges,
        Removal { name, exists, original }: &Removal,
    ) -> io::Result<()> {
        let directory = &staged.changes.directory;
        if *exists {
            let path = directory.join(name);
            let backup = self.backup_path(staged);
            rename(&path, &backup)?;
            self.undo_steps.push(UndoStep::Restore { backup: backup.clone(), path, written: None });
            if original
                .as_ref()
                .is_some_and(|original| backup.is_file() && !is_unedited(&backup, original))
            {
                return conflict();
            }
        }
        for parent in parents(name).rev().map(|parent| directory.join(parent)) {
            match fs::remove_dir(&parent) {
                Ok(()) => self.undo_steps.push(UndoStep::CreateDirectory(parent)),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// Removes `directory` and its subdirectories. Fails if any of them contains a file.
    fn remove_empty_tree(&mut self, directory: &Path) -> io::Result<()> {
        for entry in directory.read_dir()? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                self.remove_empty_tree(&entry.path())?;
            }
        }
        fs::remove_dir(directory)?;
        self.undo_steps.push(UndoStep::CreateDirectory(directory.to_owned()));
        Ok(())
    }

    /// Applies `writes`, the first of which was staged under `first_index`.
    fn move_all_into_place(
        &mut self,
        staged: &StagedChanges,
        writes: &[FileWrite],
        first_index: usize,
    ) -> Result<(), CommitError> {
        for (index, write) in (first_index..).zip(writes) {
            self.move_into_place(staged, index, write)
                .map_err(|error| staged.commit_error("write", &write.name, &error))?;
        }
        Ok(())
    }

    /// Checks the precondition of `write`, backs up the old file, and renames the staged file over
    /// it.
    fn move_into_place(
        &mut self,
        staged: &StagedChanges,
        index: usize,
        write: &FileWrite,
    ) -> io::Result<()> {
        let directory = &staged.changes.directory;
        for parent in parents(&write.name).map(|parent| directory.join(parent)) {
            if !parent.is_dir() {
                fs::create_dir(&parent)?;
                self.undo_steps.push(UndoStep::RemoveDirectory(parent));
            }
        }
        let path = directory.join(&*write.name);
        let old = path.symlink_metadata().ok();
        if old.as_ref().is_some_and(fs::Metadata::is_dir) {
            self.remove_empty_tree(&path)?;
        }
        if matches!(write.precondition, Precondition::Absent)
            && old.as_ref().is_some_and(fs::Metadata::is_file)
        {
            return conflict();
        }
        let backup = self.backup_path(staged);
        let existed = old.as_ref().is_some_and(|old| !old.is_dir());
        if existed {
            // A hard link keeps the old file with its timestamps, without the path ever being
            // empty.
            fs::hard_link(&path, &backup).or_else(|_| fs::copy(&path, &backup).map(drop))?;
        }
        let (Precondition::UneditedUserFile(original) | Precondition::Unedited(original)) =
            &write.precondition
        else {
            rename(&staged.staged_path(index), &path)?;
            self.undo_steps.push(if existed {
                UndoStep::Restore { backup, path, written: None }
            } else {
                UndoStep::RemoveFile(path)
            });
            return Ok(());
        };

        let Some(old) = old else { return conflict() };
        if !is_unedited(&path, original) || !FileStamp::from_metadata(&old).is_unchanged_at(&path) {
            return conflict();
        }
        rename(&staged.staged_path(index), &path)?;
        self.undo_steps.push(UndoStep::Restore {
            backup: backup.clone(),
            path,
            written: Some(write.bytes.to_vec()),
        });
        // Check once more: an editor that had the file open may have written to what is now the
        // backup.
        if old.is_symlink() || is_unedited(&backup, original) { Ok(()) } else { conflict() }
    }

    /// Deletes the backups on several threads, if there are many: deleting them takes a quarter of
    /// such a run. The backups that are left are removed with the staging directory.
    fn remove_backups(&self, threads: usize) {
        let count = threads.min(self.undo_steps.len() / MIN_BACKUPS_PER_THREAD);
        if count < 2 {
            return;
        }
        let chunk_length = self.undo_steps.len() / count;
        ThreadBudget::new(count).run_parallel(count, Limits::default(), &|thread_index| {
            for undo in &self.undo_steps[thread_index * chunk_length..][..chunk_length] {
                if let UndoStep::Restore { backup, .. } = undo {
                    let _ = fs::remove_file(backup);
                }
            }
        });
    }

    /// Undoes the steps in reverse order. Returns whether every backup could be restored.
    fn roll_back(&mut self) -> bool {
        let mut is_restored = true;
        while let Some(undo) = self.undo_steps.pop() {
            // Errors are ignored: the commit's own failure is reported, and the other steps may
            // still work.
            let _ = match undo {
                UndoStep::Restore { path, written: Some(written_bytes), .. }
                    if matches!(has_content(&path, &written_bytes), Ok(false)) =>
                {
                    Ok(())
                }
                UndoStep::Restore { backup, path, .. } => {
                    rename(&backup, &path).inspect_err(|_| is_restored = false)
                }
                // After a failed restore, a new file may be the only copy of a hand edit, so it
                // stays.
                UndoStep::RemoveFile(_) if !is_restored => Ok(()),
                UndoStep::RemoveFile(path) => fs::remove_file(path),
                UndoStep::RemoveDirectory(path) => fs::remove_dir(path),
                UndoStep::CreateDirectory(path) => fs::create_dir(path),
            };
        }
        is_restored
    }
}
