//! Looks up dotted paths such as `a.b.c` in the data, and lists the iterations of a group's `each`.
//!
//! A path descends into tables by key. When it reaches a list, the rest of the path applies to each
//! of the list's items.

use super::{Table, Value, ValueKind};
use crate::diagnostic::closest_match;
use crate::span::Span;
use std::sync::Arc;

/// How many records are searched for the names that a message suggests or lists.
const MAX_SAMPLED_RECORDS: usize = 1000;

/// Whether lists nested in the list at the end of a path are flattened or kept as single values.
#[derive(Clone, Copy, PartialEq)]
pub enum InnerLists {
    Flattened,
    Kept,
}

/// The placeholder for a field that a record lacks, which keeps the lists of different fields
/// aligned. It is recognised by its address.
static MISSING_FIELD: Value = Value::null(Span::NONE);

/// A dotted path into the data, split into parts. The methods' `from` argument is the index of the
/// first part that has not been resolved yet.
#[derive(Clone)]
pub struct DataPath {
    /// The whole path, with its dots.
    pub name: Arc<str>,
    /// The offset in `name` at which each part starts, followed by `name.len() + 1`.
    starts: Vec<usize>,
}

impl DataPath {
    pub fn new(name: &str) -> DataPath {
        DataPath::from_parts(&name.split('.').collect::<Vec<_>>())
    }

    /// Creates a path from parts that are already split, and so may contain dots themselves.
    pub fn from_parts(parts: &[&str]) -> DataPath {
        let mut starts = vec![0];
        for part in parts {
            starts.push(starts[starts.len() - 1] + part.len() + 1);
        }
        DataPath { name: parts.join(".").into(), starts }
    }

    /// Returns the path that consists of the first `parts` parts of this one.
    pub fn prefix(&self, parts: usize) -> DataPath {
        DataPath { name: self.key(0, parts).into(), starts: self.starts[..=parts].to_vec() }
    }

    /// Returns the number of parts in the path.
    pub fn depth(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn starts_with(&self, outer: &DataPath) -> bool {
        self.starts.get(outer.depth()) == outer.starts.last() && self.name.starts_with(&*outer.name)
    }

    /// Returns the parts `from..to`, joined by dots, as one table key.
    pub fn key(&self, from: usize, to: usize) -> &str {
        let starts = self.starts.as_slice();
        &self.name[starts[from]..starts[to] - 1]
    }

    /// Finds the longest key of `table` that the parts starting at `from` spell, since keys may
    /// contain dots. Returns the key's index in the table, and the index of the next part.
    pub fn find_longest_key(&self, table: &Table, from: usize) -> Option<(usize, usize)> {
        let mut to = self.depth();
        while to > from {
            if let Some(index) = table.index_of(self.key(from, to)) {
                return Some((index, to));
            }
            to -= 1;
        }
        None
    }

    /// Follows the path through tables until it ends or reaches a list. Returns the value there and
    /// the index of the next part, or `None` if a key is missing.
    pub fn descend<'d>(&self, mut value: &'d Value, mut from: usize) -> Option<(&'d Value, usize)> {
        while from < self.depth() {
            match &value.kind {
                ValueKind::Table(table) => {
                    let (index, next) = self.find_longest_key(table, from)?;
                    value = table.value(index);
                    from = next;
                }
                // A list of only strings, as a repeated name in a values file gives, has no records
                // to look into. A path that continues past one is undefined.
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

    /// Appends the values at this path to `out`, with a null placeholder for each record that
    /// lacks the field. A list at the end of the path contributes its items, and `inner` says
    /// whether nested lists are flattened too.
    pub fn collect<'d>(
        &self,
        value: &'d Value,
        from: usize,
        inner: InnerLists,
        out: &mut Vec<&'d Value>,
    ) {
        match self.descend(value, from) {
            None => out.push(&MISSING_FIELD),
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

    /// Returns the items of the list that the path leads to, or the single value if it is no list.
    /// A record that lacks the field contributes a null placeholder.
    pub fn elements_with_gaps<'d>(&self, value: &'d Value, from: usize) -> Vec<&'d Value> {
        let mut entries = Vec::new();
        if self.descend(value, from).is_some_and(|(found, _)| !found.is_null()) {
            self.collect(value, from, InnerLists::Kept, &mut entries);
        }
        entries
    }

    /// Returns the values that `each` iterates over for this path. Records that lack the field are
    /// skipped.
    pub fn elements<'d>(&self, value: &'d Value, from: usize) -> Vec<&'d Value> {
        let mut elements = self.elements_with_gaps(value, from);
        elements.retain(|element| !std::ptr::eq(*element, &MISSING_FIELD));
        elements
    }

    /// Whether the path exists in at least one record. A path through an empty list or a null
    /// counts as defined, because the data cannot show that it is wrong.
    pub fn is_defined(&self, value: &Value, from: usize) -> bool {
        let ValueKind::Table(table) = &value.kind else {
            return match value.as_list() {
                Some(items) => {
                    items.is_empty() || items.iter().any(|item| self.is_defined(item, from))
                }
                None => false,
            };
        };
        self.find_longest_key(table, from).is_some_and(|(index, next)| {
            let found = table.value(index);
            next == self.depth() || found.is_null() || self.is_defined(found, next)
        })
    }

