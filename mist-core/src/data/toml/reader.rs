//! Building values from the parser's events.

use super::scalar;
use super::tables::{Brackets, Key, ROOT, Tables};
use crate::data::Repeats;
use crate::data::names::Names;
use crate::diagnostic::{Limits, Problem, Result, Source, Span};
use crate::value::Value;
use toml_parser::decoder::Encoding as Quoting;
use toml_parser::parser::EventReceiver;
use toml_parser::{ErrorSink, Raw};

type Place = toml_parser::Span;

enum Open {
    Array { items: Vec<Value>, span: Span, depth: usize },
    Table(usize),
}

/// The parser goes on after a syntax error, so events may come in any order.
pub(super) struct Reader<'a> {
    source: &'a Source,
    /// Where the text starts that the parser's places count from.
    pub offset: usize,
    limits: &'a Limits,
    pub tables: Tables<'a>,
    pub names: Names,
    /// The table of the latest header.
    pub section: usize,
    /// The parts of the dotted key that is being read.
    pub keys: Vec<Key>,
    /// The tables and keys that wait for a value.
    targets: Vec<(usize, Key)>,
    open: Vec<Open>,
    pub failure: Option<Problem>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: &'a Source, repeats: Repeats, limits: &'a Limits) -> Self {
        Reader {
            source,
            offset: 0,
            limits,
            tables: Tables::new(source.at(0), repeats, limits),
            names: Names::new(),
            section: ROOT,
            keys: Vec::new(),
            targets: Vec::new(),
            open: Vec::new(),
            failure: None,
        }
    }

    fn span(&self, place: Place) -> Span {
        self.source.span(self.offset + place.start(), self.offset + place.end())
    }

    fn raw(&self, place: Place, encoding: Option<Quoting>) -> Raw<'a> {
        let text = self
            .source
            .text()
            .get(self.offset + place.start()..self.offset + place.end())
            .unwrap_or_default();
        Raw::new_unchecked(text, encoding, place)
    }

    fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(problem) => self.failure.get_or_insert(problem),
        };
        None
    }

    pub(super) fn header(&mut self, brackets: Brackets) {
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
        if self.source.text().as_bytes().get(self.offset + place.start()) != Some(&b'\n') {
            self.raw(place, None).decode_newline(errors);
        }
    }
}
