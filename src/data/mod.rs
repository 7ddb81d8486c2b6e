//! From a group's data files to one value.

mod csv;
#[cfg(any(feature = "rust-source", feature = "cpp-source"))]
mod declarations;
mod format;
mod json;
pub mod toml;
pub mod values;
#[cfg(feature = "yaml")]
mod yaml;

pub use format::Format;
pub use json::utf16_escape;

use crate::context::Context;
use crate::diagnostic::{Problem, Result, list};
use crate::source::{Encoding, Entry, Inputs, Located, Search, Source, Span, is_glob, stem};
use crate::value::{Map, Value};
use std::path::{Path, PathBuf};

/// One item of a group's `data`.
pub struct DataEntry {
    pub path: Located<String>,
    pub key: Option<String>,
    pub format: Option<&'static Format>,
    pub encoding: Encoding,
}

/// Files that several groups read are parsed once.
#[derive(Default)]
pub struct Cache(Map<(Encoding, Value, Inputs)>);

/// Merges the files of `entries` into `data`. Errors are noted in `context`, so that one run
/// shows those of every file.
pub fn merge_files(
    entries: &[DataEntry],
    data: &mut Value,
    cache: &mut Cache,
    context: &mut Context,
) {
    let mut files = Vec::new();
    for entry in entries {
        if let Err(problem) = expand(entry, &mut files, context) {
            context.problems.push(problem);
        }
    }
    let joined = |a: &DataFile, b: &DataFile| {
        a.format.is_blocks() && b.format.is_blocks() && a.entry.key == b.entry.key
    };
    for run in files.chunk_by(joined) {
        let loaded = match run {
            [file] => file.load(cache, context),
            _ => load_joined(run, context),
        };
        match loaded.and_then(|value| run[0].place(value)) {
            Ok(value) => data.merge(&value),
            Err(problem) => context.problems.push(problem),
        }
    }
}

struct DataFile<'a> {
    path: PathBuf,
    format: &'static Format,
    entry: &'a DataEntry,
}

fn expand<'a>(
    entry: &'a DataEntry,
    files: &mut Vec<DataFile<'a>>,
    context: &mut Context,
) -> Result<()> {
    let Located { value: written, span } = &entry.path;
    let literal = Path::new(written);
    let mut paths = vec![literal.to_owned()];
    if is_glob(written) {
        // Brackets are as likely to be part of a file's name as of a glob.
        if !context.sources.exists(literal) {
            let bad_glob =
                |why| Problem::new(format!("`{written}` is not a valid glob: {why}"), *span);
            paths = context.sources.find(Search::glob(written).map_err(bad_glob)?, *span)?;
        }
    } else if context.sources.probe(literal) == Some(Entry::Folder) {
        return Err(Problem::new(format!("`{written}` is a folder"), *span)
            .help(format!("name its files with a glob, such as `{written}/*.toml`")));
    }
    if paths.is_empty() {
        return Err(Problem::new(format!("no file matches `{written}`"), *span));
    }
    for path in paths {
        let Some(format) = entry.format.or_else(|| Format::of(&path)) else {
            let name = crate::source::display_name(&path);
            return Err(Problem::new(format!("cannot tell the format of `{name}`"), *span).help(
                format!(
                    "write {{ path = \"{written}\", format = \"…\" }} with one of {}",
                    list(&Format::names())
                ),
            ));
        };
        files.push(DataFile { path, format, entry });
    }
    Ok(())
}

fn load_joined(files: &[DataFile], context: &mut Context) -> Result<Value> {
    let mut sources = Vec::new();
    for file in files {
        sources.push(file.read(context)?);
    }
    values::parse_blocks(&sources)
}

impl DataFile<'_> {
    fn read(&self, context: &mut Context) -> Result<Source> {
        context.sources.read(&self.path, self.entry.encoding, self.entry.path.span)
    }

    fn load(&self, cache: &mut Cache, context: &mut Context) -> Result<Value> {
        let key = format!("{} {:?}", self.format.name, self.path);
        if let Some((encoding, value, inputs)) = cache.0.get(&key)
            && *encoding == self.entry.encoding
        {
            context.sources.record(inputs);
            return Ok(value.clone());
        }
        let reader = self.format.reader(self.entry.path.span)?;
        let source = self.read(context)?;
        let inputs = context.sources.last_read();
        let value = reader(&source, context)?;
        cache.0.set(&key, Span::NONE, (self.entry.encoding, value.clone(), inputs));
        Ok(value)
    }

    /// Puts the file's value where it merges.
    fn place(&self, value: Value) -> Result<Value> {
        match &self.entry.key {
            Some(key) => Ok(value.under(key)),
            None if value.as_table().is_some() => Ok(value),
            None if value.as_list().is_some() => Ok(value.under(&stem(&self.path))),
            None => Err(Problem::new(
                format!("the file holds {}, not a table or a list", value.describe()),
                value.span,
            )
            .help("to give that value a name, write { path = \"…\", as = \"name\" } in `data`")),
        }
    }
}

fn key_twice(key: &str, at: Span) -> Problem {
    Problem::new(format!("the key `{key}` is given twice"), at)
}
