//! Follows the path of a schema or of a reference through the data.

use super::definition::{Schema, WILDCARD};
use mist_base::diagnostic::{DiagnosticKind, Problem, closest_match, quoted_list};
use mist_base::span::Located;
use mist_base::value::{Columns, DataPath, Table, Value, ValueKind};
use std::ops::Range;
use std::sync::Arc;

/// How many records are searched for a name that is near a mistyped step.
const SAMPLED_RECORDS: usize = 100;
/// The keys with which the table of every XML element starts.
const XML_KEYS: [&str; 4] = ["tag", "attr", "text", "children"];

pub(super) fn is_xml_element(table: &Table) -> bool {
    table.len() >= XML_KEYS.len()
        && XML_KEYS.iter().enumerate().all(|(index, key)| **table.key(index).0 == **key)
}

/// Whether `name` is a key that mist, and not the author of the file, gives to the XML `element`.
pub(super) fn is_fixed_xml_key(element: &Table, name: &str) -> bool {
    (XML_KEYS.contains(&name) || name == "parts") && is_xml_element(element)
}

/// Returns the columns of the CSV file or sheet that `record` is a row of.
pub(super) fn columns_of(record: &Value) -> Option<&Arc<Columns>> {
    if let Table::Row(columns, _) = record.as_table()? { Some(columns) } else { None }
}

pub(super) fn are_rows_of_one_file(a: &Value, b: &Value) -> bool {
    columns_of(a).zip(columns_of(b)).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
}

/// Returns the indexes of the entries of `table` that the step `depth` of `path` enters, and the
/// index of the next step.
pub(super) fn step_into(
    path: &DataPath,
    depth: usize,
    table: &Table,
) -> Option<(Range<usize>, usize)> {
    if path.key(depth, depth + 1) == WILDCARD {
        return Some((0..table.len(), depth + 1));
    }
    path.find_longest_key(table, depth).map(|(index, next)| (index..index + 1, next))
}

/// A value that a path has reached. It is never a list, because a path walks across those.
#[derive(Clone, Copy)]
pub(super) struct Selected<'d> {
    pub value: &'d Value,
    /// The index in [`Selection::enclosing`] of the table around the value.
    parent: Option<u32>,
    /// Identifies the innermost list or `*` on the way, within which keys must be unique.
    pub list: u32,
    /// Whether the value is directly an item of a list.
    pub is_item: bool,
}

/// All that a path leads to.
pub(super) struct Selection<'d> {
    pub path: &'d Located<DataPath>,
    /// The values at the end of the path. An absent field is left out.
    pub values: Vec<Selected<'d>>,
    /// The values at which the path cannot go on because they are not tables, each with the number
    /// of steps that lead to it.
    pub blocked: Vec<(Selected<'d>, usize)>,
    /// The tables that the path passes through, starting with the whole data.
    enclosing: Vec<Selected<'d>>,
    steps: Vec<StepResult<'d>>,
    list_count: u32,
}

/// Whether any record has one step of a path.
#[derive(Clone, Default)]
struct StepResult<'d> {
    is_found: bool,
    /// The first few of the values that lack the step.
    lacking: Vec<&'d Value>,
}

