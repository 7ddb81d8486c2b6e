//! The errors about which fields a record has: missing ones, unknown ones and likely typos.

use super::definition::{Field, Schema};
use super::messages::quote;
use super::select::{columns_of, is_fixed_xml_key, is_xml_element};
use mist_base::diagnostic::{Problem, closest_match, quoted_list};
use mist_base::span::Span;
use mist_base::value::{Table, TableEntry, Value};

/// Whether `fields` or `key` names the field `name` of `record`.
pub(super) fn is_declared(schema: &Schema, record: &Table, name: &str) -> bool {
    let starts_key =
        |key: &str| key.strip_prefix(name).is_some_and(|r| r.is_empty() || r.starts_with('.'));
    schema.fields.get(name).is_some()
        || schema.key.iter().any(|key| starts_key(&key.value.name))
        || is_fixed_xml_key(record, name)
}

/// Whether the data left `field` out of `record`, even if its default has been filled in since.
pub(super) fn lacks(record: &Table, field: &Field) -> bool {
    record
        .index_of(&field.name)
        .map(|index| record.entry(index))
        .is_none_or(|entry| entry.key_span == field.span && field.is_default(entry.value))
}

/// Whether `written` is probably a typo of the field's name `declared`.
pub(super) fn is_near(written: &str, declared: &str) -> bool {
    written.eq_ignore_ascii_case(declared)
        || closest_match(written, &[declared]).is_some()
        || closest_match(declared, &[written]).is_some()
}

fn field_or_column(record: &Value) -> &'static str {
    if columns_of(record).is_some() { "column" } else { "field" }
}

/// Builds the error that `record`, which is at `path`, lacks the field `name`. For a row it is
/// about the whole file, and points at the header. `alternative` is a second way to fix it.
pub(super) fn missing_error(
    schema: &Schema,
    path: &str,
    record: &Value,
    name: &str,
    alternative: &str,
) -> Problem {
    let table = record.as_table();
    let near = record.entries().find(|entry| {
        is_near(entry.key, name)
            && !table.is_some_and(|table| is_declared(schema, table, entry.key))
    });
    if columns_of(record).is_some() {
        let header = near.or_else(|| record.entries().next()).map_or(record.span, |e| e.key_span);
        let problem = Problem::new(format!("the column `{name}` is missing"), header);
        return match near {
            // The debug format shows a line break or a no-break space in the header.
            Some(near) => problem
                .help(format!(
                    "the header has {:?}; rename that column, or use its name in the schema",
                    near.key
                ))
                .quick_fix(near.key, name)
                .note(
                    "the schema has this field",
                    schema.fields.get(name).map_or(Span::NONE, |field| field.span),
                ),
            None => {
                problem.help(format!("add it, or rename the column that is meant; {alternative}"))
            }
        };
    }
    let problem = Problem::new(format!("this record has no `{name}`"), record.span);
    let is_keyed_by_name = record.entries().next().is_some()
        && record.entries().all(|entry| entry.value.get(name).is_some());
    if let Some(near) = near {
        let note = format!("it has {}", quote(near.key));
        problem.note(note, near.key_span).help(format!("rename {} to `{name}`", quote(near.key)))
    } else if is_keyed_by_name {
        problem.help(format!("to describe each of its values, name the schema `\"{path}.*\"`"))
    } else if table.is_some_and(is_xml_element)
        && record.get("attr").is_some_and(|attributes| attributes.get(name).is_some())
    {
        problem.help(format!(
            "it is an attribute: declare it in the schema `\"{path}.attr\"`, or write \
             `attr.{name}` in `key`"
        ))
    } else {
        problem.help(format!("add it; {alternative}"))
    }
}

/// Builds the error for a field that `deny-unknown-fields` forbids.
pub(super) fn unknown_error(schema: &Schema, record: &Value, entry: TableEntry) -> Problem {
    let message =
        format!("the {} {} is not in the schema", field_or_column(record), quote(entry.key));
    let problem = Problem::new(message, entry.key_span);
    let is_lacking = |field: &&Field| record.as_table().is_some_and(|table| lacks(table, field));
    let lacking: Vec<&str> = schema.fields().filter(is_lacking).map(|field| &*field.name).collect();
    match closest_match(entry.key, &lacking) {
        Some(near) => problem.did_you_mean(entry.key, near),
        None if schema.fields.is_empty() => problem.help("remove it, or add it to the schema"),
        None => problem.help(format!(
            "remove it, or add it to the schema, which has {}",
            quoted_list(&schema.fields.keys())
        )),
    }
}

/// Builds the warning for an undeclared field whose name is near that of `field`.
pub(super) fn mistyped_warning(record: &Value, entry: TableEntry, field: &Field) -> Problem {
    let message = format!(
        "the {} {} is not in the schema, and `{}` is missing",
        field_or_column(record),
        quote(entry.key),
        field.name
    );
    Problem::new(message, entry.key_span)
        .did_you_mean(entry.key, &field.name)
        .append_help("If not, add it to the schema")
        .into_warning()
}
