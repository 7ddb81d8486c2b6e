//! The filters `tojson` and `pprint`, which serialize nested values.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter};
use super::sorting::sort_entries_by_key;
use crate::runtime::{Runtime, StringBuilder, ValueRules, python_float_repr};
use crate::value::{JinjaKind, JinjaTable, JinjaValue, OwnedTable, StringForm, TableKind};
use mist_base::diagnostic::Result;
use std::fmt::Write;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "tojson",
        &["value", "indent?"],
        "Serializes a value as JSON, on one line or indented by `indent` spaces a level. `<`, \
         `>`, `&` and `'` are escaped, so the result is safe in HTML.",
        &[
            (r#"{"a": [none, "<"]} | tojson"#, r#"'{"a": [null, "\\u003c"]}'"#),
            ("[1] | tojson(2)", r#""[\n  1\n]""#),
        ],
        to_json,
    ),
    filter(
        "pprint",
        &["value"],
        "Formats a value for debugging, with a line for each item of a list or a table.",
        &[(r#"[1, "a"] | pprint"#, r#""[\n    1,\n    'a',\n]""#)],
        pprint,
    ),
];

/// The line width of Python's `pprint`. A wider list or table gets a line for each item, but unlike
/// in Python a long string is not split.
const PPRINT_WIDTH: usize = 80;

fn to_json(call: &mut BuiltinCall) -> BuiltinResult {
    let indent = match call.arguments[1].kind {
        JinjaKind::Null | JinjaKind::Undefined(_) => None,
        JinjaKind::Bool(is_on) if !call.is_jinja2() => is_on.then_some(2),
        _ => Some(call.count_or(1, 0)?),
    };
    let mut json = StringBuilder::new(call.runtime);
    write_json(call, &call.arguments[0], indent, 0, &mut json)?;
    Ok(json.finish().with_form(StringForm::Safe))
}

fn write_json(
    call: &BuiltinCall,
    value: &JinjaValue,
    indent: Option<usize>,
    depth: usize,
    json: &mut StringBuilder,
) -> Result<()> {
    let (brackets, items, keys) = match &value.kind {
        JinjaKind::List(_) => (["[", "]"], call.runtime.items(value)?, Vec::new()),
        JinjaKind::Table(table) => {
            let mut keys = Vec::new();
            let mut items = Vec::new();
            for (key, item) in entries_in_dialect_order(call.runtime, table)? {
                keys.push(key);
                items.push(item);
            }
            (["{", "}"], items, keys)
        }
        _ => return json.push_with_span(&scalar_to_json(call, value)?, value.span),
    };
    call.runtime.descend(depth)?;
    json.push(brackets[0])?;
    for (index, item) in items.iter().enumerate() {
        json.push_item_separator(index, indent, depth + 1)?;
        if let Some(key) = keys.get(index) {
            let name = scalar_to_json(call, key)?;
            json.push_with_span(
                &if key.as_str().is_some() { name } else { format!("\"{name}\"") },
                key.span,
            )?;
            json.push(": ")?;
        }
        write_json(call, item, indent, depth + 1, json)?;
    }
    if !items.is_empty() {
        json.push_item_separator(0, indent, depth)?;
    }
    json.push(brackets[1])
}

/// Returns the entries of a table, sorted by key in the dialect `jinja2` as Jinja2 does.
fn entries_in_dialect_order(
    runtime: &Runtime,
    table: &JinjaTable,
) -> Result<Vec<(JinjaValue, JinjaValue)>> {
    let entries = table.to_vec();
    if !runtime.rules.is_jinja2 {
        return Ok(entries);
    }
    sort_entries_by_key(runtime, &entries)
}

fn scalar_to_json(call: &BuiltinCall, value: &JinjaValue) -> Result<String> {
    let is_jinja2 = call.is_jinja2();
    Ok(match value.kind {
        JinjaKind::String(_) => {
            call.runtime.spend_on_bytes(value.str_or_empty().len())?;
            json_string(value.str_or_empty(), call.runtime.rules)
        }
        JinjaKind::Float(number, _) if is_jinja2 => {
            python_float_repr(number).replace("inf", "Infinity").replace("nan", "NaN")
        }
        JinjaKind::Float(number, _) if !number.is_finite() => "null".to_owned(),
        JinjaKind::Float(number, _) if (1e-5..1e-4).contains(&number.abs()) => number.to_string(),
        JinjaKind::Float(number, _) => format!("{number:?}").replace('e', "e+").replace("+-", "-"),
        JinjaKind::Int(number) => number.to_string(),
        JinjaKind::BigInt(number) => number.to_string(),
        JinjaKind::Bool(flag) => flag.to_string(),
        JinjaKind::Undefined(_) if !is_jinja2 => "null".to_owned(),
        JinjaKind::Null => "null".to_owned(),
        _ => return Err(call.type_error("a value that JSON can represent", value)),
    })
}

fn json_string(text: &str, rules: ValueRules) -> String {
    let mut json = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' | '\n' | '\r' | '\t' => json += &character.escape_default().to_string(),
            '\u{8}' => json.push_str("\\b"),
            '\u{c}' => json.push_str("\\f"),
            ' '..='~' if !matches!(character, '<' | '>' | '&' | '\'') => json.push(character),
            '\u{7f}'.. if !rules.is_jinja2 => json.push(character),
            _ => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    let _ = write!(json, "\\u{unit:04x}");
                }
            }
        }
    }
    json + "\""
}