    /// Returns the longest prefix of this undefined path that exists in `data`, and the keys that
    /// could follow it. The prefix is empty for the top of the data.
    pub fn keys_where_undefined<'d>(&self, data: &'d Value) -> (&str, Vec<&'d str>) {
        let mut prefixes = (1..self.depth()).rev().map(|parts| self.prefix(parts));
        let Some(prefix) = prefixes.find(|prefix| prefix.is_defined(data, 0)) else {
            return ("", data.keys());
        };
        let mut records = Vec::new();
        prefix.collect(data, 0, InnerLists::Flattened, &mut records);
        let mut keys = Vec::new();
        for key in records.iter().take(MAX_SAMPLED_RECORDS).flat_map(|record| record.keys()) {
            if !keys.contains(&key) && keys.len() < MAX_SAMPLED_RECORDS {
                keys.push(key);
            }
        }
        (self.key(0, prefix.depth()), keys)
    }

    /// Suggests a correction for this undefined path: a similar path that exists in `data`, or a
    /// similar name among `others`.
    pub fn closest_match(&self, data: &Value, others: &[&str]) -> Option<String> {
        let mut known = others.to_vec();
        known.extend(data.keys());
        let mut suggestion = closest_match(&self.name, &known).map(str::to_owned);
        for part_index in 0..self.depth() {
            let parent = if part_index == 0 { "" } else { &self.name[..self.starts[part_index]] };
            let mut records = vec![data];
            if part_index > 0 {
                records.clear();
                DataPath::new(self.key(0, part_index)).collect(
                    data,
                    0,
                    InnerLists::Flattened,
                    &mut records,
                );
            }
            let keys: Vec<&str> =
                records.iter().take(MAX_SAMPLED_RECORDS).flat_map(|record| record.keys()).collect();
            let part = self.key(part_index, part_index + 1);
            if !keys.contains(&part) {
                let rest = &self.name[self.starts[part_index + 1] - 1..];
                suggestion = closest_match(part, &keys)
                    .map(|key| format!("{parent}{key}{rest}"))
                    .or(suggestion);
                break;
            }
        }
        suggestion
    }
}

/// One iteration of a group's `each`, which produces one output.
pub struct Iteration<'d> {
    pub element: &'d Value,
    /// The steps that lead from the root of the data to `element`.
    pub steps: Vec<PathStep<'d>>,
}

/// One step from a table or a list to a value inside it.
#[derive(Clone, Copy)]
pub enum PathStep<'d> {
    Key(&'d str),
    /// An item of a list, with its index. The list is reached by the first `parts` parts of the
    /// `each` path.
    Item {
        index: usize,
        item: &'d Value,
        parts: usize,
    },
}

impl<'d> Iteration<'d> {
    /// Returns one iteration for each value of `list.elements(data, 0)`, in the same order.
    pub fn all(list: &DataPath, data: &'d Value) -> Vec<Iteration<'d>> {
        let mut iterations = Vec::new();
        if list.descend(data, 0).is_some_and(|(found, _)| !found.is_null()) {
            collect_iterations(list, data, 0, &mut Vec::new(), &mut iterations);
        }
        iterations
    }

    /// Updates `narrowed`, a copy of `data`, so that each list on the way to this iteration's
    /// element is replaced by its current item.
    pub fn bind(&self, data: &Value, narrowed: &mut Value) {
        let [PathStep::Key(key), rest @ ..] = self.steps.as_slice() else { return };
        if let Some(value) = data.get(key) {
            narrowed.make_table().set(key, value.span, narrow(value, rest));
        }
    }
}

/// Returns a copy of `value` in which each list along `steps` is replaced by the selected item.
fn narrow(value: &Value, steps: &[PathStep]) -> Value {
    match steps {
        [] => value.clone(),
        [PathStep::Item { item, .. }, rest @ ..] => narrow(item, rest),
        [PathStep::Key(key), rest @ ..] => {
            let mut narrowed = value.clone();
            if let Some(field) = value.get(key) {
                narrowed.make_table().set(key, field.span, narrow(field, rest));
            }
            narrowed
        }
    }
}

/// Appends an iteration for each element below `value`, which the first `parts` parts of `list`
/// have reached by way of `steps`.
fn collect_iterations<'d>(
    list: &DataPath,
    value: &'d Value,
    parts: usize,
    steps: &mut Vec<PathStep<'d>>,
    iterations: &mut Vec<Iteration<'d>>,
) {
    let is_end = parts == list.depth();
    match &value.kind {
        ValueKind::List(items) => {
            for (index, item) in items.iter().enumerate() {
                steps.push(PathStep::Item { index, item, parts });
                if is_end {
                    iterations.push(Iteration { element: item, steps: steps.clone() });
                } else {
                    collect_iterations(list, item, parts, steps, iterations);
                }
                steps.pop();
            }
        }
        _ if is_end => iterations.push(Iteration { element: value, steps: steps.clone() }),
        ValueKind::Table(table) => {
            if let Some((index, next)) = list.find_longest_key(table, parts) {
                let entry = table.entry(index);
                steps.push(PathStep::Key(entry.key));
                collect_iterations(list, entry.value, next, steps, iterations);
                steps.pop();
            }
        }
        _ => {}
    }
}
