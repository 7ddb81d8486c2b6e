//! Migrates `.mist-local`, the directory in which earlier releases kept the history and the copies
//! of hand edits. It is still read, and is only moved to the store if it interferes with Cargo.

use super::history::{History, LEGACY_DIRECTORY, LEGACY_FILE_NAME, create_store};
use crate::data::formats::toml;
use crate::write::transaction::{CommitError, commit};
use crate::write::util::{io_error, path_for_message};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{FileSearch, Session, display_path};
use mist_base::value::Value;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The files in `.mist-local` that are not copies of hand edits: the hashes, and the two markers
/// that kept the directory out of git and out of `cargo package`.
const BOOKKEEPING_FILES: [&str; 3] = [LEGACY_FILE_NAME, ".gitignore", "Cargo.toml"];
/// How many of the moved copies the warning lists by their new paths.
const MAX_COPIES_NAMED: usize = 20;

/// Whether `directory` has a `.mist-local` that a workspace would take for a member, or that a
/// package would include.
pub(crate) fn interferes_with_cargo(directory: &Path) -> bool {
    let legacy_dir = directory.join(LEGACY_DIRECTORY);
    if !legacy_dir.symlink_metadata().is_ok_and(|metadata| metadata.is_dir()) {
        return false;
    }
    directory.ancestors().any(|root| {
        let mut session = Session::in_directory(root);
        let Ok(manifest) = session
            .limits
            .with_large_stack(|| toml::read_config(Path::new("Cargo.toml"), &mut session))
        else {
            return false;
        };
        let members =
            manifest.get("workspace").and_then(|workspace| workspace.get("members")?.as_list());
        let inside = legacy_dir.strip_prefix(root).unwrap_or(&legacy_dir);
        let is_matched = |member: &str| {
            let Ok(mut search) = FileSearch::from_glob(member.trim_start_matches("./")) else {
                return false;
            };
            search.include_hidden = true;
            inside.strip_prefix(&search.base).is_ok_and(|rest| search.matches(rest))
        };
        let has_include =
            manifest.get("package").is_some_and(|package| package.get("include").is_some());
        members.unwrap_or_default().iter().filter_map(Value::as_str).any(is_matched)
            || (has_include && !legacy_dir.join("Cargo.toml").exists())
    })
}

/// Moves the `.mist-local` of `directory` to the store, and returns a warning that says so.
/// `directory` has its symlinks resolved.
pub fn move_to_store(directory: &Path) -> Result<Diagnostic, Diagnostic> {
    let legacy_dir = directory.join(LEGACY_DIRECTORY);
    let move_error = |error: io::Error| io_error("move", &legacy_dir, &error);
    // Fail if there is no store, or the copies would fall back to the very directory that is
    // removed below.
    create_store(directory).map_err(move_error)?;
    let mut history = History::new(directory);
    history.mark_for_rewrite();
    let copies = history.copies_directory()?;
    let store = copies.parent().unwrap_or(&copies);
    let mut message = format!(
        "`{}` interfered with Cargo, and was moved to `{}`",
        path_for_message(&legacy_dir),
        path_for_message(store)
    );
    let mut files = Vec::new();
    list_files(&legacy_dir, &mut files).map_err(move_error)?;
    files.retain(|file| !BOOKKEEPING_FILES.iter().any(|name| *file == legacy_dir.join(name)));
    for (index, file) in files.iter().enumerate() {
        let name = display_path(file.strip_prefix(directory).unwrap_or(file));
        let copy = history.keep_copy(&name, fs::read(file).map_err(move_error)?)?;
        if index < MAX_COPIES_NAMED {
            message += &format!("\nan earlier copy is now `{}`", path_for_message(&copy));
        }
    }
    if let Err(CommitError::Conflict(error) | CommitError::Other(error)) =
        commit::commit(history.into_changes().as_slice(), &[], 1)
    {
        return Err(error);
    }
    fs::remove_dir_all(&legacy_dir).map_err(move_error)?;
    Ok(Diagnostic::error(DiagnosticKind::Output, message, None).into_warning())
}

/// Appends the paths of all files below `directory` to `files`.
fn list_files(directory: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in directory.read_dir()? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            list_files(&entry.path(), files)?;
        } else {
            files.push(entry.path());
        }
    }
    Ok(())
}