fn pprint(call: &mut BuiltinCall) -> BuiltinResult {
    let mut code = StringBuilder::new(call.runtime);
    if !call.is_jinja2() {
        code.push_repr(&call.arguments[0], Some(4), 0)?;
        return Ok(code.finish());
    }
    write_python_pprint(
        call.runtime,
        &with_sorted_keys(call.runtime, &call.arguments[0], 0)?,
        0,
        0,
        &mut code,
    )?;
    Ok(code.finish())
}

fn with_sorted_keys(runtime: &Runtime, value: &JinjaValue, depth: usize) -> BuiltinResult {
    runtime.descend(depth)?;
    match &value.kind {
        JinjaKind::List(list) => {
            let mut items = runtime.items(value)?;
            for item in &mut items {
                *item = with_sorted_keys(runtime, item, depth + 1)?;
            }
            Ok(JinjaValue::list_with_shape(items, list.shape()))
        }
        JinjaKind::Table(table) => {
            let sorted = OwnedTable::new(TableKind::Plain);
            for (key, value) in entries_in_dialect_order(runtime, table)? {
                sorted.set(
                    runtime.table_key(&key, TableKind::Plain)?,
                    &key,
                    with_sorted_keys(runtime, &value, depth + 1)?,
                );
            }
            Ok(JinjaValue::table(sorted))
        }
        _ => Ok(value.clone()),
    }
}

/// Writes a value as Python's `pprint` does: on one line if it fits, and otherwise with a line for
/// each item. It starts at `column`, and `after` more characters follow it on its last line.
fn write_python_pprint(
    runtime: &Runtime,
    value: &JinjaValue,
    column: usize,
    after: usize,
    code: &mut StringBuilder,
) -> Result<()> {
    let width = |value: &JinjaValue| -> Result<(JinjaValue, usize)> {
        let mut line = StringBuilder::new(runtime);
        line.push_repr(value, None, 0)?;
        let line = line.finish();
        Ok((line.clone(), line.str_or_empty().chars().count()))
    };
    let (line, length) = width(value)?;
    let items = match &value.kind {
        _ if column + length + after <= PPRINT_WIDTH => Vec::new(),
        JinjaKind::List(_) => {
            let mut items = Vec::new();
            for item in runtime.items(value)? {
                items.push((JinjaValue::OMITTED, item));
            }
            items
        }
        JinjaKind::Table(table) => table.to_vec(),
        _ => Vec::new(),
    };
    if items.is_empty() {
        return code.push_value(&line);
    }
    let closer = &line.str_or_empty()[line.str_or_empty().len() - 1..];
    let closer = if closer == ")" && items.len() == 1 { ",)" } else { closer };
    code.push(&line.str_or_empty()[..1])?;
    for (index, (key, item)) in items.iter().enumerate() {
        let mut column = column + 1;
        if index > 0 {
            code.push_item_separator(index, Some(column), 1)?;
        }
        if value.as_table().is_some() {
            let (key, length) = width(key)?;
            code.push_value(&key)?;
            code.push(": ")?;
            column += length + 2;
        }
        let after = if index + 1 == items.len() { after + closer.len() } else { 1 };
        write_python_pprint(runtime, item, column, after, code)?;
    }
    code.push(closer)
}
