//! Finds the files of a `data` list, reads each in its format, and merges their values.

use super::cache::ParseCache;
use super::command::CommandCache;
use super::entry::DataEntry;
use super::formats::files;
use super::input::DataFile;
use super::registry::{Format, FormatReader};
use super::repeats::{LoadedFiles, has_list_items};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{
    FileSearch, FileType, GlobMatches, Session, file_stem, glob_syntax_warning, is_glob,
};
use mist_base::span::Located;
use mist_base::timings::{self, WorkKind};
use mist_base::value::Value;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The files that are read together into one value. This is a single file, except in the formats
/// `files` and `blocks`.
struct FileBatch<'a> {
    format: &'static Format,
    files: Vec<(PathBuf, &'a DataEntry)>,
    /// The entry of the first file. For an empty listing, it is the entry that matched nothing.
    entry: &'a DataEntry,
}

/// Where loaded data is kept, so that groups which share a file or a command load it once.
pub(crate) struct DataCaches {
    pub parsed: Arc<ParseCache>,
    /// `None` if no command may run. The entries with a `command` are then skipped.
    pub commands: Option<Arc<CommandCache>>,
}

/// Merges the files of `entries` into `data`. Errors are reported to `session`, so that one run
/// shows those of every file. `loaded` has the files that `data` already holds.
pub(crate) fn merge_files(
    entries: &[DataEntry],
    data: &mut Value,
    loaded: &mut LoadedFiles,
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
            Ok((name, value)) => {
                if batch.entry.command.is_none() && has_list_items(&value) {
                    for (path, entry) in &batch.files {
                        loaded.add(path, entry, batch.format, name.as_deref(), session);
                    }
                }
                data.merge(&match name {
                    Some(name) => value.nested_under(&name),
                    None => value,
                });
            }
            Err(problem) => session.report(problem),
        }
        session.vfs.command_output = None;
        if !session.is_within_memory_limit() {
            break;
        }
    }
}

/// Finds the files of `entry`, and adds each to a new batch or to the last one.
fn add_batches<'a>(
    entry: &'a DataEntry,
    batches: &mut Vec<FileBatch<'a>>,
    session: &mut Session,
) -> Result<()> {
    let Located { value: pattern, span } = &entry.path;
    if entry.command.is_some() {
        let format = entry.format_of(Path::new(pattern))?;
        check_keys(entry, format)?;
        batches.push(FileBatch { format, files: vec![(pattern.into(), entry)], entry });
        return Ok(());
    }
    let mut paths = matching_paths(entry, session)?;
    if let Some(format) = entry.format.filter(|format| format.lists_files()) {
        check_keys(entry, format)?;
        files::warn_of_unfetched_submodules(&entry.path, session);
        if !is_glob(pattern) {
            paths.retain(|path| session.depend_on_if_present(path));
        }
        let files = paths.into_iter().map(|path| (path, entry)).collect();
        batches.push(FileBatch { format, files, entry });
        return Ok(());
    }
    if paths.is_empty() {
        let others = if entry.exclude.is_empty() { "" } else { ", apart from any in `exclude`" };
        return Err(Problem::new(format!("no file matches `{pattern}`{others}"), *span));
    }
    for path in paths {
        let format = entry.format_of(&path)?;
        check_keys(entry, format)?;
        let is_concatenated = matches!(format.reader(*span)?, FormatReader::Concatenated(_));
        match batches.last_mut() {
            Some(last)
                if is_concatenated
                    && last.entry.command.is_none()
                    && last.format.name == format.name
                    && last.entry.name == entry.name =>
            {
                last.files.push((path, entry));
            }
            _ => batches.push(FileBatch { format, files: vec![(path, entry)], entry }),
        }
    }
    Ok(())
}

