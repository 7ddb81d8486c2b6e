//! The format `files`: a record for each file that a glob matches.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, display_name};
use mist_base::span::Span;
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
