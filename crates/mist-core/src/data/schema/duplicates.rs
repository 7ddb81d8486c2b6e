//! Finds the records that repeat a `key`, or the value of a `unique` field.

use super::definition::Schema;
use super::messages::{describe, join_with, quote};
use mist_base::diagnostic::Problem;
use mist_base::span::Span;
use mist_base::value::{DataPath, InnerLists, Value};
use std::borrow::Cow;
use std::collections::HashMap;

/// The character that starts each part of a [`tuple_text`].
const TUPLE_MARK: char = '\0';

/// A record's value for a key or a `unique` field.
#[derive(Clone, Copy)]
pub(super) struct Occurrence<'d> {
    /// The index of the record in its selection.
    pub record: usize,
    /// The value to point at.
    pub value: &'d Value,
}

/// The first occurrence of each value within each list.
#[derive(Default)]
pub(super) struct FirstOccurrences<'d>(HashMap<(u32, Cow<'d, str>), Occurrence<'d>>);

impl<'d> FirstOccurrences<'d> {
    pub(super) fn with_capacity(records: usize) -> Self {
        FirstOccurrences(HashMap::with_capacity(records))
    }

    /// Adds an occurrence of `text` in `list`, and returns the first if another record has it.
    pub(super) fn add(
        &mut self,
        list: u32,
        text: Cow<'d, str>,
        occurrence: Occurrence<'d>,
    ) -> Option<Occurrence<'d>> {
        let first = *self.0.entry((list, text)).or_insert(occurrence);
        (first.record != occurrence.record).then_some(first)
    }
}

/// Appends what the key field `name` reaches in `record`. That is one value, unless it is a list.
pub(super) fn collect_key_values<'d>(name: &DataPath, record: &'d Value, out: &mut Vec<&'d Value>) {
    name.collect(record, 0, InnerLists::Flattened, out);
}

/// Returns the text by which the values of the key field `name` are compared.
pub(super) fn key_text<'d>(schema: &Schema, name: &DataPath, values: &[&'d Value]) -> Cow<'d, str> {
    let text = |value: &'d Value| {
        let text = value.scalar_text().unwrap_or_default();
        schema.fields.get(&name.name).map_or(Cow::Borrowed(text), |field| field.normalise(text))
    };
    let single = if let [value] = values { Some(text(value)) } else { None };
    single
        .filter(|single| !single.starts_with(TUPLE_MARK))
        .unwrap_or_else(|| tuple_text(values.iter().map(|value| text(value))))
}

/// Joins `parts` to a text that no other sequence of parts has.
pub(super) fn tuple_text<'d>(parts: impl Iterator<Item = Cow<'d, str>>) -> Cow<'d, str> {
    Cow::Owned(parts.map(|part| format!("{TUPLE_MARK}{}:{part}", part.len())).collect())
}

/// Builds the error for the `record` whose key was first used at the span `first`.
pub(super) fn repeated_key_error(
    schema: &Schema,
    record: &Value,
    at: Span,
    first: Span,
) -> Problem {
    let names = join_with(schema.key.iter().map(|name| quote(&name.value.name)), "and");
    let mut shown = Vec::new();
    for name in &schema.key {
        let mut values = Vec::new();
        collect_key_values(&name.value, record, &mut values);
        shown.extend(values.into_iter().map(describe));
    }
    repeated_error(&names, &join_with(shown, "and"), at, first)
}

/// Builds the error that the fields `names` have the same `values` at two spans.
pub(super) fn repeated_error(names: &str, values: &str, at: Span, first: Span) -> Problem {
    let problem = Problem::new(format!("two records have the same {names}: {values}"), at);
    if at == first && !at.is_none() {
        return problem
            .help("this record is in the list twice, by an alias or by two entries of `data`");
    }
    problem
        .note(format!("the first record with {values}"), first)
        .help("change one of the two, or remove one of the records")
}
