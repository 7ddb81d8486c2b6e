//! The data model that every data format produces and every template language reads.
//!
//! Values, tables and column storage contain one another, so they are all defined here.

mod calendar;
mod define;
mod map;
mod number;
mod path;
mod setting;

pub use calendar::days_in_month;
pub use define::{MAX_VALUE_DEPTH, apply_definition};
pub use map::Map;
pub use number::canonical_number;
pub use path::{DataPath, InnerLists, Iteration, PathStep};
pub use setting::{Setting, read_keys, without_misplaced_keys};

use crate::diagnostic::{Problem, Result, quoted_list};
use crate::limits::{Limit, Limits};
use crate::span::{Source, Span, TextBuffer};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A piece of data, and the span at which it was written. Cloning is cheap, because strings,
/// numbers, lists and tables are reference-counted.
#[derive(Clone)]
pub struct Value {
    pub kind: ValueKind,
    pub span: Span,
}

/// The type and content of a [`Value`].
#[derive(Clone)]
pub enum ValueKind {
    Null,
    Bool(bool),
    /// A number, stored as its decimal digits so that it is never rounded.
    Number(Arc<TextBuffer>, BufferRange),
    String(Arc<TextBuffer>, BufferRange),
    List(Arc<Vec<Value>>),
    Table(Arc<Table>),
}

