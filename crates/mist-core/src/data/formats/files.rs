//! The format `files`: a record for each file that a glob matches.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Search, Session, display_name, simplify};
use mist_base::span::{Located, Span};
use mist_base::value::{Table, Value};
use std::ffi::OsStr;
use std::path::Path;

pub(crate) fn describe(path: &Path, at: Span, session: &Session) -> Result<Table> {
    let shown = display_name(path);
    if path.to_str().is_none() {
        return Err(Problem::new(format!("the name of `{shown}` is not Unicode"), at));
    }
    let folder = session.vfs.directory_name(path.parent().unwrap_or(Path::new("")));
    let part = |part: Option<&OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    let mut record = Table::with_capacity(6);
    for (key, text) in &[
        ("path", shown),
        ("folder", folder),
        ("name", part(path.file_name())),
        ("stem", part(path.file_stem())),
        ("extension", part(path.extension())),
    ] {
        record.set(key, at, Value::string(text, at));
    }
    Ok(record)
}

pub(crate) fn warn_if_unfetched(glob: &Located<String>, session: &mut Session) {
    let Ok(search) = Search::glob(&glob.value) else { return };
    let Some(base) = session.vfs.on_disk(&search.base).map(|base| simplify(&base)) else {
        return;
    };
    for top in base.ancestors() {
        for line in std::fs::read_to_string(top.join(".gitmodules")).unwrap_or_default().lines() {
            let Some((_, path)) = line.split_once('=').filter(|(key, _)| key.trim() == "path")
            else {
                continue;
            };
            let folder = top.join(path.trim().trim_matches('"'));
            let is_searched = base.starts_with(&folder)
                || folder.strip_prefix(&base).is_ok_and(|rest| search.enters(rest));
            if is_searched && folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
                let message = format!(
                    "`{}` is a submodule that has not been fetched",
                    session.vfs.name_of(&folder)
                );
                session.warn(
                    Problem::new(message, glob.span).help("run `git submodule update --init`"),
                );
            }
        }
    }
}
