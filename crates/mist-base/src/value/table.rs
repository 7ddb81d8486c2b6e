//! Values by key, in their order.

use super::columns::{Cells, Columns};
use super::{Map, Value};
use crate::span::{Source, Span};
use std::sync::Arc;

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
