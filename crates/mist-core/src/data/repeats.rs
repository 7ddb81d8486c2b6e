//! Warns when two entries of `data` load the same file, so that its records are there twice.

use super::entry::DataEntry;
use super::input::FormatOptions;
use super::registry::Format;
use mist_base::diagnostic::Problem;
use mist_base::input::{Encoding, Session, normalise_lexically};
use mist_base::span::Span;
use mist_base::value::Value;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// A file, with the name that its value has and everything that decides how it is read.
#[derive(Clone, PartialEq, Eq, Hash)]
struct LoadKey {
    path: PathBuf,
    name: Option<String>,
    format: &'static str,
    content: Option<&'static str>,
    encoding: Encoding,
    options: FormatOptions,
}

/// The files whose lists have been merged into one group's data.
#[derive(Clone, Default)]
pub(crate) struct LoadedFiles {
    /// The span of the entry that first loaded each file.
    first_entries: HashMap<LoadKey, Span>,
    /// The span of the last entry that got a warning. A glob gets one for all its files.
    last_warned: Option<Span>,
}

impl LoadedFiles {
    /// Records that `entry` has loaded `path` under `name`, and warns if an earlier entry has too.
    pub(super) fn add(
        &mut self,
        path: &Path,
        entry: &DataEntry,
        format: &Format,
        name: Option<&str>,
        session: &mut Session,
    ) {
        let key = LoadKey {
            path: normalise_lexically(session.vfs.disk_path(path).as_deref().unwrap_or(path)),
            name: name.map(str::to_owned),
            format: format.name,
            content: entry.content.map(|content| content.name),
            encoding: entry.encoding,
            options: entry.options.clone(),
        };
        let span = entry.path.span;
        let Some(&first) = self.first_entries.get(&key) else {
            self.first_entries.insert(key, span);
            return;
        };
        if self.last_warned.replace(span) != Some(span) {
            let file = session.vfs.display_name(path);
            let message = format!("`{file}` is loaded twice, so its records are repeated");
            let help =
                "remove one of the two entries, or narrow a glob so that it leaves the file out";
            session.warn(
                Problem::new(message, span).help(help).note("it is first loaded here", first),
            );
        }
    }
}

/// Whether merging `value` twice repeats anything. Only lists append, so a file without one may
/// well be named again after a glob, to give it the last word.
pub(super) fn has_list_items(value: &Value) -> bool {
    match value.as_list() {
        Some(items) => !items.is_empty(),
        None => value.entries().any(|entry| has_list_items(entry.value)),
    }
}
