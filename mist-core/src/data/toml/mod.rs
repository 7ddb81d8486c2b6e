//! TOML, from the events of the `toml` crate's own parser. Going through that crate's tables
//! would cost a second tree on every build, and stop at 80 levels of nesting.

mod scalar;
mod tables;

pub(crate) use scalar::string_source;

use super::blanks;
use super::input::Input;
use super::names::Names;
use crate::data::weight::Weight;
use crate::diagnostic::{Limits, Problem, Result, Source, Span};
use crate::source::{Encoding, Session};
use crate::value::Value;
use std::path::Path;
use tables::Brackets;
use tables::{Key, ROOT, Tables};
use toml_parser::decoder::Encoding as Quoting;
use toml_parser::parser::{EventReceiver, parse_document};
use toml_parser::{ErrorSink, Expected, ParseError, Raw};

const WEIGHT: Weight = Weight {
    densest: 160,
    a_byte: 24,
    signs: &[(b',', 96), (b'=', 128), (b'.', 320), (b'[', 160), (b'{', 192)],
};

type Place = toml_parser::Span;

/// Reads a file of settings.
pub(crate) fn read(path: &Path, session: &mut Session) -> Result<Value> {
    parse(&session.read(path, Encoding::Detect, Span::NONE)?, &session.limits)
}

pub(crate) fn read_data(input: &Input, session: &mut Session) -> Result<Value> {
    parse(&input.text(&WEIGHT, session)?, &session.limits)
}

pub(crate) fn parse(source: &Source, limits: &Limits) -> Result<Value> {
    let tokens = toml_parser::Source::new(source.text()).lex().into_vec();
    let mut reader = Reader {
        source,
        limits,
        tables: Tables::new(source.at(0), limits),
        names: Names::new(),
        section: ROOT,
        keys: Vec::new(),
        targets: Vec::new(),
        open: Vec::new(),
        failure: None,
    };
    let mut syntax_error: Option<ParseError> = None;
    parse_document(&tokens, &mut reader, &mut syntax_error);
    drop(tokens);
    let syntax_error = syntax_error.map(|error| describe(&error, source));
    let problem = match (syntax_error, reader.failure) {
        (Some(first), Some(second)) if first.span().start <= second.span().end => first,
        (_, Some(problem)) | (Some(problem), None) => problem,
        (None, None) => return Ok(reader.tables.finish(ROOT)),
    };
    Err(blanks::explain(problem, source))
}

fn describe(error: &ParseError, source: &Source) -> Problem {
    let mut message = error.description().to_owned();
    for (position, expected) in error.expected().unwrap_or_default().iter().enumerate() {
        message += if position == 0 { ", expected " } else { " or " };
        match expected {
            Expected::Literal("\n") => message += "a new line",
            Expected::Literal(text) => message += &format!("`{text}`"),
            Expected::Description(text) => message += text,
            _ => message += "something else",
        }
    }
    let place = error.unexpected().or(error.context()).unwrap_or_default();
    Problem::new(message, source.span(place.start(), place.end()))
}

enum Open {
    Array { items: Vec<Value>, span: Span, depth: usize },
    Table(usize),
}

/// The parser goes on after a syntax error, so events may come in any order.
struct Reader<'a> {
    source: &'a Source,
    limits: &'a Limits,
    tables: Tables<'a>,
    names: Names,
    /// The table of the latest header.
    section: usize,
    /// The parts of the dotted key that is being read.
    keys: Vec<Key>,
    /// The tables and keys that wait for a value.
    targets: Vec<(usize, Key)>,
    open: Vec<Open>,
    failure: Option<Problem>,
}

impl<'a> Reader<'a> {
    fn span(&self, place: Place) -> Span {
        self.source.span(place.start(), place.end())
    }

