//! TOML's rules on where a table may be defined and extended.

use crate::data::input::{DuplicateKeys, key_twice};
use mist_base::diagnostic::Result;
use mist_base::limits::Limits;
use mist_base::span::Span;
use mist_base::value::{Map, Table, Value};
use std::sync::Arc;

/// Those of a header: `[[array]]` or `[table]`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Brackets {
    Double,
    Single,
}

pub(crate) const ROOT: usize = 0;

pub(crate) struct Key {
    pub name: Arc<str>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// Named on the way to a deeper header, so a header of its own may still follow.
    Implied,
    Header,
    Dotted,
}

enum Slot {
    Closed(Value),
    Table(usize),
    Tables(Vec<usize>),
}

struct Node {
    slots: Map<Slot>,
    origin: Origin,
    span: Span,
    depth: usize,
}

/// The tables that a later line may still add to, by number.
pub(crate) struct Tables<'a> {
    nodes: Vec<Node>,
    repeats: DuplicateKeys,
    limits: &'a Limits,
}

impl<'a> Tables<'a> {
    pub(crate) fn new(span: Span, repeats: DuplicateKeys, limits: &'a Limits) -> Self {
        let mut tables = Tables { nodes: Vec::new(), repeats, limits };
        tables.inline(span, 0);
        tables
    }

    pub(crate) fn depth(&self, table: usize) -> usize {
        self.nodes[table].depth
    }

    pub(crate) fn inline(&mut self, span: Span, depth: usize) -> usize {
        self.nodes.push(Node { slots: Map::default(), origin: Origin::Header, span, depth });
        self.nodes.len() - 1
    }

    pub(crate) fn insert(&mut self, table: usize, key: Key, value: Value) -> Result<()> {
        let slots = &mut self.nodes[table].slots;
        match slots.position(&key.name).map(|position| slots.value_at(position)) {
            None => _ = slots.push(key.name, key.span, Slot::Closed(value)),
            Some(Slot::Closed(earlier)) => {
                self.repeats.allow(&key.name, key.span)?;
                *earlier = value;
            }
            Some(_) => return Err(key_twice(&key.name, key.span)),
        }
        Ok(())
    }

    /// The table that the leading `keys` of an assignment name.
    pub(crate) fn dotted(&mut self, mut table: usize, keys: &mut Vec<Key>) -> Result<usize> {
        if keys.is_empty() {
            return Ok(table);
        }
        for key in std::mem::take(keys) {
            table = match self.nodes[table].slots.get(&key.name) {
                None => self.child(table, key, Origin::Dotted)?,
                Some(&Slot::Table(found)) if self.nodes[found].origin == Origin::Dotted => found,
                Some(_) => return Err(key_twice(&key.name, key.span)),
            };
        }
        Ok(table)
    }

    /// The table that `[keys.last]` or `[[keys.last]]` opens.
    pub(crate) fn header(
        &mut self,
        keys: &mut Vec<Key>,
        last: Key,
        brackets: Brackets,
    ) -> Result<usize> {
        let mut table = ROOT;
        for key in std::mem::take(keys) {
            table = match self.nodes[table].slots.get(&key.name) {
                None => self.child(table, key, Origin::Implied)?,
                Some(Slot::Table(found)) => *found,
                Some(Slot::Tables(all)) => all[all.len() - 1],
                Some(Slot::Closed(_)) => return Err(key_twice(&key.name, key.span)),
            };
        }
        if brackets == Brackets::Double {
            return self.append(table, last);
        }
        match self.nodes[table].slots.get(&last.name) {
            None => self.child(table, last, Origin::Header),
            Some(&Slot::Table(found)) if self.nodes[found].origin == Origin::Implied => {
                self.nodes[found].origin = Origin::Header;
                Ok(found)
            }
            Some(_) => Err(key_twice(&last.name, last.span)),
        }
    }

    /// Closes a table and those within it.
    pub(crate) fn finish(&mut self, table: usize) -> Value {
        let slots = std::mem::take(&mut self.nodes[table].slots);
        let mut closed = Map::with_capacity(slots.len());
        for entry in slots.into_entries() {
            let value = match entry.value {
                Slot::Closed(value) => value,
                Slot::Table(inner) => self.finish(inner),
                Slot::Tables(all) => {
                    let mut tables = Vec::with_capacity(all.len());
                    for &inner in &all {
                        tables.push(self.finish(inner));
                    }
                    Value::list(tables, entry.key_span)
                }
            };
            closed.push(entry.key, entry.key_span, value);
        }
        Value::table(Table::Own(closed), self.nodes[table].span)
    }

    fn child(&mut self, parent: usize, key: Key, origin: Origin) -> Result<usize> {
        let depth = self.depth(parent) + 1;
        self.limits.nest(depth, key.span)?;
        let child = self.inline(key.span, depth);
        self.nodes[child].origin = origin;
        self.nodes[parent].slots.push(key.name, key.span, Slot::Table(child));
        Ok(child)
    }

    fn append(&mut self, parent: usize, key: Key) -> Result<usize> {
        let depth = self.depth(parent) + 2;
        self.limits.nest(depth, key.span)?;
        let element = self.inline(key.span, depth);
        let slots = &mut self.nodes[parent].slots;
        match slots.position(&key.name).map(|position| slots.value_at(position)) {
            Some(Slot::Tables(all)) => all.push(element),
            Some(_) => return Err(key_twice(&key.name, key.span)),
            None => _ = slots.push(key.name, key.span, Slot::Tables(vec![element])),
        }
        Ok(element)
    }
}
