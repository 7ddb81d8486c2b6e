//! Dotted names, which walk into tables and across lists.

use super::{Table, Value, ValueKind};
use crate::diagnostic::nearest;
use crate::span::Span;
use std::sync::Arc;

/// What becomes of the lists within the list that a name leads to.
#[derive(Clone, Copy, PartialEq)]
pub enum InnerLists {
    Flattened,
    Kept,
}

/// Stands for the field that a record lacks, so that columns stay aligned.
static GAP: Value = Value::null(Span::NONE);

#[derive(Clone)]
pub struct DataPath {
    pub name: Arc<str>,
    /// Where each part starts, then one past the name's end.
    starts: Vec<usize>,
}

impl DataPath {
    pub fn new(name: &str) -> DataPath {
        DataPath::from_parts(&name.split('.').collect::<Vec<_>>())
    }

    /// A part may hold dots of its own.
    pub fn from_parts(parts: &[&str]) -> DataPath {
        let mut starts = vec![0];
        for part in parts {
            starts.push(starts[starts.len() - 1] + part.len() + 1);
        }
        DataPath { name: parts.join(".").into(), starts }
    }

    /// The name of the first `parts` parts.
    pub fn prefix(&self, parts: usize) -> DataPath {
        DataPath { name: self.key(0, parts).into(), starts: self.starts[..=parts].to_vec() }
    }

    /// The number of parts.
    pub fn depth(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn starts_with(&self, outer: &DataPath) -> bool {
        self.starts.get(outer.depth()) == outer.starts.last() && self.name.starts_with(&*outer.name)
    }

    /// The parts from `from` up to `to`, with their dots.
    pub fn key(&self, from: usize, to: usize) -> &str {
        let starts = self.starts.as_slice();
        &self.name[starts[from]..starts[to] - 1]
    }

    /// The position of the longest key that the parts from `from` on spell, and the next part.
    pub fn step(&self, table: &Table, from: usize) -> Option<(usize, usize)> {
        let mut to = self.depth();
        while to > from {
            if let Some(position) = table.position(self.key(from, to)) {
                return Some((position, to));
            }
            to -= 1;
        }
        None
    }

    /// Follows the parts from `from` on through tables. It stops at the end or at a list, and
    /// returns the next part too.
    pub fn descend<'d>(&self, mut value: &'d Value, mut from: usize) -> Option<(&'d Value, usize)> {
        while from < self.depth() {
            match &value.kind {
                ValueKind::Table(table) => {
                    let (position, next) = self.step(table, from)?;
                    value = table.value(position);
                    from = next;
                }
                // A repeated name of a values file has no records, so a longer name is simply unset.
                ValueKind::List(items)
                    if items.is_empty() || items.iter().any(|item| item.as_str().is_none()) =>
                {
                    break;
                }
                _ => return None,
            }
        }
        Some((value, from))
    }

