//! The data model of every language.

mod calendar;
mod define;
mod map;
mod number;
mod path;
mod setting;

pub use calendar::days_in_month;
pub use define::{MAX_DEPTH, define};
pub use map::Map;
pub use number::read_number;
pub use path::{DataPath, Hop, InnerLists, Iteration};
pub use setting::{Setting, read_keys};

use crate::diagnostic::{Problem, Result, list};
use crate::limits::{Limit, Limits};
use crate::span::{Buffer, Source, Span};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Cloning is cheap: what is larger than a boolean is shared.
#[derive(Clone)]
pub struct Value {
    pub kind: ValueKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum ValueKind {
    Null,
    Bool(bool),
    /// Kept as its digits, so that nothing is rounded.
    Number(Arc<Buffer>, Window),
    String(Arc<Buffer>, Window),
    List(Arc<Vec<Value>>),
    Table(Arc<Table>),
}

/// A value as code outside this package can take it apart.
pub enum Contents<'a> {
    Null,
    Bool(bool),
    Number(&'a str),
    String(&'a str),
    List(&'a [Value]),
    Table(Vec<(Value, Value)>),
}

impl Value {
    pub fn contents(&self) -> Contents<'_> {
        match &self.kind {
            ValueKind::Null => Contents::Null,
            ValueKind::Bool(flag) => Contents::Bool(*flag),
            ValueKind::Number(buffer, window) => Contents::Number(window.of(buffer)),
            ValueKind::String(buffer, window) => Contents::String(window.of(buffer)),
            ValueKind::List(items) => Contents::List(items),
            ValueKind::Table(table) => {
                let entries =
                    table.entries().map(|entry| (entry.key_value(), entry.value.clone())).collect();
                Contents::Table(entries)
            }
        }
    }

    pub const fn null(span: Span) -> Value {
        Value { kind: ValueKind::Null, span }
    }

    pub const fn bool(value: bool, span: Span) -> Value {
        Value { kind: ValueKind::Bool(value), span }
    }

    pub fn list(items: Vec<Value>, span: Span) -> Value {
        Value { kind: ValueKind::List(Arc::new(items)), span }
    }

    pub fn table(table: Table, span: Span) -> Value {
        Value { kind: ValueKind::Table(Arc::new(table)), span }
    }

    pub fn empty_table(span: Span) -> Value {
        Value::table(Table::default(), span)
    }

    /// Adds a key, or replaces its value. Anything but a table becomes one first.
    pub fn set(&mut self, key: &str, value: Value) {
        self.make_table().set(key, value.span, value);
    }

    pub fn is_table(&self) -> bool {
        self.as_table().is_some()
    }

    /// A table with one key.
    pub fn under(self, key: &str) -> Value {
        let mut table = Table::default();
        let span = self.span;
        table.set(key, span, self);
        Value::table(table, span)
    }

    pub fn is_null(&self) -> bool {
        matches!(self.kind, ValueKind::Null)
    }

    pub fn as_table(&self) -> Option<&Table> {
        if let ValueKind::Table(table) = &self.kind { Some(table) } else { None }
    }

    pub fn as_list(&self) -> Option<&[Value]> {
        if let ValueKind::List(items) = &self.kind { Some(items) } else { None }
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.as_table()?.get(key)
    }

    /// A table's entries. Anything else has none.
    pub fn entries(&self) -> impl Iterator<Item = TableEntry<'_>> {
        self.as_table().into_iter().flat_map(Table::entries)
    }

    pub fn keys(&self) -> Vec<&str> {
        self.as_table().map(Table::keys).unwrap_or_default()
    }

    /// This value as a table to change; anything else is replaced by an empty one.
    pub fn make_table(&mut self) -> &mut Table {
        loop {
            match self.kind {
                ValueKind::Table(ref mut table) => return Arc::make_mut(table),
                _ => self.kind = ValueKind::Table(Arc::default()),
            }
        }
    }

    /// This value as a list to change; anything else is replaced by an empty one.
    pub fn make_list(&mut self) -> &mut Vec<Value> {
        loop {
            match self.kind {
                ValueKind::List(ref mut items) => return Arc::make_mut(items),
                _ => self.kind = ValueKind::List(Arc::default()),
            }
        }
    }

    /// Null, `false`, and text, lists and tables with nothing in them.
    pub fn is_empty(&self) -> bool {
        match &self.kind {
            ValueKind::Null | ValueKind::Bool(false) => true,
            ValueKind::Bool(true) | ValueKind::Number(..) => false,
            ValueKind::String(buffer, window) => window.of(buffer).is_empty(),
            ValueKind::List(items) => items.is_empty(),
            ValueKind::Table(table) => table.is_empty(),
        }
    }

    /// The text of a scalar, which is empty for null.
    #[inline]
    pub fn scalar(&self) -> Option<&str> {
        match &self.kind {
            ValueKind::String(buffer, window) | ValueKind::Number(buffer, window) => {
                Some(window.of(buffer))
            }
            ValueKind::Bool(true) => Some("true"),
            ValueKind::Bool(false) => Some("false"),
            ValueKind::Null => Some(""),
            ValueKind::List(_) | ValueKind::Table(_) => None,
        }
    }

    /// The text of a scalar that the template at `at` prints by `name`.
    #[inline]
    pub fn print(&self, name: &str, at: Span) -> Result<&str> {
        self.scalar().ok_or_else(|| self.unprintable(name, at))
    }

    #[cold]
    fn unprintable(&self, name: &str, at: Span) -> Problem {
        let problem =
            Problem::new(format!("`{name}` is {} and cannot be printed", self.describe()), at);
        match self.keys().as_slice() {
            [] => problem,
            fields => problem.help(format!("print one of its fields: {}", list(fields))),
        }
    }

    pub fn describe(&self) -> &'static str {
        match self.kind {
            ValueKind::Null => "null",
            ValueKind::Bool(_) => "a boolean",
            ValueKind::Number(..) => "a number",
            ValueKind::String(..) => "text",
            ValueKind::List(_) => "a list",
            ValueKind::Table(_) => "a table",
        }
    }

