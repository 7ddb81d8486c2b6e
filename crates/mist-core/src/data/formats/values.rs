//! The formats `values` and `blocks`: the `name = value` files of MiST Engine, and the variant that
//! `kedr_gen` reads, which has `[group]` sections.

use crate::data::byte_search::length_before;
use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, MemoryCost};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Source, Span};
use mist_base::value::{Map, Table, Value, ValueKind};
use std::borrow::Cow;

const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 48,
    per_byte: 1,
    punctuation: &[(b'=', 160), (b'[', 256)],
    strip: memory_estimate::strip_values,
};

#[derive(Clone, Copy, PartialEq)]
enum ValuesDialect {
    Blocks,
    Values,
}

/// The line that starts a section in the format `blocks`, and also the key under which the list of
/// sections is stored. No MiST name can clash with that key.
pub(crate) const SECTIONS: &str = "[group]";

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    parse(&input.read_source(&MEMORY_COST, session)?)
}

pub(crate) fn read_blocks(inputs: &[DataFile], session: &mut Session) -> Result<Value> {
    let mut sources = Vec::new();
    for input in inputs {
        sources.push(input.read_source(&MEMORY_COST, session)?);
    }
    parse_blocks(&sources)
}

/// Parses a file in the format `values`.
pub(crate) fn parse(source: &Source) -> Result<Value> {
    read_entries(LineCursor::new(std::slice::from_ref(source)), ValuesDialect::Values)
}

/// Parses files in the format `blocks` as if they were concatenated.
fn parse_blocks(sources: &[Source]) -> Result<Value> {
    read_entries(LineCursor::new(sources), ValuesDialect::Blocks)
}

/// A cursor over the lines of several files in a row.
struct LineCursor<'a> {
    /// The current file, followed by those not yet read.
    sources: &'a [Source],
    /// The unread part of the current file.
    rest: &'a str,
}

impl<'a> LineCursor<'a> {
    fn new(sources: &'a [Source]) -> Self {
        LineCursor { sources, rest: sources[0].text() }
    }

    fn next(&mut self) -> Option<&'a str> {
        while self.rest.is_empty() {
            self.rest = self.sources.get(1)?.text();
            self.sources = &self.sources[1..];
        }
        let (line, rest) = self.rest.split_at(length_before(self.rest.as_bytes(), b'\n'));
        self.rest = rest.get(1..).unwrap_or_default();
        Some(line)
    }

    /// Returns the span of `part`, which must be a slice of the line last returned.
    fn span(&self, part: &str) -> Span {
        self.sources[0].span_of(part)
    }
}

fn read_entries(mut lines: LineCursor, dialect: ValuesDialect) -> Result<Value> {
    let start = lines.sources[0].span_at(0);
    let mut values = ValuesByName::default();
    let mut sections = Vec::<Value>::new();
    while let Some(line) = lines.next() {
        let line = line.trim_ascii();
        if let Some(offset) = lines.rest.is_empty().then(|| line.find('\r')).flatten() {
            let span = lines.span(&line[offset..offset + 1]);
            return Err(
                Problem::new("a line ends with CR alone", span).help("use LF or CRLF line endings")
            );
        }
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if (dialect == ValuesDialect::Blocks) && line == SECTIONS {
            sections.push(Value::table(Table::default(), lines.span(line)));
            continue;
        }
        if sections.is_empty() && values.add_expected(line, &lines.sources[0]) {
            continue;
        }
        let (name, name_span, value) = assignment(line, &mut lines, dialect)?;
        if let Some(section) = sections.last_mut() {
            add_to_section(section.make_table(), &name, name_span, value.clone());
        }
        values.add(&name, name_span, value);
    }
    let mut values = values.finish();
    if dialect == ValuesDialect::Blocks {
        values.set(SECTIONS, start, Value::list(sections, start));
    }
    Ok(Value::table(values, start))
}