impl<'d> Selection<'d> {
    pub(super) fn new(path: &'d Located<DataPath>, data: &'d Value) -> Selection<'d> {
        let mut selection = Selection {
            path,
            values: Vec::new(),
            blocked: Vec::new(),
            enclosing: Vec::new(),
            steps: vec![StepResult::default(); path.value.depth()],
            list_count: 0,
        };
        selection.visit(Selected { value: data, parent: None, list: 0, is_item: false }, 0);
        selection
    }

    /// Adds what lies below `at`, which `depth` steps lead to.
    fn visit(&mut self, at: Selected<'d>, depth: usize) {
        let path = &self.path.value;
        match &at.value.kind {
            ValueKind::List(items) => {
                let list = if at.is_item { at.list } else { self.new_list() };
                for value in items.iter() {
                    self.visit(Selected { value, list, is_item: true, ..at }, depth);
                }
            }
            _ if !at.is_item && at.value.scalar_text() == Some("") => {}
            _ if depth == path.depth() => self.values.push(at),
            ValueKind::Table(table) => {
                let Some((indexes, next)) = step_into(path, depth, table) else {
                    return self.note_lacking(at.value, depth);
                };
                self.steps[depth].is_found = true;
                let is_wildcard = path.key(depth, next) == WILDCARD;
                let list = if is_wildcard { self.new_list() } else { at.list };
                let parent = Some(self.enclosing.len() as u32);
                self.enclosing.push(at);
                for value in indexes.map(|index| table.value(index)) {
                    self.visit(Selected { value, parent, list, is_item: false }, next);
                }
            }
            _ => {
                self.blocked.push((at, depth));
                self.note_lacking(at.value, depth);
            }
        }
    }

    fn new_list(&mut self) -> u32 {
        self.list_count += 1;
        self.list_count
    }

    fn note_lacking(&mut self, value: &'d Value, depth: usize) {
        let lacking = &mut self.steps[depth].lacking;
        if lacking.len() < SAMPLED_RECORDS {
            lacking.push(value);
        }
    }

    /// Iterates over the value at `index` and the tables around it, from the inside out.
    pub(super) fn with_enclosing(&self, index: usize) -> impl Iterator<Item = &'d Value> {
        let parent = |inner: &Selected| Some(self.enclosing[inner.parent? as usize]);
        std::iter::successors(Some(self.values[index]), parent).map(|selected| selected.value)
    }

    /// Returns an error if no record has one of the path's steps, unless one of `schemas` declares
    /// that step as an optional field.
    pub(super) fn missing_step_error(&self, schemas: &[&Schema]) -> Option<Problem> {
        let path = &self.path.value;
        let depth =
            self.steps.iter().position(|step| !step.is_found && !step.lacking.is_empty())?;
        if schemas.iter().any(|schema| declares_optional(schema, path, depth)) {
            return None;
        }
        let step = path.key(depth, depth + 1);
        let message = match depth {
            0 => format!("the data has no `{step}`"),
            _ => format!("no record of `{}` has `{step}`", path.key(0, depth)),
        };
        let problem = Problem::new(message, self.path.span).or_kind(DiagnosticKind::Manifest);
        let mut seen = std::collections::HashSet::new();
        let names = self.steps[depth].lacking.iter().flat_map(|record| record.keys());
        let names: Vec<&str> = names.filter(|name| seen.insert(*name)).collect();
        if let Some(near) = closest_match(step, &names) {
            return Some(problem.did_you_mean(step, near));
        }
        let advice = match depth {
            0 => "`as` gives a data file another name. A group's own data needs its schema under \
                  [groups.NAME.schema], as a top-level schema sees only top-level data"
                .to_owned(),
            _ => format!(
                "if `{step}` may be missing everywhere, declare it as an optional field of `{}`",
                path.key(0, depth)
            ),
        };
        Some(match names.as_slice() {
            [] => problem.help(advice),
            names => problem.help(format!("the names there are {}; {advice}", quoted_list(names))),
        })
    }
}

/// Whether `schema` describes the records at the first `depth` steps of `path`, and lets them lack
/// the next step.
fn declares_optional(schema: &Schema, path: &DataPath, depth: usize) -> bool {
    let describes_records = |own: &Located<DataPath>| {
        let own_step = |index| own.value.key(index, index + 1);
        own.value.depth() == depth
            && (0..depth).all(|i| own_step(i) == WILDCARD || own_step(i) == path.key(i, i + 1))
    };
    schema.paths.iter().any(describes_records)
        && (depth + 1..=path.depth())
            .filter_map(|end| schema.fields.get(path.key(depth, end)))
            .any(|field| field.field_type.is_optional)
}