/// A view of a [`Value`] for pattern matching, which hides how strings and tables are stored.
pub enum ValueContents<'a> {
    Null,
    Bool(bool),
    Number(&'a str),
    String(&'a str),
    List(&'a [Value]),
    Table(Vec<(Value, Value)>),
}

impl Value {
    pub fn contents(&self) -> ValueContents<'_> {
        match &self.kind {
            ValueKind::Null => ValueContents::Null,
            ValueKind::Bool(flag) => ValueContents::Bool(*flag),
            ValueKind::Number(buffer, range) => ValueContents::Number(range.slice(buffer)),
            ValueKind::String(buffer, range) => ValueContents::String(range.slice(buffer)),
            ValueKind::List(items) => ValueContents::List(items),
            ValueKind::Table(table) => {
                let entries = table
                    .entries()
                    .map(|entry| (entry.key_as_value(), entry.value.clone()))
                    .collect();
                ValueContents::Table(entries)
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

    /// Inserts or replaces `key` in this table. A value that is not a table is first replaced by an
    /// empty one.
    pub fn set(&mut self, key: &str, value: Value) {
        self.make_table().set(key, value.span, value);
    }

    pub fn is_table(&self) -> bool {
        self.as_table().is_some()
    }

    /// Wraps this value in a table whose only key is `key`.
    pub fn nested_under(self, key: &str) -> Value {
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

    /// Returns the value of `key`, or `None` if it is missing or this value is not a table.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.as_table()?.get(key)
    }

    /// Iterates over a table's entries. The iterator is empty for a value of any other type.
    pub fn entries(&self) -> impl Iterator<Item = TableEntry<'_>> {
        self.as_table().into_iter().flat_map(Table::entries)
    }

    pub fn keys(&self) -> Vec<&str> {
        self.as_table().map(Table::keys).unwrap_or_default()
    }

    /// Returns this value as a mutable table, copying it if it is shared. A value of any other type
    /// is first replaced by an empty table.
    pub fn make_table(&mut self) -> &mut Table {
        loop {
            match self.kind {
                ValueKind::Table(ref mut table) => return Arc::make_mut(table),
                _ => self.kind = ValueKind::Table(Arc::default()),
            }
        }
    }

    /// Returns this value as a mutable list, copying it if it is shared. A value of any other type
    /// is first replaced by an empty list.
    pub fn make_list(&mut self) -> &mut Vec<Value> {
        loop {
            match self.kind {
                ValueKind::List(ref mut items) => return Arc::make_mut(items),
                _ => self.kind = ValueKind::List(Arc::default()),
            }
        }
    }

    /// Whether this value is null, `false`, or an empty string, list or table.
    pub fn is_empty(&self) -> bool {
        match &self.kind {
            ValueKind::Null | ValueKind::Bool(false) => true,
            ValueKind::Bool(true) | ValueKind::Number(..) => false,
            ValueKind::String(buffer, range) => range.slice(buffer).is_empty(),
            ValueKind::List(items) => items.is_empty(),
            ValueKind::Table(table) => table.is_empty(),
        }
    }

    /// Returns a string, number or boolean as it is printed, `""` for null, and `None` for a list
    /// or a table.
    #[inline]
    pub fn scalar_text(&self) -> Option<&str> {
        match &self.kind {
            ValueKind::String(buffer, range) | ValueKind::Number(buffer, range) => {
                Some(range.slice(buffer))
            }
            ValueKind::Bool(true) => Some("true"),
            ValueKind::Bool(false) => Some("false"),
            ValueKind::Null => Some(""),
            ValueKind::List(_) | ValueKind::Table(_) => None,
        }
    }

    /// Returns the text that a template prints for this value, or an error at `at` for a list or a
    /// table. `name` is what the template calls the value, for the message.
    #[inline]
    pub fn printable_text(&self, name: &str, at: Span) -> Result<&str> {
        self.scalar_text().ok_or_else(|| self.unprintable_error(name, at))
    }

    #[cold]
    fn unprintable_error(&self, name: &str, at: Span) -> Problem {
        let problem =
            Problem::new(format!("`{name}` is {} and cannot be printed", self.describe_type()), at);
        match self.keys().as_slice() {
            [] => problem,
            fields => problem.help(format!("print one of its fields: {}", quoted_list(fields))),
        }
    }

    /// Names this value's type for use in a message, such as "a list".
    pub fn describe_type(&self) -> &'static str {
        match self.kind {
            ValueKind::Null => "null",
            ValueKind::Bool(_) => "a boolean",
            ValueKind::Number(..) => "a number",
            ValueKind::String(..) => "a string",
            ValueKind::List(_) => "a list",
            ValueKind::Table(_) => "a table",
        }
    }

    /// Whether the two values are clones of one. That takes constant time, and is not true of
    /// values that are merely equal.
    pub fn is_clone_of(&self, other: &Value) -> bool {
        self.span == other.span
            && match (&self.kind, &other.kind) {
                (ValueKind::Null, ValueKind::Null) => true,
                (ValueKind::Bool(a), ValueKind::Bool(b)) => a == b,
                (ValueKind::Number(a, a_range), ValueKind::Number(b, b_range))
                | (ValueKind::String(a, a_range), ValueKind::String(b, b_range)) => {
                    Arc::ptr_eq(a, b) && a_range.bounds() == b_range.bounds()
                }
                (ValueKind::List(a), ValueKind::List(b)) => Arc::ptr_eq(a, b),
                (ValueKind::Table(a), ValueKind::Table(b)) => Arc::ptr_eq(a, b),
                _ => false,
            }
    }

    /// Merges `later` into this value. Two tables merge recursively by key, two lists are
    /// concatenated, and in any other case `later` replaces this value.
    pub fn merge(&mut self, later: &Value) {
        match (&mut self.kind, &later.kind) {
            (ValueKind::Table(table), ValueKind::Table(other)) if !table.is_empty() => {
                let table = Arc::make_mut(table);
                for entry in other.entries() {
                    match table.index_of(entry.key) {
                        Some(index) => table.value_mut(index).merge(entry.value),
                        None => {
                            table.push(entry.key.clone(), entry.key_span, entry.value.clone());
                        }
                    }
                }
            }
            (ValueKind::List(items), ValueKind::List(other)) => {
                Arc::make_mut(items).append(&mut other.to_vec())
            }
            _ => *self = later.clone(),
        }
    }
}

/// A string longer than this many bytes is copied to a buffer of its own instead of referring to
/// its file, because a [`BufferRange`] has only 16 bits for the length.
const MAX_SLICE_BYTES: usize = 1024;

/// The byte range of a string within a shared buffer. Most strings in data are such a slice of
/// their file, and so need no allocation. It is packed to fit beside the tag of [`ValueKind`].
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub struct BufferRange {
    start: u32,
    length: u16,
}

impl BufferRange {
    /// The placeholder range for a `Shared` buffer, which is always used whole.
    const WHOLE: BufferRange = BufferRange { start: 0, length: u16::MAX };

    /// Returns the range of `part` in `source`, or `None` if it is too long or not a subslice of
    /// the source's text.
    #[inline]
    fn of_subslice(source: &Source, part: &str) -> Option<BufferRange> {
        let text = source.text();
        let start = (part.as_ptr() as usize).wrapping_sub(text.as_ptr() as usize);
        if start < text.len() && part.len() <= MAX_SLICE_BYTES {
            Some(BufferRange { start: start as u32, length: part.len() as u16 })
        } else if part.is_empty() {
            Some(BufferRange { start: 0, length: 0 })
        } else {
            None
        }
    }

    /// Returns the start and end offsets. They only have a meaning for an `Owned` buffer.
    pub fn bounds(self) -> (u32, u32) {
        (self.start, self.start + self.length as u32)
    }

    /// Returns the string that this range selects from `buffer`.
    #[inline]
    pub fn slice(self, buffer: &TextBuffer) -> &str {
        match buffer {
            TextBuffer::Shared(text) => text,
            TextBuffer::Owned(text) => {
                &text.as_str()[self.start as usize..self.start as usize + self.length as usize]
            }
        }
    }
}

fn shared_buffer(text: Arc<str>) -> Arc<TextBuffer> {
    Arc::new(TextBuffer::Shared(text))
}

impl Value {
    pub fn string(text: &str, span: Span) -> Value {
        Value::shared_string(text.into(), span)
    }

    pub fn shared_string(text: Arc<str>, span: Span) -> Value {
        Value { kind: ValueKind::String(shared_buffer(text), BufferRange::WHOLE), span }
    }

    /// Creates a string value that shares the buffer of `source` if `text` is a subslice of it, and
    /// copies `text` otherwise.
    #[inline]
    pub fn string_from_source(source: &Source, text: &str, span: Span) -> Value {
        match BufferRange::of_subslice(source, text) {
            Some(range) => Value { kind: ValueKind::String(source.buffer().clone(), range), span },
            None => Value::string(text, span),
        }
    }

    pub fn number(digits: &str, span: Span) -> Value {
        Value { kind: ValueKind::Number(shared_buffer(digits.into()), BufferRange::WHOLE), span }
    }

    /// Creates a number value that shares the buffer of `source` if `digits` is a subslice of it,
    /// and copies `digits` otherwise.
    pub fn number_from_source(source: &Source, digits: &str, span: Span) -> Value {
        match BufferRange::of_subslice(source, digits) {
            Some(range) => Value { kind: ValueKind::Number(source.buffer().clone(), range), span },
            None => Value::number(digits, span),
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let ValueKind::String(buffer, range) = &self.kind {
            Some(range.slice(buffer))
        } else {
            None
        }
    }

    /// Returns a number's decimal spelling, or `None` for a value of any other type.
    pub fn as_digits(&self) -> Option<&str> {
        if let ValueKind::Number(buffer, range) = &self.kind {
            Some(range.slice(buffer))
        } else {
            None
        }
    }
}

#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Value>() == 32, "large data sets hold millions of values");

/// A map from strings to values that keeps its insertion order.
#[derive(Clone)]
pub enum Table {
    /// A table that stores its own keys and values.
    Owned(Map<Value>),
    /// A row of a tabular file such as CSV: the columns that all its rows share, and the row index.
    Row(Arc<Columns>, usize),
}

/// A key of a table, with the key's span and its value.
#[derive(Clone, Copy)]
pub struct TableEntry<'a> {
    pub key: &'a Arc<str>,
    pub key_span: Span,
    pub value: &'a Value,
}

impl TableEntry<'_> {
    /// Returns the entry's key as a string value.
    pub fn key_as_value(&self) -> Value {
        Value::shared_string(self.key.clone(), self.key_span)
    }
}

impl Default for Table {
    fn default() -> Table {
        Table::Owned(Map::default())
    }
}

impl Table {
    /// Creates a table for each row of a tabular file. `rows` holds the rows' spans, and every
    /// column in `cells` must have one cell per row.
    pub fn records(cells: Map<ColumnCells>, rows: &[Span], source: &Source) -> Vec<Value> {
        let columns = Arc::new(Columns::new(cells, rows.len(), source));
        let mut records = Vec::with_capacity(rows.len());
        for &span in rows {
            records.push(Value::table(Table::Row(columns.clone(), records.len()), span));
        }
        records
    }

    pub fn with_capacity(capacity: usize) -> Table {
        Table::Owned(Map::with_capacity(capacity))
    }

    pub fn len(&self) -> usize {
        match self {
            Table::Owned(map) => map.len(),
            Table::Row(columns, _) => columns.by_name.len(),
        }
    }

    /// For a row of a tabular file, returns the average size of that file's rows in bytes.
    pub fn average_row_bytes(&self) -> Option<usize> {
        if let Table::Row(columns, _) = self { Some(columns.average_row_bytes) } else { None }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn index_of(&self, key: &str) -> Option<usize> {
        match self {
            Table::Owned(map) => map.index_of(key),
            Table::Row(columns, _) => columns.by_name.index_of(key),
        }
    }

    /// Returns the key at `index`, and its span.
    pub fn key(&self, index: usize) -> (&Arc<str>, Span) {
        match self {
            Table::Owned(map) => map.key(index),
            Table::Row(columns, _) => columns.by_name.key(index),
        }
    }

    pub fn keys(&self) -> Vec<&str> {
        (0..self.len()).map(|index| &**self.key(index).0).collect()
    }

    pub fn value(&self, index: usize) -> &Value {
        match self {
            Table::Owned(map) => &map.entries()[index].value,
            Table::Row(columns, row) => columns.cell(index, *row),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        Some(self.value(self.index_of(key)?))
    }

    pub fn entry(&self, index: usize) -> TableEntry<'_> {
        let (key, key_span) = self.key(index);
        TableEntry { key, key_span, value: self.value(index) }
    }

    pub fn entries(&self) -> impl DoubleEndedIterator<Item = TableEntry<'_>> + ExactSizeIterator {
        (0..self.len()).map(|index| self.entry(index))
    }

    /// Converts each entry to a table with the two fields `key` and `value`.
    pub fn entry_records(&self) -> Vec<Value> {
        let key: Arc<str> = "key".into();
        let value: Arc<str> = "value".into();
        let mut records = Vec::with_capacity(self.len());
        for entry in self.entries() {
            let span = entry.key_span;
            let mut record = Table::with_capacity(2);
            record.push(key.clone(), span, entry.key_as_value());
            record.push(value.clone(), span, entry.value.clone());
            records.push(Value::table(record, span));
        }
        records
    }

    /// Returns the table's own map. A row of shared columns is first copied into one.
    fn make_owned(&mut self) -> &mut Map<Value> {
        loop {
            if let Table::Owned(ref mut map) = *self {
                return map;
            }
            // A row is usually modified to add a field, so reserve room for one more.
            let mut map = Map::with_capacity(self.len() + 1);
            for entry in self.entries() {
                map.push(entry.key.clone(), entry.key_span, entry.value.clone());
            }
            *self = Table::Owned(map);
        }
    }

    pub fn value_mut(&mut self, index: usize) -> &mut Value {
        self.make_owned().value_mut(index)
    }

    /// Appends a key that must not be in the table yet, and returns its index.
    pub fn push(&mut self, key: Arc<str>, key_span: Span, value: Value) -> usize {
        self.make_owned().push(key, key_span, value)
    }

    /// Appends a key, or replaces its value and keeps its order if it is already in the table.
    pub fn set(&mut self, key: &str, key_span: Span, value: Value) {
        self.make_owned().set(key, key_span, value);
    }
}

/// How a cell's value is obtained from the bytes of its span.
#[derive(Clone, Copy)]
enum CellStorage {
    /// The cell is a string of exactly the bytes of its span.
    Exact,
    /// The cell is a string of the bytes of its span, without the quote at each end.
    Quoted,
    /// The cell is the empty string, whatever its span contains.
    Empty,
    /// The cell's value was already built, and is the next one in the column's `built_values`.
    Built,
}

/// The cells of one column of a tabular file, as a parser collects them. Most are stored only as
/// spans, and become values when a template first reads the column.
#[derive(Clone, Default)]
pub struct ColumnCells {
    storage_kinds: Vec<CellStorage>,
    /// The start and end offsets of each cell that is not in `built_values`.
    ranges: Vec<[u32; 2]>,
    built_values: Vec<Value>,
}

impl ColumnCells {
    /// Appends a string cell. Only `span` is stored if `text` can be recovered from it.
    pub fn push_string(&mut self, source: &Source, text: &str, span: Span) {
        let start = (text.as_ptr() as usize).wrapping_sub(source.text().as_ptr() as usize);
        let storage =
            match (start.wrapping_sub(span.start as usize), (span.end - span.start) as usize) {
                (0, length) if length == text.len() => CellStorage::Exact,
                (1, length) if length == text.len() + 2 => CellStorage::Quoted,
                _ if text.is_empty() => CellStorage::Empty,
                _ => return self.push(Value::string_from_source(source, text, span)),
            };
        self.storage_kinds.push(storage);
        self.ranges.push([span.start, span.end]);
    }

    pub fn push(&mut self, value: Value) {
        self.storage_kinds.push(CellStorage::Built);
        self.built_values.push(value);
    }

    fn into_values(self, source: &Source) -> Vec<Value> {
        if self.ranges.is_empty() {
            return self.built_values;
        }
        let mut values = Vec::with_capacity(self.storage_kinds.len());
        let mut built_values = self.built_values.into_iter();
        let mut ranges = self.ranges.as_slice();
        for storage in self.storage_kinds {
            let (
                CellStorage::Exact | CellStorage::Quoted | CellStorage::Empty,
                &[[start, end], ref later @ ..],
            ) = (storage, ranges)
            else {
                if let Some(value) = built_values.next() {
                    values.push(value);
                }
                continue;
            };
            ranges = later;
            let text = match storage {
                CellStorage::Exact => &source.text()[start as usize..end as usize],
                CellStorage::Quoted => &source.text()[start as usize + 1..end as usize - 1],
                _ => "",
            };
            values.push(Value::string_from_source(
                source,
                text,
                Span { file: source.file(), start, end },
            ));
        }
        values
    }
}

/// A column whose cells are converted to values on first use.
struct Column {
    cells: Mutex<ColumnCells>,
    values: OnceLock<Vec<Value>>,
}

impl Column {
    /// Calls `read` with the cells, or returns `None` if they have become values already.
    fn with_cells<T>(&self, read: impl FnOnce(&ColumnCells) -> T) -> Option<T> {
        let cells = self.cells.lock().unwrap_or_else(PoisonError::into_inner);
        (!cells.storage_kinds.is_empty()).then(|| read(&cells))
    }
}

/// The data of a tabular file, stored by column and shared by all its rows. A clone shares each
/// column until it is replaced.
#[derive(Clone)]
pub struct Columns {
    by_name: Map<Arc<Column>>,
    row_count: usize,
    /// The average size of a row in the file.
    average_row_bytes: usize,
    source: Source,
}

impl Columns {
    fn new(cells: Map<ColumnCells>, rows: usize, source: &Source) -> Columns {
        let mut by_name = Map::with_capacity(cells.len());
        for entry in cells.into_entries() {
            let column = Column { cells: Mutex::new(entry.value), values: OnceLock::new() };
            by_name.push(entry.key, entry.key_span, Arc::new(column));
        }
        let average_row_bytes = source.text().len() / rows.max(1);
        Columns { by_name, row_count: rows, average_row_bytes, source: source.clone() }
    }

    pub fn row_count(&self) -> usize {
        self.row_count
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.by_name.index_of(name)
    }

    /// Whether every cell of `column` is a string that is not empty. This builds no values.
    pub fn has_only_non_empty_strings(&self, column: usize) -> bool {
        let is_filled = |value: &Value| value.as_str().is_some_and(|text| !text.is_empty());
        let are_filled = |cells: &ColumnCells| {
            let stored = cells.storage_kinds.iter().filter(|s| !matches!(s, CellStorage::Built));
            cells.built_values.iter().all(is_filled)
                && stored.zip(&cells.ranges).all(|(storage, [start, end])| match storage {
                    CellStorage::Exact => end > start,
                    CellStorage::Quoted => end - start > 2,
                    CellStorage::Empty | CellStorage::Built => false,
                })
        };
        (self.by_name.entries()[column].value.with_cells(are_filled))
            .unwrap_or_else(|| (0..self.row_count).all(|row| is_filled(self.cell(column, row))))
    }

    /// Returns the values of `column`, without making the column keep a copy of them.
    pub fn copy_cells(&self, column: usize) -> Vec<Value> {
        match self.by_name.entries()[column].value.with_cells(ColumnCells::clone) {
            Some(cells) => cells.into_values(&self.source),
            None => (0..self.row_count).map(|row| self.cell(column, row).clone()).collect(),
        }
    }

    /// Appends or replaces the column `name`. There must be one of `values` for each row.
    pub fn set(&mut self, name: &str, name_span: Span, values: Vec<Value>) {
        let column = Column { cells: Mutex::default(), values: OnceLock::from(values) };
        self.by_name.set(name, name_span, Arc::new(column));
    }

    fn cell(&self, column: usize, row: usize) -> &Value {
        let Column { cells, values } = &*self.by_name.entries()[column].value;
        let values = values.get_or_init(|| {
            let mut cells = cells.lock().unwrap_or_else(PoisonError::into_inner);
            std::mem::take(&mut *cells).into_values(&self.source)
        });
        &values.as_slice()[row]
    }
}

/// Holds a value that outlives the thread that parsed it, such as one in a cache.
///
/// Dropping a value recurses once per level, and an ordinary thread's stack only has room for the
/// default `nesting` limit. If that limit was raised, the value is dropped on a larger stack.
pub struct DropOnLargeStack {
    pub value: Value,
    pub limits: Limits,
}

impl Drop for DropOnLargeStack {
    fn drop(&mut self) {
        if self.limits.get(Limit::Nesting) > Limits::default().get(Limit::Nesting) {
            let value = &mut self.value;
            let _ = self.limits.with_large_stack(|| {
                *value = Value::null(Span::NONE);
                Ok(())
            });
        }
    }
}
