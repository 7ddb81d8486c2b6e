//! The format `files`, which gives a record for each file that a glob matches.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileSearch, Session, display_path, normalise_lexically};
use mist_base::span::{Located, Span};
use mist_base::value::{Table, Value};
use std::ffi::OsStr;
use std::path::Path;

/// Builds the record for the file at `path`, with the parts of its name. All its values get `span`.
pub(crate) fn record(path: &Path, span: Span, session: &Session) -> Result<Table> {
    let display_path = display_path(path);
    if path.to_str().is_none() {
        return Err(Problem::new(
            format!("the name of `{display_path}` is not valid Unicode"),
            span,
        ));
    }
    let directory = session.vfs.directory_name(path.parent().unwrap_or(Path::new("")));
    let part = |part: Option<&OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    let mut record = Table::with_capacity(6);
    for (key, text) in &[
        ("path", display_path),
        ("folder", directory),
        ("name", part(path.file_name())),
        ("stem", part(path.file_stem())),
        ("extension", part(path.extension())),
    ] {
        record.set(key, span, Value::string(text, span));
    }
    Ok(record)
}

/// Warns if `glob` reaches into a git submodule that has not been fetched. Such a submodule is an
/// empty directory, so the list of files would silently be incomplete.
pub(crate) fn warn_of_unfetched_submodules(glob: &Located<String>, session: &mut Session) {
    let Ok(search) = FileSearch::from_glob(&glob.value) else { return };
    let Some(base) = session.vfs.disk_path(&search.base).map(|base| normalise_lexically(&base))
    else {
        return;
    };
    for repository in base.ancestors() {
        for line in
            std::fs::read_to_string(repository.join(".gitmodules")).unwrap_or_default().lines()
        {
            let Some((_, path)) = line.split_once('=').filter(|(key, _)| key.trim() == "path")
            else {
                continue;
            };
            let directory = repository.join(path.trim().trim_matches('"'));
            let is_searched = base.starts_with(&directory)
                || directory.strip_prefix(&base).is_ok_and(|rest| search.could_match_below(rest));
            if is_searched && directory.read_dir().is_ok_and(|mut entries| entries.next().is_none())
            {
                let message = format!(
                    "`{}` is a submodule that has not been fetched",
                    session.vfs.display_name(&directory)
                );
                session.warn(
                    Problem::new(message, glob.span).help("run `git submodule update --init`"),
                );
            }
        }
    }
}
