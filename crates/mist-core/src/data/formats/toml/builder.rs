//! Building a document's value from the events of `toml_parser`.

use super::scalar;
use super::tables::{Brackets, Key, ROOT, Tables};
use crate::data::formats::key_cache::Names;
use crate::data::input::DuplicateKeys;
use mist_base::diagnostic::Problem;
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use std::cell::OnceCell;
use toml_parser::decoder::Encoding as Quoting;
use toml_parser::parser::EventReceiver;
use toml_parser::{ErrorSink, Raw, Span as TokenSpan};

/// Where the next value goes.
enum Destination {
    /// An array whose closing bracket is still to come.
    Array { items: Vec<Value>, span: Span, depth: usize },
    /// A key whose `=` has been read.
    Key { table: usize, key: Key },
}

/// The parser goes on after an error, so events may then come in any order. They must not cause a
/// panic, but what is built from them is thrown away.
pub(super) struct DocumentBuilder<'a> {
    source: &'a Source,
    text: &'a str,
    limits: &'a Limits,
    first_error: &'a OnceCell<Problem>,
    tables: Tables<'a>,
    /// Unquoted keys that the decoder has accepted. Records repeat them, and need no second check.
    bare_keys: Names,
    /// The table that an assignment adds to: the innermost inline table, or the latest header's.
    current_table: usize,
    /// What `current_table` was before each inline table that is still open.
    outer_tables: Vec<usize>,
    /// The latest part of the dotted key that is being read.
    last_key: Option<Key>,
    /// The parts before `last_key`.
    parent_keys: Vec<Key>,
    /// Innermost last.
    destinations: Vec<Destination>,
}

impl<'a> DocumentBuilder<'a> {
    pub(super) fn new(
        source: &'a Source,
        repeats: DuplicateKeys,
        limits: &'a Limits,
        first_error: &'a OnceCell<Problem>,
    ) -> Self {
        DocumentBuilder {
            source,
            text: source.text(),
            limits,
            first_error,
            tables: Tables::new(source.at(0), repeats, limits),
            bare_keys: Names::new(),
            current_table: ROOT,
            outer_tables: Vec::new(),
            last_key: None,
            parent_keys: Vec::new(),
            destinations: Vec::new(),
        }
    }

    pub(super) fn finish(mut self) -> Value {
        self.tables.finish(ROOT)
    }

    fn span(&self, token: TokenSpan) -> Span {
        self.source.span(token.start(), token.end())
    }

    fn raw(&self, token: TokenSpan, quoting: Option<Quoting>) -> Raw<'a> {
        Raw::new_unchecked(&self.text[token.start()..token.end()], quoting, token)
    }

    fn fail(&self, problem: Problem) {
        self.first_error.get_or_init(|| problem);
    }

    fn header(&mut self, brackets: Brackets) {
        let Some(last) = self.last_key.take() else { return };
        match self.tables.header(&mut self.parent_keys, last, brackets) {
            Ok(table) => self.current_table = table,
            Err(problem) => self.fail(problem),
        }
    }

    /// The depth of the array or inline table that opens at `span`. With `None`, the parser must
    /// skip it: the parser recurses, so this is what bounds its stack.
    fn nested_depth(&self, span: Span) -> Option<usize> {
        if self.first_error.get().is_some() {
            return None;
        }
        let depth = 1 + match self.destinations.last()? {
            Destination::Array { depth, .. } => *depth,
            Destination::Key { table, .. } => self.tables.depth(*table),
        };
        self.limits.nest(depth, span).map_err(|problem| self.fail(problem)).ok()?;
        Some(depth)
    }

    fn add_value(&mut self, value: Value) {
        if let [.., Destination::Array { items, .. }] = self.destinations.as_mut_slice() {
            items.push(value);
        } else if let Some(Destination::Key { table, key }) = self.destinations.pop() {
            if let Err(problem) = self.tables.insert(table, key, value) {
                self.fail(problem);
            }
        }
    }
}

impl EventReceiver for DocumentBuilder<'_> {
    fn std_table_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        self.header(Brackets::Single);
    }

    fn array_table_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        self.header(Brackets::Double);
    }

    fn inline_table_open(&mut self, token: TokenSpan, _: &mut dyn ErrorSink) -> bool {
        let span = self.span(token);
        let Some(depth) = self.nested_depth(span) else { return false };
        self.outer_tables.push(self.current_table);
        self.current_table = self.tables.inline(span, depth);
        true
    }

    fn inline_table_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        let Some(outer) = self.outer_tables.pop() else { return };
        let table = self.tables.finish(self.current_table);
        self.current_table = outer;
        self.add_value(table);
    }

    fn array_open(&mut self, token: TokenSpan, _: &mut dyn ErrorSink) -> bool {
        let span = self.span(token);
        let Some(depth) = self.nested_depth(span) else { return false };
        self.destinations.push(Destination::Array { items: Vec::new(), span, depth });
        true
    }

    fn array_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        if let Some(Destination::Array { items, span, .. }) = self.destinations.pop() {
            self.add_value(Value::list(items, span));
        }
    }

    fn simple_key(&mut self, token: TokenSpan, quoting: Option<Quoting>, _: &mut dyn ErrorSink) {
        let raw = self.raw(token, quoting);
        let name = match self.bare_keys.find(raw.as_str()) {
            Some(known) => known,
            None => match scalar::key(raw, self.source) {
                Ok(name) if quoting.is_none() => self.bare_keys.get(&name),
                Ok(name) => name.into(),
                Err(problem) => return self.fail(problem),
            },
        };
        self.last_key = Some(Key { name, span: self.span(token) });
    }

    fn key_sep(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        self.parent_keys.extend(self.last_key.take());
    }

    fn key_val_sep(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        let Some(key) = self.last_key.take() else { return };
        match self.tables.dotted(self.current_table, &mut self.parent_keys) {
            Ok(table) => self.destinations.push(Destination::Key { table, key }),
            Err(problem) => self.fail(problem),
        }
    }

    fn scalar(&mut self, token: TokenSpan, quoting: Option<Quoting>, _: &mut dyn ErrorSink) {
        match scalar::value(self.raw(token, quoting), self.span(token), self.source) {
            Ok(value) => self.add_value(value),
            Err(problem) => self.fail(problem),
        }
    }

    fn comment(&mut self, token: TokenSpan, errors: &mut dyn ErrorSink) {
        self.raw(token, None).decode_comment(errors);
    }

    fn newline(&mut self, token: TokenSpan, errors: &mut dyn ErrorSink) {
        self.raw(token, None).decode_newline(errors);
    }
}
