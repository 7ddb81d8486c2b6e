//! The data model of every language.

mod calendar;
mod columns;
mod define;
mod iteration;
mod map;
mod number;
mod outlasting;
mod path;
mod setting;
mod string;
mod table;

pub use calendar::days_in_month;
pub use columns::Cells;
pub use define::{MAX_DEPTH, define};
pub use iteration::{Hop, Iteration};
pub use map::Map;
pub use number::read_number;
pub use outlasting::DropOnLargeStack;
pub use path::{DataPath, InnerLists};
pub use setting::{Setting, read_keys};
pub use string::Window;
pub use table::Table;

use crate::diagnostic::{Problem, Result, list};
use crate::span::{Buffer, Span};
use std::sync::Arc;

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
    pub fn entries(&self) -> impl Iterator<Item = table::TableEntry<'_>> {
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
