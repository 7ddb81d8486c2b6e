//! Carrying out a plan, so that a failure changes nothing and a kill loses nothing.
//!
//! All new content is written to a staging folder first, which is where a full disk shows. The
//! rest is renames, each with its undo. While they run, the list names the old and the new files
//! alike, so the run after a kill can finish the job.

use super::ledger::{self, Ledger};
use super::plan::Plan;
use super::replace::{rename, stage};
use super::{Status, failure};
use crate::diagnostic::Diagnostic;
use crate::evaluate::name::parents;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

const STAGING: &str = ".mist-tmp-";

pub(crate) fn commit(plan: &Plan, folder: &Path) -> Result<(), Diagnostic> {
    remove_litter(folder);
    let both = Ledger::new([plan.old.entries(), plan.new.entries()].concat());
    let first_list = both.to_text();
    let last_list = plan.new.to_text();
    let mut writes: Vec<(&str, &str)> = Vec::new();
    if both != plan.old {
        writes.push((ledger::FILE, &first_list));
    }
    let removals_after = writes.len();
    let changed = plan.outputs.iter().filter(|(_, status)| *status != Status::Unchanged);
    writes.extend(changed.map(|(output, _)| (output.name.as_str(), output.text.as_str())));
    if both != plan.new {
        writes.push((ledger::FILE, &last_list));
    }
    if writes.is_empty() {
        return Ok(());
    }
    // The lock makes a plain name safe, which saves every user from compiling `tempfile`.
    let staging = folder.join(format!("{STAGING}{}", std::process::id()));
    fs::create_dir(&staging).map_err(|error| failure("write to", folder, &error))?;
    let mut journal = Journal { folder, staging: &staging, undos: Vec::new() };
    let outcome = journal.run(&writes, removals_after, &plan.stale);
    if outcome.is_err() {
        journal.roll_back();
    }
    // If this fails, the next run tries again.
    let _ = fs::remove_dir_all(staging);
    outcome
}

/// The staging folders of runs that were killed. The lock rules out a live one.
fn remove_litter(folder: &Path) {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(STAGING) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

enum Undo {
    Restore { backup: PathBuf, path: PathBuf },
    RemoveFile(PathBuf),
    RemoveFolder(PathBuf),
    CreateFolder(PathBuf),
}

struct Journal<'a> {
    folder: &'a Path,
    staging: &'a Path,
    undos: Vec<Undo>,
}

impl Journal<'_> {
    fn run(
        &mut self,
        writes: &[(&str, &str)],
        removals_after: usize,
        stale: &[(String, bool)],
    ) -> Result<(), Diagnostic> {
        let folder = self.folder;
        let staging = self.staging;
        let staged = |position: usize| staging.join(position.to_string());
        for (position, (name, text)) in writes.iter().enumerate() {
            stage(&staged(position), text.as_bytes())
                .map_err(|error| failure("write", &folder.join(name), &error))?;
        }
        for (position, (name, _)) in writes.iter().enumerate() {
            // Stale files go first: one may stand where a new output needs a folder.
            for (name, exists) in if position == removals_after { stale } else { &[] } {
                self.remove(name, *exists)
                    .map_err(|error| failure("remove", &folder.join(name), &error))?;
            }
            self.place(&staged(position), name)
                .map_err(|error| failure("write", &folder.join(name), &error))?;
        }
        Ok(())
    }

    fn backup_path(&self) -> PathBuf {
        self.staging.join(format!("old-{}", self.undos.len()))
    }

    fn remove(&mut self, name: &str, exists: bool) -> io::Result<()> {
        if exists {
            let path = self.folder.join(name);
            let backup = self.backup_path();
            rename(&path, &backup)?;
            self.undos.push(Undo::Restore { backup, path });
        }
        for parent in parents(name).rev().map(|parent| self.folder.join(parent)) {
            match fs::remove_dir(&parent) {
                Ok(()) => self.undos.push(Undo::CreateFolder(parent)),
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(_) => break,
            }
        }
        Ok(())
    }

    fn place(&mut self, staged: &Path, name: &str) -> io::Result<()> {
        for parent in parents(name).map(|parent| self.folder.join(parent)) {
            if !parent.is_dir() {
                fs::create_dir(&parent)?;
                self.undos.push(Undo::RemoveFolder(parent));
            }
        }
        let path = self.folder.join(name);
        let backup = self.backup_path();
        let existed = path.is_file();
        if existed {
            // A link keeps the old file, times and all, without ever leaving its place empty.
            fs::hard_link(&path, &backup).or_else(|_| fs::copy(&path, &backup).map(drop))?;
        }
        rename(staged, &path)?;
        self.undos.push(if existed {
            Undo::Restore { backup, path }
        } else {
            Undo::RemoveFile(path)
        });
        Ok(())
    }

    fn roll_back(self) {
        for undo in self.undos.into_iter().rev() {
            // The first failure is the one to report, and the other steps are still worth trying.
            let _ = match undo {
                Undo::Restore { backup, path } => rename(&backup, &path),
                Undo::RemoveFile(path) => fs::remove_file(path),
                Undo::RemoveFolder(path) => fs::remove_dir(path),
                Undo::CreateFolder(path) => fs::create_dir(path),
            };
        }
    }
}