/// Parses the `name = value` that starts on `line`, and takes further lines from `lines` if it
/// continues. Returns the name, the name's span and the value.
fn assignment<'a>(
    line: &'a str,
    lines: &mut LineCursor<'a>,
    dialect: ValuesDialect,
) -> Result<(Cow<'a, str>, Span, Value)> {
    let span = lines.span(line);
    let joined = join_continued(line, lines, dialect);
    let equals = length_before(joined.as_bytes(), b'=');
    if equals == 0 || equals == joined.len() {
        let problem = Problem::new("expected `name = value`", span);
        return Err(match line {
            SECTIONS => {
                problem.help("sections need the extension `.data`, or `format = \"blocks\"`")
            }
            _ => problem,
        });
    }
    let value = if &joined[equals..] == "=>>" {
        multiline_value(lines, span, dialect)?
    } else {
        let text = joined[equals + 1..].trim_ascii();
        let start = (joined.trim_ascii_end().len() - text.len()).min(line.len()) as u32;
        Value::string_from_source(
            &lines.sources[0],
            text,
            Span { start: span.start + start, ..span },
        )
    };
    let name = match joined {
        Cow::Borrowed(joined) => joined[..equals].trim_ascii().into(),
        Cow::Owned(joined) => joined[..equals].trim_ascii().to_owned().into(),
    };
    Ok((name, span, value))
}

/// Joins `line` with the lines after it, for as long as they end in a backslash.
fn join_continued<'a>(
    line: &'a str,
    lines: &mut LineCursor<'a>,
    dialect: ValuesDialect,
) -> Cow<'a, str> {
    let mut joined = Cow::Borrowed(line);
    while joined.ends_with('\\') {
        let text = joined.to_mut();
        text.pop();
        if (dialect == ValuesDialect::Blocks) && text.ends_with('\\') {
            break;
        }
        text.truncate(text.trim_ascii_end().len());
        text.push(' ');
        text.push_str(lines.next().unwrap_or_default().trim_ascii());
    }
    joined
}

/// Reads a multi-line value, from after its `name =>>` up to the line `<<`.
fn multiline_value(lines: &mut LineCursor, opening: Span, dialect: ValuesDialect) -> Result<Value> {
    let mut text = String::new();
    let mut span = opening;
    while let Some(line) = lines.next() {
        if line.trim_ascii() == "<<" {
            return Ok(Value::string(
                if dialect == ValuesDialect::Blocks { &text } else { text.trim_ascii() },
                span,
            ));
        }
        if text.is_empty() {
            span = lines.span(line);
        } else {
            text.push('\n');
        }
        text.push_str(line);
    }
    Err(Problem::new("this multi-line value is never closed", opening)
        .help("end it with a line that holds only `<<`"))
}

/// Collects all the values that a file assigns to each name.
#[derive(Default)]
struct ValuesByName {
    lists: Map<Vec<Value>>,
    /// The index after that of the name last assigned. Records usually repeat their names in the
    /// same order, so this one is tried before a lookup.
    next_index: usize,
}

impl ValuesByName {
    fn add(&mut self, name: &str, name_span: Span, value: Value) {
        let index = match self.lists.entries().get(self.next_index) {
            Some(entry) if *entry.key == *name => Some(self.next_index),
            _ => self.lists.index_of(name),
        };
        let index =
            index.unwrap_or_else(|| self.lists.push(name.into(), name_span, Vec::with_capacity(1)));
        self.lists.value_mut(index).push(value);
        self.next_index = index + 1;
    }

    /// A fast path for a `line` that assigns a single-line value to the name expected next. Adds
    /// the value and returns `true`, or returns `false` if the line needs the full parser.
    fn add_expected(&mut self, line: &str, source: &Source) -> bool {
        let index = if self.next_index < self.lists.len() { self.next_index } else { 0 };
        let Some(entry) = self.lists.entries().get(index) else { return false };
        let Some(after) = line.strip_prefix(&*entry.key) else { return false };
        let (Some(text), false) = (after.strip_prefix(" = "), line.ends_with('\\')) else {
            return false;
        };
        let text = text.trim_ascii_start();
        self.lists.value_mut(index).push(Value::string_from_source(
            source,
            text,
            source.span_of(text),
        ));
        self.next_index = index + 1;
        true
    }

    /// Builds the table. A name that was assigned more than once gets a list.
    fn finish(self) -> Table {
        let mut table = Table::with_capacity(self.lists.len());
        for mut entry in self.lists.into_entries() {
            let span = entry.value[0].span;
            let value = match entry.value.len() {
                1 => entry.value.remove(0),
                _ => Value::list(entry.value, span),
            };
            table.push(entry.key, entry.key_span, value);
        }
        table
    }
}

/// Adds a value to a section's table. A name that is assigned again gets a list of its values.
fn add_to_section(table: &mut Table, name: &str, name_span: Span, value: Value) {
    let Some(index) = table.index_of(name) else {
        table.push(name.into(), name_span, value);
        return;
    };
    let known = table.value_mut(index);
    match known.kind {
        ValueKind::List(_) => known.make_list().push(value),
        _ => *known = Value::list(vec![known.clone(), value], known.span),
    }
}
