//! Builds the value of a TOML document from the events of `toml_parser`.

use super::scalar;
use super::tables::{HeaderKind, OpenTables, ROOT, TomlKey};
use crate::data::formats::key_cache::KeyCache;
use crate::data::input::DuplicateKeys;
use mist_base::diagnostic::Problem;
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use std::cell::OnceCell;
use toml_parser::decoder::Encoding as Quoting;
use toml_parser::parser::EventReceiver;
use toml_parser::{ErrorSink, Raw, Span as TokenSpan};

/// The container that receives the next value parsed.
enum ValueDestination {
    /// An array whose closing bracket has not been read yet.
    Array { items: Vec<Value>, span: Span, depth: usize },
    /// A key whose `=` has been read, and the index of the table that it belongs to.
    Key { table: usize, key: TomlKey },
}

/// Receives the TOML parser's events and builds the document's value.
///
/// The parser continues after an error, and events may then come in any order. They must not cause
/// a panic, but whatever is built from them is discarded.
pub(super) struct DocumentBuilder<'a> {
    source: &'a Source,
    text: &'a str,
    limits: &'a Limits,
    first_error: &'a OnceCell<Problem>,
    tables: OpenTables<'a>,
    /// The unquoted keys that have already been validated, so that records which repeat them skip
    /// the check.
    bare_keys: KeyCache,
    /// The index of the table that assignments go to: the innermost open inline table, or else the
    /// table of the latest header.
    current_table: usize,
    /// The value of `current_table` to restore when each open inline table closes.
    outer_tables: Vec<usize>,
    /// The last part read so far of the current dotted key.
    last_key: Option<TomlKey>,
    /// The parts of the current dotted key that come before `last_key`.
    parent_keys: Vec<TomlKey>,
    /// The open arrays and the keys that wait for a value, innermost last.
    destinations: Vec<ValueDestination>,
}

impl<'a> DocumentBuilder<'a> {
    pub(super) fn new(
        source: &'a Source,
        duplicate_keys: DuplicateKeys,
        limits: &'a Limits,
        first_error: &'a OnceCell<Problem>,
    ) -> Self {
        DocumentBuilder {
            source,
            text: source.text(),
            limits,
            first_error,
            tables: OpenTables::new(source.span_at(0), duplicate_keys, limits),
            bare_keys: KeyCache::new(),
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

    /// Records `problem`, unless an earlier error has been recorded.
    fn fail(&self, problem: Problem) {
        self.first_error.get_or_init(|| problem);
    }

    /// Makes the table of the header just read the current table.
    fn header(&mut self, kind: HeaderKind) {
        let Some(last) = self.last_key.take() else { return };
        match self.tables.open_header(&mut self.parent_keys, last, kind) {
            Ok(table) => self.current_table = table,
            Err(problem) => self.fail(problem),
        }
    }

    /// Returns the depth of the array or inline table that opens at `span`, or `None` if the parser
    /// must skip it. The parser is recursive, so this check is what prevents a stack overflow.
    fn nested_depth(&self, span: Span) -> Option<usize> {
        if self.first_error.get().is_some() {
            return None;
        }
        let depth = 1 + match self.destinations.last()? {
            ValueDestination::Array { depth, .. } => *depth,
            ValueDestination::Key { table, .. } => self.tables.depth(*table),
        };
        self.limits.check_nesting(depth, span).map_err(|problem| self.fail(problem)).ok()?;
        Some(depth)
    }

    fn add_value(&mut self, value: Value) {
        if let [.., ValueDestination::Array { items, .. }] = self.destinations.as_mut_slice() {
            items.push(value);
        } else if let Some(ValueDestination::Key { table, key }) = self.destinations.pop() {
            if let Err(problem) = self.tables.insert(table, key, value) {
                self.fail(problem);
            }
        }
    }
}

impl EventReceiver for DocumentBuilder<'_> {
    fn std_table_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        self.header(HeaderKind::Table);
    }

    fn array_table_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        self.header(HeaderKind::ArrayOfTables);
    }

    fn inline_table_open(&mut self, token: TokenSpan, _: &mut dyn ErrorSink) -> bool {
        let span = self.span(token);
        let Some(depth) = self.nested_depth(span) else { return false };
        self.outer_tables.push(self.current_table);
        self.current_table = self.tables.add_table(span, depth);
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
        self.destinations.push(ValueDestination::Array { items: Vec::new(), span, depth });
        true
    }

    fn array_close(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        if let Some(ValueDestination::Array { items, span, .. }) = self.destinations.pop() {
            self.add_value(Value::list(items, span));
        }
    }

    fn simple_key(&mut self, token: TokenSpan, quoting: Option<Quoting>, _: &mut dyn ErrorSink) {
        let raw = self.raw(token, quoting);
        let name = match self.bare_keys.find(raw.as_str()) {
            Some(known) => known,
            None => match scalar::key(raw, self.source) {
                Ok(name) if quoting.is_none() => self.bare_keys.intern(&name),
                Ok(name) => name.into(),
                Err(problem) => return self.fail(problem),
            },
        };
        self.last_key = Some(TomlKey { name, span: self.span(token) });
    }

    fn key_sep(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        self.parent_keys.extend(self.last_key.take());
    }

    fn key_val_sep(&mut self, _: TokenSpan, _: &mut dyn ErrorSink) {
        let Some(key) = self.last_key.take() else { return };
        match self.tables.open_dotted(self.current_table, &mut self.parent_keys) {
            Ok(table) => self.destinations.push(ValueDestination::Key { table, key }),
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