/// Expands an entry's `path`. A path that is not a glob is returned even if it does not exist.
fn matching_paths(entry: &DataEntry, session: &mut Session) -> Result<Vec<PathBuf>> {
    let path = &entry.path;
    let Located { value: pattern, span } = path;
    let literal = Path::new(pattern);
    if is_glob(pattern) {
        // A path with brackets may be a literal file name, so an existing file wins over the glob.
        if !session.vfs.exists(literal) {
            let search = FileSearch::from_manifest_glob(path)?.excluding(&entry.exclude);
            let files = session.vfs.find(search, *span)?;
            session.problems.extend(glob_syntax_warning(path, GlobMatches::of(&files)));
            return Ok(files);
        }
    } else if session.vfs.file_type(literal) == Some(FileType::Directory) {
        return Err(Problem::new(format!("`{pattern}` is a directory"), *span)
            .help(format!("name its files with a glob, such as `{pattern}/*.toml`")));
    } else if !session.vfs.exists(literal) {
        session.problems.extend(glob_syntax_warning(path, GlobMatches::None));
    }
    Ok(vec![literal.to_owned()])
}

/// Rejects any key of `entry` that neither `format` nor the entry's `content` format takes.
fn check_keys(entry: &DataEntry, format: &Format) -> Result<()> {
    let content_format = entry.content.filter(|_| format.lists_files()).unwrap_or(format);
    match entry
        .format_keys
        .iter()
        .find(|key| !format.takes(&key.value) && !content_format.takes(&key.value))
    {
        Some(key) => Err(content_format.unsupported_key(key)),
        None => Ok(()),
    }
}

fn data_file<'a>((path, entry): &'a (PathBuf, &DataEntry)) -> DataFile<'a> {
    DataFile {
        path,
        encoding: entry.encoding,
        options: &entry.options,
        entry_span: entry.path.span,
    }
}

impl FileBatch<'_> {
    /// Reads the batch, and returns its name and its value. A value without a name is a table to
    /// merge into the top level of the data.
    fn load(
        &self,
        cache: &ParseCache,
        commands: Option<&CommandCache>,
        session: &mut Session,
    ) -> Result<(Option<String>, Value)> {
        let reader = self.format.reader(self.entry.path.span)?;
        if let (Some(command), Some(commands)) = (&self.entry.command, commands) {
            session.vfs.command_output =
                Some(commands.get(command, self.entry.path.span, session)?);
        }
        let inputs: Vec<DataFile> = self.files.iter().map(data_file).collect();
        let value = match (reader, &inputs[..]) {
            (FormatReader::Listing, _) => self.list_files(&inputs, cache, session)?,
            (FormatReader::Concatenated(read), [_, _, ..]) => {
                let _timer = timings::start(WorkKind::Data, || self.entry.path.value.clone());
                read(&inputs, session)?
            }
            _ => cache.read(self.format, &inputs[0], session)?,
        };
        if let Some(name) = &self.entry.name {
            return Ok((Some(name.clone()), value));
        }
        let name = match (reader, inputs.first()) {
            (FormatReader::Named(_, name), Some(input)) => name(&value, input.path),
            (FormatReader::File(_), Some(input)) if value.as_list().is_some() => {
                file_stem(input.path)
            }
            _ if value.as_table().is_some() => return Ok((None, value)),
            _ => {
                let message =
                    format!("the file holds {}, not a table or a list", value.describe_type());
                return Err(Problem::new(message, value.span).help(
                    "to give that value a name, write { path = \"…\", as = \"name\" } in `data`",
                ));
            }
        };
        Ok((Some(name), value))
    }

    /// Builds the value of the format `files`: a list with a record for each file.
    fn list_files(
        &self,
        inputs: &[DataFile],
        cache: &ParseCache,
        session: &mut Session,
    ) -> Result<Value> {
        let mut records = Vec::new();
        for input in inputs {
            let mut record = files::record(input.path, input.entry_span, session)?;
            let mut span = input.entry_span;
            if let Some(format) = self.entry.content {
                match cache.read(format, input, session) {
                    Ok(content) => {
                        span = content.span;
                        record.set("content", input.entry_span, content);
                    }
                    Err(problem) if !session.is_within_memory_limit() => return Err(problem),
                    Err(problem) => session.report(problem),
                }
            }
            records.push(Value::table(record, span));
        }
        Ok(Value::list(records, self.entry.path.span))
    }
}
