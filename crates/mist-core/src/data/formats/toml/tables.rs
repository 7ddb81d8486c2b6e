//! Enforces TOML's rules on where a table may be defined and extended.

use crate::data::input::{DuplicateKeys, duplicate_key_error};
use mist_base::diagnostic::Result;
use mist_base::limits::Limits;
use mist_base::span::Span;
use mist_base::value::{Map, Table, Value};
use std::sync::Arc;

/// The two kinds of table header.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum HeaderKind {
    /// `[[name]]`, which appends a table to an array.
    ArrayOfTables,
    /// `[name]`, which defines a table.
    Table,
}

/// The index of the document's top-level table.
pub(crate) const ROOT: usize = 0;

/// One part of a dotted key.
pub(crate) struct TomlKey {
    pub name: Arc<str>,
    pub span: Span,
}

/// How a table was created, which decides how it may be extended.
#[derive(Clone, Copy, PartialEq)]
enum TableOrigin {
    /// Created as the parent of another table, as `a` is by `[a.b]`. Its own header may still
    /// follow.
    Implied,
    /// Created by its own header, or written inline. It cannot be defined again.
    Header,
    /// Created by a dotted key, as `a` is by `a.b = 1`. More dotted keys may add to it.
    Dotted,
}

/// What a key of an open table holds.
enum TomlItem {
    /// A finished value, which no later line can add to.
    Finished(Value),
    /// The index of a table that is still open.
    Table(usize),
    /// The indexes of the tables in an array of tables.
    TableArray(Vec<usize>),
}

struct OpenTable {
    items: Map<TomlItem>,
    origin: TableOrigin,
    span: Span,
    depth: usize,
}

/// The tables of a document that later lines may still add to, addressed by index.
pub(crate) struct OpenTables<'a> {
    open: Vec<OpenTable>,
    duplicate_keys: DuplicateKeys,
    limits: &'a Limits,
}

impl<'a> OpenTables<'a> {
    pub(crate) fn new(span: Span, duplicate_keys: DuplicateKeys, limits: &'a Limits) -> Self {
        let mut tables = OpenTables { open: Vec::new(), duplicate_keys, limits };
        tables.add_table(span, 0);
        tables
    }

    pub(crate) fn depth(&self, table: usize) -> usize {
        self.open[table].depth
    }

    /// Adds an empty table that has no parent yet, and returns its index.
    pub(crate) fn add_table(&mut self, span: Span, depth: usize) -> usize {
        self.open.push(OpenTable {
            items: Map::default(),
            origin: TableOrigin::Header,
            span,
            depth,
        });
        self.open.len() - 1
    }

    pub(crate) fn insert(&mut self, table: usize, key: TomlKey, value: Value) -> Result<()> {
        let items = &mut self.open[table].items;
        match items.index_of(&key.name).map(|index| items.value_mut(index)) {
            None => _ = items.push(key.name, key.span, TomlItem::Finished(value)),
            Some(TomlItem::Finished(earlier)) => {
                self.duplicate_keys.check(&key.name, key.span)?;
                *earlier = value;
            }
            Some(_) => return Err(duplicate_key_error(&key.name, key.span)),
        }
        Ok(())
    }

    /// Returns the table that a dotted assignment adds to, creating tables as needed. `keys` are
    /// the parts of the key before the last, and are consumed.
    pub(crate) fn open_dotted(
        &mut self,
        mut table: usize,
        keys: &mut Vec<TomlKey>,
    ) -> Result<usize> {
        if keys.is_empty() {
            return Ok(table);
        }
        for key in std::mem::take(keys) {
            table = match self.open[table].items.get(&key.name) {
                None => self.add_child(table, key, TableOrigin::Dotted)?,
                Some(&TomlItem::Table(found)) if self.open[found].origin == TableOrigin::Dotted => {
                    found
                }
                Some(_) => return Err(duplicate_key_error(&key.name, key.span)),
            };
        }
        Ok(table)
    }

    /// Returns the table that the header `[keys.last]` or `[[keys.last]]` opens, creating tables as
    /// needed.
    pub(crate) fn open_header(
        &mut self,
        keys: &mut Vec<TomlKey>,
        last: TomlKey,
        kind: HeaderKind,
    ) -> Result<usize> {
        let mut table = ROOT;
        for key in std::mem::take(keys) {
            table = match self.open[table].items.get(&key.name) {
                None => self.add_child(table, key, TableOrigin::Implied)?,
                Some(TomlItem::Table(found)) => *found,
                Some(TomlItem::TableArray(elements)) => elements[elements.len() - 1],
                Some(TomlItem::Finished(_)) => {
                    return Err(duplicate_key_error(&key.name, key.span));
                }
            };
        }
        if kind == HeaderKind::ArrayOfTables {
            return self.append(table, last);
        }
        match self.open[table].items.get(&last.name) {
            None => self.add_child(table, last, TableOrigin::Header),
            Some(&TomlItem::Table(found)) if self.open[found].origin == TableOrigin::Implied => {
                self.open[found].origin = TableOrigin::Header;
                Ok(found)
            }
            Some(_) => Err(duplicate_key_error(&last.name, last.span)),
        }
    }

    /// Converts a table and all tables inside it to a value.
    pub(crate) fn finish(&mut self, table: usize) -> Value {
        let items = std::mem::take(&mut self.open[table].items);
        let mut closed = Map::with_capacity(items.len());
        for entry in items.into_entries() {
            let value = match entry.value {
                TomlItem::Finished(value) => value,
                TomlItem::Table(inner) => self.finish(inner),
                TomlItem::TableArray(elements) => {
                    let mut tables = Vec::with_capacity(elements.len());
                    for &inner in &elements {
                        tables.push(self.finish(inner));
                    }
                    Value::list(tables, entry.key_span)
                }
            };
            closed.push(entry.key, entry.key_span, value);
        }
        Value::table(Table::Owned(closed), self.open[table].span)
    }

    /// Adds an empty table under `key` in `parent`, and returns its index.
    fn add_child(&mut self, parent: usize, key: TomlKey, origin: TableOrigin) -> Result<usize> {
        let depth = self.depth(parent) + 1;
        self.limits.check_nesting(depth, key.span)?;
        let child = self.add_table(key.span, depth);
        self.open[child].origin = origin;
        self.open[parent].items.push(key.name, key.span, TomlItem::Table(child));
        Ok(child)
    }

    /// Appends an empty table to the array of tables under `key` in `parent`, and returns its
    /// index.
    fn append(&mut self, parent: usize, key: TomlKey) -> Result<usize> {
        let depth = self.depth(parent) + 2;
        self.limits.check_nesting(depth, key.span)?;
        let element = self.add_table(key.span, depth);
        let items = &mut self.open[parent].items;
        match items.index_of(&key.name).map(|index| items.value_mut(index)) {
            Some(TomlItem::TableArray(elements)) => elements.push(element),
            Some(_) => return Err(duplicate_key_error(&key.name, key.span)),
            None => _ = items.push(key.name, key.span, TomlItem::TableArray(vec![element])),
        }
        Ok(element)
    }
}