    fn raw(&self, place: Place, encoding: Option<Quoting>) -> Raw<'a> {
        let text = self.source.text().get(place.start()..place.end()).unwrap_or_default();
        Raw::new_unchecked(text, encoding, place)
    }

    fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(problem) => self.failure.get_or_insert(problem),
        };
        None
    }

    fn header(&mut self, brackets: Brackets) {
        let opened = self.tables.header(&mut self.keys, brackets);
        self.section = self.check(opened).unwrap_or(ROOT);
    }

    /// The depth of an array or inline table that opens at `place`, if that is allowed.
    fn descend(&mut self, place: Place) -> Option<usize> {
        let depth = 1 + match (self.open.last(), self.targets.last()) {
            (Some(Open::Array { depth, .. }), _) => *depth,
            (_, Some((table, _))) => self.tables.depth(*table),
            (_, None) => self.open.len(),
        };
        let allowed = self.limits.nest(depth.max(self.open.len()), self.span(place));
        self.check(allowed).filter(|()| self.failure.is_none()).map(|()| depth)
    }

    fn close(&mut self) {
        let value = match self.open.pop() {
            Some(Open::Array { items, span, .. }) => Value::list(items, span),
            Some(Open::Table(table)) => self.tables.finish(table),
            None => return,
        };
        self.deliver(value);
    }

    fn deliver(&mut self, value: Value) {
        if let Some(Open::Array { items, .. }) = self.open.last_mut() {
            items.push(value);
        } else if let Some((table, key)) = self.targets.pop() {
            let inserted = self.tables.insert(table, key, value);
            self.check(inserted);
        }
    }
}

impl EventReceiver for Reader<'_> {
    fn std_table_close(&mut self, _: Place, _: &mut dyn ErrorSink) {
        self.header(Brackets::Single);
    }

    fn array_table_close(&mut self, _: Place, _: &mut dyn ErrorSink) {
        self.header(Brackets::Double);
    }

    fn inline_table_open(&mut self, place: Place, _: &mut dyn ErrorSink) -> bool {
        let Some(depth) = self.descend(place) else { return false };
        self.open.push(Open::Table(self.tables.inline(self.span(place), depth)));
        true
    }

    fn inline_table_close(&mut self, _: Place, _: &mut dyn ErrorSink) {
        self.close();
    }

    fn array_open(&mut self, place: Place, _: &mut dyn ErrorSink) -> bool {
        let Some(depth) = self.descend(place) else { return false };
        self.open.push(Open::Array { items: Vec::new(), span: self.span(place), depth });
        true
    }

    fn array_close(&mut self, _: Place, _: &mut dyn ErrorSink) {
        self.close();
    }

    fn simple_key(&mut self, place: Place, encoding: Option<Quoting>, errors: &mut dyn ErrorSink) {
        let name = scalar::key(self.raw(place, encoding), encoding, &mut self.names, errors);
        self.keys.push(Key { name, span: self.span(place) });
    }

    fn key_val_sep(&mut self, _: Place, _: &mut dyn ErrorSink) {
        let base =
            if let Some(Open::Table(table)) = self.open.last() { *table } else { self.section };
        let Some(last) = self.keys.pop() else { return };
        let parent = self.tables.dotted(base, &mut self.keys);
        if let Some(table) = self.check(parent) {
            self.targets.push((table, last));
        }
    }

    fn scalar(&mut self, place: Place, encoding: Option<Quoting>, errors: &mut dyn ErrorSink) {
        let value = scalar::value(
            self.source,
            self.raw(place, encoding),
            encoding,
            self.span(place),
            errors,
        );
        if let Some(value) = self.check(value) {
            self.deliver(value);
        }
    }

    fn comment(&mut self, place: Place, errors: &mut dyn ErrorSink) {
        self.raw(place, None).decode_comment(errors);
    }

    fn newline(&mut self, place: Place, errors: &mut dyn ErrorSink) {
        // CRLF is LF by now, so any other line end is a lone CR.
        if self.source.text().as_bytes().get(place.start()) != Some(&b'\n') {
            self.raw(place, None).decode_newline(errors);
        }
    }
}