    /// Tables merge by key, lists append, and anything else is replaced.
    pub fn merge(&mut self, later: &Value) {
        match (&mut self.kind, &later.kind) {
            (ValueKind::Table(table), ValueKind::Table(more)) if !table.is_empty() => {
                let table = Arc::make_mut(table);
                for entry in more.entries() {
                    match table.position(entry.key) {
                        Some(position) => table.value_at(position).merge(entry.value),
                        None => {
                            table.push(entry.key.clone(), entry.key_span, entry.value.clone());
                        }
                    }
                }
            }
            (ValueKind::List(items), ValueKind::List(more)) => {
                Arc::make_mut(items).append(&mut more.to_vec())
            }
            _ => *self = later.clone(),
        }
    }
}

/// Longer text gets a buffer of its own, as the length of a [`Window`] has few bits.
const LONGEST_SLICE: usize = 1024;

/// A part of a buffer. Packed, it fits beside the tag of a [`Kind`].
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub struct Window {
    start: u32,
    length: u16,
}

impl Window {
    const WHOLE: Window = Window { start: 0, length: u16::MAX };

    /// `None` if `part` is no slice of `source`, or too long a one.
    #[inline]
    fn onto(source: &Source, part: &str) -> Option<Window> {
        let text = source.text();
        let start = (part.as_ptr() as usize).wrapping_sub(text.as_ptr() as usize);
        if start < text.len() && part.len() <= LONGEST_SLICE {
            Some(Window { start: start as u32, length: part.len() as u16 })
        } else if part.is_empty() {
            Some(Window { start: 0, length: 0 })
        } else {
            None
        }
    }

    /// Its start and end in a buffer that is a file's.
    pub fn bounds(self) -> (u32, u32) {
        (self.start, self.start + self.length as u32)
    }

    #[inline]
    pub fn of(self, buffer: &Buffer) -> &str {
        match buffer {
            Buffer::Shared(text) => text,
            Buffer::Owned(text) => {
                &text.as_str()[self.start as usize..self.start as usize + self.length as usize]
            }
        }
    }
}

fn whole(text: Arc<str>) -> Arc<Buffer> {
    Arc::new(Buffer::Shared(text))
}

impl Value {
    pub fn string(text: &str, span: Span) -> Value {
        Value::shared_string(text.into(), span)
    }

    pub fn shared_string(text: Arc<str>, span: Span) -> Value {
        Value { kind: ValueKind::String(whole(text), Window::WHOLE), span }
    }

