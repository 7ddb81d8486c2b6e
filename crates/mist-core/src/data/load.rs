//! Finding the files of a group's `data`, reading each in its format, and merging them.

use super::cache::ParseCache;
use super::command::CommandCache;
use super::entry::DataEntry;
use super::formats::files;
use super::input::DataFile;
use super::registry::{Format, Reader};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileType, Search, Session, is_glob, stem};
use mist_base::span::Located;
use mist_base::value::Value;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Files that give one value.
struct Batch<'a> {
    format: &'static Format,
    files: Vec<(PathBuf, &'a DataEntry)>,
    /// The entry of the first file, or the one that found none.
    entry: &'a DataEntry,
}

/// Where loaded data is kept, so that groups which share a file or a command load it once.
pub(crate) struct DataCaches {
    pub parsed: Arc<ParseCache>,
    /// `None` if no command may run. The entries with a `command` are then skipped.
    pub commands: Option<Arc<CommandCache>>,
}

/// Merges the files of `entries` into `data`. Errors are reported to `session`, so that one run
/// shows those of every file.
pub(crate) fn merge_files(
    entries: &[DataEntry],
    data: &mut Value,
    caches: &DataCaches,
    session: &mut Session,
) {
    let commands = caches.commands.as_deref();
    let mut batches = Vec::new();
    for entry in entries.iter().filter(|entry| entry.command.is_none() || commands.is_some()) {
        if let Err(problem) = add_batches(entry, &mut batches, session) {
            session.report(problem);
        }
    }
    for batch in &batches {
        match batch.load(&caches.parsed, commands, session) {
            Ok(value) => data.merge(&value),
            Err(problem) => session.report(problem),
        }
        session.vfs.command_output = None;
        if !session.has_memory() {
            break;
        }
    }
}

fn add_batches<'a>(
    entry: &'a DataEntry,
    batches: &mut Vec<Batch<'a>>,
    session: &mut Session,
) -> Result<()> {
    let Located { value: written, span } = &entry.path;
    if entry.command.is_some() {
        let format = entry.format_of(Path::new(written))?;
        check_keys(entry, format)?;
        batches.push(Batch { format, files: vec![(written.into(), entry)], entry });
        return Ok(());
    }
    let mut paths = matches(&entry.path, session)?;
    if let Some(format) = entry.format.filter(|format| format.lists_files()) {
        check_keys(entry, format)?;
        files::warn_if_unfetched(&entry.path, session);
        if !is_glob(written) {
            paths.retain(|path| session.note_presence(path));
        }
        let files = paths.into_iter().map(|path| (path, entry)).collect();
        batches.push(Batch { format, files, entry });
        return Ok(());
    }
    if paths.is_empty() {
        return Err(Problem::new(format!("no file matches `{written}`"), *span));
    }
    for path in paths {
        let format = entry.format_of(&path)?;
        check_keys(entry, format)?;
        let joins = matches!(format.reader(*span)?, Reader::Joining(_));
        match batches.last_mut() {
            Some(last)
                if joins
                    && last.entry.command.is_none()
                    && last.format.name == format.name
                    && last.entry.name == entry.name =>
            {
                last.files.push((path, entry));
            }
            _ => batches.push(Batch { format, files: vec![(path, entry)], entry }),
        }
    }
    Ok(())
}

fn matches(path: &Located<String>, session: &mut Session) -> Result<Vec<PathBuf>> {
    let Located { value: written, span } = path;
    let literal = Path::new(written);
    if is_glob(written) {
        // Brackets are as likely to be part of a file's name as of a glob.
        if !session.vfs.exists(literal) {
            return session.vfs.find(Search::written(path)?, *span);
        }
    } else if session.vfs.probe(literal) == Some(FileType::Directory) {
        return Err(Problem::new(format!("`{written}` is a folder"), *span)
            .help(format!("name its files with a glob, such as `{written}/*.toml`")));
    }
    Ok(vec![literal.to_owned()])
}

fn check_keys(entry: &DataEntry, format: &Format) -> Result<()> {
    let reading = entry.content.filter(|_| format.lists_files()).unwrap_or(format);
    match entry.keys.iter().find(|key| !format.takes(&key.value) && !reading.takes(&key.value)) {
        Some(key) => Err(reading.unsupported_key(key)),
        None => Ok(()),
    }
}

fn input<'a>((path, entry): &'a (PathBuf, &DataEntry)) -> DataFile<'a> {
    DataFile { path, encoding: entry.encoding, options: &entry.options, at: entry.path.span }
}

impl Batch<'_> {
    /// The value, where it merges.
    fn load(
        &self,
        cache: &ParseCache,
        commands: Option<&CommandCache>,
        session: &mut Session,
    ) -> Result<Value> {
        let reader = self.format.reader(self.entry.path.span)?;
        if let (Some(command), Some(commands)) = (&self.entry.command, commands) {
            session.vfs.command_output =
                Some(commands.get(command, self.entry.path.span, session)?);
        }
        let inputs: Vec<DataFile> = self.files.iter().map(input).collect();
        let value = match (reader, &inputs[..]) {
            (Reader::Listing, _) => self.list(&inputs, cache, session)?,
            (Reader::Joining(read), [_, _, ..]) => read(&inputs, session)?,
            _ => cache.read(self.format, &inputs[0], session)?,
        };
        if let Some(name) = &self.entry.name {
            return Ok(value.under(name));
        }
        let name = match (reader, inputs.first()) {
            (Reader::Named(_, name), Some(input)) => name(&value, input.path),
            (Reader::File(_), Some(input)) if value.as_list().is_some() => stem(input.path),
            _ if value.as_table().is_some() => return Ok(value),
            _ => {
                let message = format!("the file holds {}, not a table or a list", value.describe());
                return Err(Problem::new(message, value.span).help(
                    "to give that value a name, write { path = \"…\", as = \"name\" } in `data`",
                ));
            }
        };
        Ok(value.under(&name))
    }

    fn list(
        &self,
        inputs: &[DataFile],
        cache: &ParseCache,
        session: &mut Session,
    ) -> Result<Value> {
        let mut records = Vec::new();
        for input in inputs {
            let mut record = files::describe(input.path, input.at, session)?;
            let mut span = input.at;
            if let Some(format) = self.entry.content {
                match cache.read(format, input, session) {
                    Ok(content) => {
                        span = content.span;
                        record.set("content", input.at, content);
                    }
                    Err(problem) if !session.has_memory() => return Err(problem),
                    Err(problem) => session.report(problem),
                }
            }
            records.push(Value::table(record, span));
        }
        Ok(Value::list(records, self.entry.path.span))
    }
}