    /// Collects what the parts from `from` on lead to, one entry a record. A list at the end
    /// gives its items, and `inner` says whether the lists among those do too.
    pub fn collect<'d>(
        &self,
        value: &'d Value,
        from: usize,
        inner: InnerLists,
        out: &mut Vec<&'d Value>,
    ) {
        match self.descend(value, from) {
            None => out.push(&GAP),
            Some((Value { kind: ValueKind::List(items), .. }, next)) => {
                for item in items.iter() {
                    if next < self.depth() || (inner == InnerLists::Flattened) {
                        self.collect(item, next, inner, out);
                    } else {
                        out.push(item);
                    }
                }
            }
            Some((found, _)) => out.push(found),
        }
    }

    /// A list's items, or a lone value, with a gap for each record that lacks the field.
    pub fn entries<'d>(&self, value: &'d Value, from: usize) -> Vec<&'d Value> {
        let mut entries = Vec::new();
        if self.descend(value, from).is_some_and(|(found, _)| !found.is_null()) {
            self.collect(value, from, InnerLists::Kept, &mut entries);
        }
        entries
    }

    /// What `each` goes through: the entries without the gaps.
    pub fn elements<'d>(&self, value: &'d Value, from: usize) -> Vec<&'d Value> {
        let mut elements = self.entries(value, from);
        elements.retain(|element| !std::ptr::eq(*element, &GAP));
        elements
    }

    /// Whether any record has this name. Past an empty list or a null, any name may be right.
    pub fn is_defined(&self, value: &Value, from: usize) -> bool {
        let ValueKind::Table(table) = &value.kind else {
            return match value.as_list() {
                Some(items) => {
                    items.is_empty() || items.iter().any(|item| self.is_defined(item, from))
                }
                None => false,
            };
        };
        self.step(table, from).is_some_and(|(position, next)| {
            let found = table.value(position);
            next == self.depth() || found.is_null() || self.is_defined(found, next)
        })
    }

    /// The nearest name that `data` has, or one of `others`.
    pub fn nearest(&self, data: &Value, others: &[&str]) -> Option<String> {
        let mut known = others.to_vec();
        known.extend(data.keys());
        let mut near = nearest(&self.name, &known).map(str::to_owned);
        for wrong in 0..self.depth() {
            let parent = if wrong == 0 { "" } else { &self.name[..self.starts[wrong]] };
            let mut records = vec![data];
            if wrong > 0 {
                records.clear();
                DataPath::new(self.key(0, wrong)).collect(
                    data,
                    0,
                    InnerLists::Flattened,
                    &mut records,
                );
            }
            let keys: Vec<&str> =
                records.iter().take(1000).flat_map(|record| record.keys()).collect();
            let part = self.key(wrong, wrong + 1);
            if !keys.contains(&part) {
                let rest = &self.name[self.starts[wrong + 1] - 1..];
                near = nearest(part, &keys).map(|key| format!("{parent}{key}{rest}")).or(near);
                break;
            }
        }
        near
    }
}

pub struct Iteration<'d> {
    pub element: &'d Value,
    /// From the top of the data to the element.
    pub route: Vec<Hop<'d>>,
}

#[derive(Clone, Copy)]
pub enum Hop<'d> {
    Key(&'d str),
    /// An item of the list that the name's first `parts` parts lead to.
    Item {
        position: usize,
        item: &'d Value,
        parts: usize,
    },
}

impl<'d> Iteration<'d> {
    /// One turn for each of `list.elements(data, 0)`.
    pub fn all(list: &DataPath, data: &'d Value) -> Vec<Iteration<'d>> {
        let mut turns = Vec::new();
        if list.descend(data, 0).is_some_and(|(found, _)| !found.is_null()) {
            collect(list, data, 0, &mut Vec::new(), &mut turns);
        }
        turns
    }

    /// Changes `narrowed`, a copy of `data`, so that each list on the route is its item.
    pub fn bind(&self, data: &Value, narrowed: &mut Value) {
        let [Hop::Key(key), rest @ ..] = self.route.as_slice() else { return };
        if let Some(value) = data.get(key) {
            narrowed.make_table().set(key, value.span, narrow(value, rest));
        }
    }
}

fn narrow(value: &Value, route: &[Hop]) -> Value {
    match route {
        [] => value.clone(),
        [Hop::Item { item, .. }, rest @ ..] => narrow(item, rest),
        [Hop::Key(key), rest @ ..] => {
            let mut narrowed = value.clone();
            if let Some(field) = value.get(key) {
                narrowed.make_table().set(key, field.span, narrow(field, rest));
            }
            narrowed
        }
    }
}

fn collect<'d>(
    list: &DataPath,
    value: &'d Value,
    parts: usize,
    route: &mut Vec<Hop<'d>>,
    turns: &mut Vec<Iteration<'d>>,
) {
    let is_end = parts == list.depth();
    match &value.kind {
        ValueKind::List(items) => {
            for (position, item) in items.iter().enumerate() {
                route.push(Hop::Item { position, item, parts });
                if is_end {
                    turns.push(Iteration { element: item, route: route.clone() });
                } else {
                    collect(list, item, parts, route, turns);
                }
                route.pop();
            }
        }
        _ if is_end => turns.push(Iteration { element: value, route: route.clone() }),
        ValueKind::Table(table) => {
            if let Some((position, next)) = list.step(table, parts) {
                let entry = table.entry(position);
                route.push(Hop::Key(entry.key));
                collect(list, entry.value, next, route, turns);
                route.pop();
            }
        }
        _ => {}
    }
}
