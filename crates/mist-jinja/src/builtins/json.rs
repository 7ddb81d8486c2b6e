//! Whole values as JSON, and as code for people.

use super::call::Call;
use super::ordering::by_key;
use super::{Builtin, Outcome, filter};
use crate::runtime::{Builder, Rules, Run, python_fraction};
use crate::value::{Entries, Flavour, Form, Kind, Table, Value};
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
        pretty,
    ),
];

/// So wide a value stays on one line in Python, which this does not imitate beyond.
const PYTHON_WIDTH: usize = 80;

fn to_json(call: &mut Call) -> Outcome {
    let indent = match call.arguments[1].kind {
        Kind::Null | Kind::Undefined(_) => None,
        Kind::Bool(is_on) if !call.is_jinja2() => is_on.then_some(2),
        _ => Some(call.count_or(1, 0)?),
    };
    let mut json = Builder::new(call.run);
    write(call, &call.arguments[0], indent, 0, &mut json)?;
    Ok(json.finish().in_form(Form::Safe))
}

fn write(
    call: &Call,
    value: &Value,
    indent: Option<usize>,
    depth: usize,
    json: &mut Builder,
) -> Result<()> {
    let (brackets, items, keys) = match &value.kind {
        Kind::List(_) => (["[", "]"], call.run.items(value)?, Vec::new()),
        Kind::Table(table) => {
            let mut keys = Vec::new();
            let mut items = Vec::new();
            for (key, item) in entries_of(call.run, table)? {
                keys.push(key);
                items.push(item);
            }
            (["{", "}"], items, keys)
        }
        _ => return json.push_at(&scalar(call, value)?, value.place),
    };
    call.run.descend(depth)?;
    json.push(brackets[0])?;
    for (position, item) in items.iter().enumerate() {
        json.push_gap(position, indent, depth + 1)?;
        if let Some(key) = keys.get(position) {
            let name = scalar(call, key)?;
            json.push_at(
                &if key.as_str().is_some() { name } else { format!("\"{name}\"") },
                key.place,
            )?;
            json.push(": ")?;
        }
        write(call, item, indent, depth + 1, json)?;
    }
    if !items.is_empty() {
        json.push_gap(0, indent, depth)?;
    }
    json.push(brackets[1])
}

/// Jinja2 sorts them by key.
fn entries_of(run: &Run, table: &Table) -> Result<Vec<(Value, Value)>> {
    let entries = table.to_vec();
    if !run.rules.is_jinja2 {
        return Ok(entries);
    }
    by_key(run, &entries)
}

fn scalar(call: &Call, value: &Value) -> Result<String> {
    let is_jinja2 = call.is_jinja2();
    Ok(match value.kind {
        Kind::Text(_) => {
            call.run.spend_on_text(value.str().len())?;
            quoted(value.str(), call.run.rules)
        }
        Kind::Float(number, _) if is_jinja2 => {
            python_fraction(number).replace("inf", "Infinity").replace("nan", "NaN")
        }
        Kind::Float(number, _) if !number.is_finite() => "null".to_owned(),
        Kind::Float(number, _) if (1e-5..1e-4).contains(&number.abs()) => number.to_string(),
        Kind::Float(number, _) => format!("{number:?}").replace('e', "e+").replace("+-", "-"),
        Kind::Int(number) => number.to_string(),
        Kind::Wide(number) => number.to_string(),
        Kind::Bool(flag) => flag.to_string(),
        Kind::Undefined(_) if !is_jinja2 => "null".to_owned(),
        Kind::Null => "null".to_owned(),
        _ => return Err(call.expected("what JSON has", value)),
    })
}

fn quoted(text: &str, rules: Rules) -> String {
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

fn pretty(call: &mut Call) -> Outcome {
    let mut code = Builder::new(call.run);
    if !call.is_jinja2() {
        code.push_code(&call.arguments[0], Some(4), 0)?;
        return Ok(code.finish());
    }
    write_python(call.run, &with_sorted_keys(call.run, &call.arguments[0], 0)?, 0, 0, &mut code)?;
    Ok(code.finish())
}

fn with_sorted_keys(run: &Run, value: &Value, depth: usize) -> Outcome {
    run.descend(depth)?;
    match &value.kind {
        Kind::List(list) => {
            let mut items = run.items(value)?;
            for item in &mut items {
                *item = with_sorted_keys(run, item, depth + 1)?;
            }
            Ok(Value::shaped(items, list.shape()))
        }
        Kind::Table(table) => {
            let sorted = Entries::new(Flavour::Plain);
            for (key, value) in entries_of(run, table)? {
                sorted.set(
                    run.key(&key, Flavour::Plain)?,
                    &key,
                    with_sorted_keys(run, &value, depth + 1)?,
                );
            }
            Ok(Value::table(sorted))
        }
        _ => Ok(value.clone()),
    }
}

/// As Python's `pprint`: what starts at `column`, and has `after` closers behind it, gets a line
/// for each item if it is too wide.
fn write_python(
    run: &Run,
    value: &Value,
    column: usize,
    after: usize,
    code: &mut Builder,
) -> Result<()> {
    let width = |value: &Value| -> Result<(Value, usize)> {
        let mut line = Builder::new(run);
        line.push_code(value, None, 0)?;
        let line = line.finish();
        Ok((line.clone(), line.str().chars().count()))
    };
    let (line, length) = width(value)?;
    let items = match &value.kind {
        _ if column + length + after <= PYTHON_WIDTH => Vec::new(),
        Kind::List(_) => {
            let mut items = Vec::new();
            for item in run.items(value)? {
                items.push((Value::ABSENT, item));
            }
            items
        }
        Kind::Table(table) => table.to_vec(),
        _ => Vec::new(),
    };
    if items.is_empty() {
        return code.push_value(&line);
    }
    let closer = &line.str()[line.str().len() - 1..];
    let closer = if closer == ")" && items.len() == 1 { ",)" } else { closer };
    code.push(&line.str()[..1])?;
    for (position, (key, item)) in items.iter().enumerate() {
        let mut column = column + 1;
        if position > 0 {
            code.push_gap(position, Some(column), 1)?;
        }
        if value.as_table().is_some() {
            let (key, length) = width(key)?;
            code.push_value(&key)?;
            code.push(": ")?;
            column += length + 2;
        }
        let after = if position + 1 == items.len() { after + closer.len() } else { 1 };
        write_python(run, item, column, after, code)?;
    }
    code.push(closer)
}