    /// `text` need not be a slice of `source`, and is copied if it is not.
    #[inline]
    pub fn string_in(source: &Source, text: &str, span: Span) -> Value {
        match Window::onto(source, text) {
            Some(window) => {
                Value { kind: ValueKind::String(source.buffer().clone(), window), span }
            }
            None => Value::string(text, span),
        }
    }

    pub fn number(digits: &str, span: Span) -> Value {
        Value { kind: ValueKind::Number(whole(digits.into()), Window::WHOLE), span }
    }

    pub fn number_in(source: &Source, digits: &str, span: Span) -> Value {
        match Window::onto(source, digits) {
            Some(window) => {
                Value { kind: ValueKind::Number(source.buffer().clone(), window), span }
            }
            None => Value::number(digits, span),
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let ValueKind::String(buffer, window) = &self.kind {
            Some(window.of(buffer))
        } else {
            None
        }
    }

    pub fn as_digits(&self) -> Option<&str> {
        if let ValueKind::Number(buffer, window) = &self.kind {
            Some(window.of(buffer))
        } else {
            None
        }
    }
}

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Value>() == 32, "large data is millions of these");

#[derive(Clone)]
pub enum Table {
    Own(Map<Value>),
    /// One row of columns that all the records of a file share.
    Row(Arc<Columns>, usize),
}

#[derive(Clone, Copy)]
pub struct TableEntry<'a> {
    pub key: &'a Arc<str>,
    pub key_span: Span,
    pub value: &'a Value,
}

impl TableEntry<'_> {
    pub fn key_value(&self) -> Value {
        Value::shared_string(self.key.clone(), self.key_span)
    }
}

impl Default for Table {
    fn default() -> Table {
        Table::Own(Map::default())
    }
}

impl Table {
    /// A record for each of `rows`. Every column has a cell for each.
    pub fn records(cells: Map<Cells>, rows: &[Span], source: &Source) -> Vec<Value> {
        let columns = Arc::new(Columns::new(cells, rows.len(), source));
        let mut records = Vec::with_capacity(rows.len());
        for &span in rows {
            records.push(Value::table(Table::Row(columns.clone(), records.len()), span));
        }
        records
    }

    pub fn with_capacity(capacity: usize) -> Table {
        Table::Own(Map::with_capacity(capacity))
    }

    pub fn len(&self) -> usize {
        match self {
            Table::Own(map) => map.len(),
            Table::Row(columns, _) => columns.by_name.len(),
        }
    }

    /// For a row of columns, the length of the average row in their file.
    pub fn row_bytes(&self) -> Option<usize> {
        if let Table::Row(columns, _) = self { Some(columns.row_bytes) } else { None }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn position(&self, key: &str) -> Option<usize> {
        match self {
            Table::Own(map) => map.position(key),
            Table::Row(columns, _) => columns.by_name.position(key),
        }
    }

    /// The key at `position`, and its place.
    pub fn key(&self, position: usize) -> (&Arc<str>, Span) {
        match self {
            Table::Own(map) => map.key(position),
            Table::Row(columns, _) => columns.by_name.key(position),
        }
    }

    pub fn keys(&self) -> Vec<&str> {
        (0..self.len()).map(|position| &**self.key(position).0).collect()
    }

    pub fn value(&self, position: usize) -> &Value {
        match self {
            Table::Own(map) => &map.entries()[position].value,
            Table::Row(columns, row) => columns.cell(position, *row),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        Some(self.value(self.position(key)?))
    }

    pub fn entry(&self, position: usize) -> TableEntry<'_> {
        let (key, key_span) = self.key(position);
        TableEntry { key, key_span, value: self.value(position) }
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = TableEntry<'_>> + ExactSizeIterator {
        (0..self.len()).map(|position| self.entry(position))
    }

    /// A record with `key` and `value` for each entry.
    pub fn entry_records(&self) -> Vec<Value> {
        let key: Arc<str> = "key".into();
        let value: Arc<str> = "value".into();
        let mut records = Vec::with_capacity(self.len());
        for entry in self.entries() {
            let span = entry.key_span;
            let mut record = Table::with_capacity(2);
            record.push(key.clone(), span, entry.key_value());
            record.push(value.clone(), span, entry.value.clone());
            records.push(Value::table(record, span));
        }
        records
    }

    fn make_own(&mut self) -> &mut Map<Value> {
        loop {
            if let Table::Own(ref mut map) = *self {
                return map;
            }
            // A row is changed to gain a field, as a rule.
            let mut map = Map::with_capacity(self.len() + 1);
            for entry in self.entries() {
                map.push(entry.key.clone(), entry.key_span, entry.value.clone());
            }
            *self = Table::Own(map);
        }
    }

    pub fn value_at(&mut self, position: usize) -> &mut Value {
        self.make_own().value_at(position)
    }

    /// Adds a key that the table does not have, and returns its position.
    pub fn push(&mut self, key: Arc<str>, key_span: Span, value: Value) -> usize {
        self.make_own().push(key, key_span, value)
    }

    /// Adds a key, or replaces its value where it stands.
    pub fn set(&mut self, key: &str, key_span: Span, value: Value) {
        self.make_own().set(key, key_span, value);
    }
}

/// How a cell's text follows from its place.
#[derive(Clone, Copy)]
enum Form {
    Exact,
    /// Without the first byte and the last.
    Quoted,
    Empty,
    /// It is the next of the finished values.
    Finished,
}

#[derive(Default)]
pub struct Cells {
    forms: Vec<Form>,
    /// The start and end of each that is not finished.
    places: Vec<[u32; 2]>,
    finished: Vec<Value>,
}

impl Cells {
    pub fn push_string(&mut self, source: &Source, text: &str, span: Span) {
        let start = (text.as_ptr() as usize).wrapping_sub(source.text().as_ptr() as usize);
        let form = match (start.wrapping_sub(span.start as usize), (span.end - span.start) as usize)
        {
            (0, length) if length == text.len() => Form::Exact,
            (1, length) if length == text.len() + 2 => Form::Quoted,
            _ if text.is_empty() => Form::Empty,
            _ => return self.push(Value::string_in(source, text, span)),
        };
        self.forms.push(form);
        self.places.push([span.start, span.end]);
    }

