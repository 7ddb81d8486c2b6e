//! The `name = value` files of MiST Engine, and `kedr_gen`'s variant with `[group]` sections.

use crate::data::byte_search::length_before;
use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, Weight};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Source, Span};
use mist_base::value::{Map, Table, Value, ValueKind};
use std::borrow::Cow;

const WEIGHT: Weight = Weight {
    densest: 48,
    a_byte: 1,
    signs: &[(b'=', 160), (b'[', 256)],
    skeleton: memory_estimate::values,
};

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Blocks,
    Values,
}

/// The key of the list of sections. No MiST name can clash with it.
pub(crate) const SECTIONS: &str = "[group]";

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    parse(&input.text(&WEIGHT, session)?)
}

pub(crate) fn read_blocks(inputs: &[DataFile], session: &mut Session) -> Result<Value> {
    let mut texts = Vec::new();
    for input in inputs {
        texts.push(input.text(&WEIGHT, session)?);
    }
    parse_blocks(&texts)
}

pub(crate) fn parse(source: &Source) -> Result<Value> {
    read_entries(Lines::new(std::slice::from_ref(source)), Dialect::Values)
}

/// Reads several files as if they were joined end to end.
fn parse_blocks(sources: &[Source]) -> Result<Value> {
    read_entries(Lines::new(sources), Dialect::Blocks)
}

struct Lines<'a> {
    /// The current file, then those to come.
    sources: &'a [Source],
    rest: &'a str,
}

impl<'a> Lines<'a> {
    fn new(sources: &'a [Source]) -> Self {
        Lines { sources, rest: sources[0].text() }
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

    /// The span of a part of the latest line.
    fn span(&self, part: &str) -> Span {
        self.sources[0].span_of(part)
    }
}

fn read_entries(mut lines: Lines, dialect: Dialect) -> Result<Value> {
    let start = lines.sources[0].at(0);
    let mut all = Repeats::default();
    let mut sections = Vec::<Value>::new();
    while let Some(line) = lines.next() {
        let line = line.trim_ascii();
        if let Some(offset) = lines.rest.is_empty().then(|| line.find('\r')).flatten() {
            let at = lines.span(&line[offset..offset + 1]);
            return Err(
                Problem::new("a line ends with CR alone", at).help("use LF or CRLF line ends")
            );
        }
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if (dialect == Dialect::Blocks) && line == SECTIONS {
            sections.push(Value::table(Table::default(), lines.span(line)));
            continue;
        }
        if sections.is_empty() && all.add_expected(line, &lines.sources[0]) {
            continue;
        }
        let (name, name_span, value) = assignment(line, &mut lines, dialect)?;
        if let Some(section) = sections.last_mut() {
            add(section.make_table(), &name, name_span, value.clone());
        }
        all.add(&name, name_span, value);
    }
    let mut all = all.finish();
    if dialect == Dialect::Blocks {
        all.set(SECTIONS, start, Value::list(sections, start));
    }
    Ok(Value::table(all, start))
}

fn assignment<'a>(
    line: &'a str,
    lines: &mut Lines<'a>,
    dialect: Dialect,
) -> Result<(Cow<'a, str>, Span, Value)> {
    let span = lines.span(line);
    let whole = join_continued(line, lines, dialect);
    let equals = length_before(whole.as_bytes(), b'=');
    if equals == 0 || equals == whole.len() {
        let problem = Problem::new("expected `name = value`", span);
        return Err(match line {
            SECTIONS => {
                problem.help("sections need the extension `.data`, or `format = \"blocks\"`")
            }
            _ => problem,
        });
    }
    let value = if &whole[equals..] == "=>>" {
        many_lines(lines, span, dialect)?
    } else {
        let text = whole[equals + 1..].trim_ascii();
        let start = (whole.trim_ascii_end().len() - text.len()).min(line.len()) as u32;
        Value::string_in(&lines.sources[0], text, Span { start: span.start + start, ..span })
    };
    let name = match whole {
        Cow::Borrowed(whole) => whole[..equals].trim_ascii().into(),
        Cow::Owned(whole) => whole[..equals].trim_ascii().to_owned().into(),
    };
    Ok((name, span, value))
}

fn join_continued<'a>(line: &'a str, lines: &mut Lines<'a>, dialect: Dialect) -> Cow<'a, str> {
    let mut whole = Cow::Borrowed(line);
    while whole.ends_with('\\') {
        let text = whole.to_mut();
        text.pop();
        if (dialect == Dialect::Blocks) && text.ends_with('\\') {
            break;
        }
        text.truncate(text.trim_ascii_end().len());
        text.push(' ');
        text.push_str(lines.next().unwrap_or_default().trim_ascii());
    }
    whole
}

fn many_lines(lines: &mut Lines, opening: Span, dialect: Dialect) -> Result<Value> {
    let mut text = String::new();
    let mut span = opening;
    while let Some(line) = lines.next() {
        if line.trim_ascii() == "<<" {
            return Ok(Value::string(
                if dialect == Dialect::Blocks { &text } else { text.trim_ascii() },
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
    Err(Problem::new("this value of many lines is never closed", opening)
        .help("end it with a line that holds only `<<`"))
}

/// The values of each name in a whole file.
#[derive(Default)]
struct Repeats {
    lists: Map<Vec<Value>>,
    /// Names come round in the same order, so the one after the latest is tried first.
    next: usize,
}

impl Repeats {
    fn add(&mut self, name: &str, name_span: Span, value: Value) {
        let position = match self.lists.entries().get(self.next) {
            Some(entry) if *entry.key == *name => Some(self.next),
            _ => self.lists.position(name),
        };
        let position = position
            .unwrap_or_else(|| self.lists.push(name.into(), name_span, Vec::with_capacity(1)));
        self.lists.value_at(position).push(value);
        self.next = position + 1;
    }

    /// Takes `line` if it gives the name that is next in turn a value of one line.
    fn add_expected(&mut self, line: &str, source: &Source) -> bool {
        let position = if self.next < self.lists.len() { self.next } else { 0 };
        let Some(entry) = self.lists.entries().get(position) else { return false };
        let Some(after) = line.strip_prefix(&*entry.key) else { return false };
        let (Some(text), false) = (after.strip_prefix(" = "), line.ends_with('\\')) else {
            return false;
        };
        let text = text.trim_ascii_start();
        self.lists.value_at(position).push(Value::string_in(source, text, source.span_of(text)));
        self.next = position + 1;
        true
    }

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

/// A repeated name makes a list.
fn add(table: &mut Table, name: &str, name_span: Span, value: Value) {
    let Some(position) = table.position(name) else {
        table.push(name.into(), name_span, value);
        return;
    };
    let known = table.value_at(position);
    match known.kind {
        ValueKind::List(_) => known.make_list().push(value),
        _ => *known = Value::list(vec![known.clone(), value], known.span),
    }
}
