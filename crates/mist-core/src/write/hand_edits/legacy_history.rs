//! The folder `.mist-local`, in which earlier releases kept the memory and the copies. It is still
//! read, and is moved to the store where it is in Cargo's way.

use super::history::{History, OLD_FILE, OLD_FOLDER, create_store};
use crate::data::formats::toml;
use crate::write::transaction::{Failure, commit};
use crate::write::util::{failure, shown};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{Search, Session, display_name};
use mist_base::value::Value;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The memory, and what kept the folder out of git and of the package that wrote it.
const OWN_FILES: [&str; 3] = [OLD_FILE, ".gitignore", "Cargo.toml"];
const MOST_NAMED: usize = 20;

/// Whether `folder` has one that a workspace takes for a member, or that a package would include.
pub(crate) fn is_in_the_way(folder: &Path) -> bool {
    let old = folder.join(OLD_FOLDER);
    if !old.symlink_metadata().is_ok_and(|found| found.is_dir()) {
        return false;
    }
    folder.ancestors().any(|root| {
        let mut session = Session::at(root);
        let Ok(manifest) =
            session.limits.with_stack(|| toml::read(Path::new("Cargo.toml"), &mut session))
        else {
            return false;
        };
        let members =
            manifest.get("workspace").and_then(|workspace| workspace.get("members")?.as_list());
        let inside = old.strip_prefix(root).unwrap_or(&old);
        let is_matched = |member: &str| {
            let Ok(mut search) = Search::glob(member.trim_start_matches("./")) else {
                return false;
            };
            search.sees_hidden = true;
            inside.strip_prefix(&search.base).is_ok_and(|rest| search.matches(rest))
        };
        let has_include =
            manifest.get("package").is_some_and(|package| package.get("include").is_some());
        members.unwrap_or_default().iter().filter_map(Value::as_str).any(is_matched)
            || (has_include && !old.join("Cargo.toml").exists())
    })
}

/// Moves that of `folder`, which has no links, to the store. The result is a warning that says so.
pub fn move_away(folder: &Path) -> Result<Diagnostic, Diagnostic> {
    let old = folder.join(OLD_FOLDER);
    let unmovable = |error: io::Error| failure("move", &old, &error);
    // Otherwise the copies would go to the very folder that is then removed.
    create_store(folder).map_err(unmovable)?;
    let mut memory = History::new(folder);
    memory.gather();
    let copies = memory.folder_for_copies()?;
    let store = copies.parent().unwrap_or(&copies);
    let mut message =
        format!("`{}` was in Cargo's way, and has moved to `{}`", shown(&old), shown(store));
    let mut files = Vec::new();
    list(&old, &mut files).map_err(unmovable)?;
    files.retain(|file| !OWN_FILES.iter().any(|name| *file == old.join(name)));
    for (position, file) in files.iter().enumerate() {
        let name = display_name(file.strip_prefix(folder).unwrap_or(file));
        let copy = memory.keep(&name, fs::read(file).map_err(unmovable)?)?;
        if position < MOST_NAMED {
            message += &format!("\nan earlier copy is now `{}`", shown(&copy));
        }
    }
    if let Err(Failure::Conflict(error) | Failure::Other(error)) =
        commit::commit(memory.into_changes().as_slice(), &[], 1)
    {
        return Err(error);
    }
    fs::remove_dir_all(&old).map_err(unmovable)?;
    Ok(Diagnostic::error(DiagnosticKind::Output, message, None).into_warning())
}

fn list(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            list(&entry.path(), files)?;
        } else {
            files.push(entry.path());
        }
    }
    Ok(())
}