    pub fn push(&mut self, value: Value) {
        self.forms.push(Form::Finished);
        self.finished.push(value);
    }

    fn into_values(self, source: &Source) -> Vec<Value> {
        if self.places.is_empty() {
            return self.finished;
        }
        let mut values = Vec::with_capacity(self.forms.len());
        let mut finished = self.finished.into_iter();
        let mut places = self.places.as_slice();
        for form in self.forms {
            let (Form::Exact | Form::Quoted | Form::Empty, &[[start, end], ref later @ ..]) =
                (form, places)
            else {
                if let Some(value) = finished.next() {
                    values.push(value);
                }
                continue;
            };
            places = later;
            let text = match form {
                Form::Exact => &source.text()[start as usize..end as usize],
                Form::Quoted => &source.text()[start as usize + 1..end as usize - 1],
                _ => "",
            };
            values.push(Value::string_in(source, text, Span { file: source.file(), start, end }));
        }
        values
    }
}

struct Column {
    cells: Mutex<Cells>,
    values: OnceLock<Vec<Value>>,
}

pub struct Columns {
    by_name: Map<Column>,
    row_bytes: usize,
    source: Source,
}

impl Columns {
    fn new(cells: Map<Cells>, rows: usize, source: &Source) -> Columns {
        let mut by_name = Map::with_capacity(cells.len());
        for entry in cells.into_entries() {
            let column = Column { cells: Mutex::new(entry.value), values: OnceLock::new() };
            by_name.push(entry.key, entry.key_span, column);
        }
        let row_bytes = source.text().len() / rows.max(1);
        Columns { by_name, row_bytes, source: source.clone() }
    }

    fn cell(&self, column: usize, row: usize) -> &Value {
        let Column { cells, values } = &self.by_name.entries()[column].value;
        let values = values.get_or_init(|| {
            let mut cells = cells.lock().unwrap_or_else(PoisonError::into_inner);
            std::mem::take(&mut *cells).into_values(&self.source)
        });
        &values.as_slice()[row]
    }
}

/// Freeing takes stack for each level, and the default `nesting` is all that any thread has room for.
pub struct DropOnLargeStack {
    pub value: Value,
    pub limits: Limits,
}

impl Drop for DropOnLargeStack {
    fn drop(&mut self) {
        if self.limits.get(Limit::Nesting) > Limits::default().get(Limit::Nesting) {
            let value = &mut self.value;
            let _ = self.limits.with_stack(|| {
                *value = Value::null(Span::NONE);
                Ok(())
            });
        }
    }
}
