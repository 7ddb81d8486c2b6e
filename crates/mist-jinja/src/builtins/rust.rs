//! Filters that write values as Rust expressions.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter};
use crate::mistakes::NumberTypes;
use crate::runtime::StringBuilder;
use crate::value::{JinjaKind, JinjaValue};
use mist_base::diagnostic::Result;
use mist_base::filter::quote::{is_invisible, rust_str};

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "rust",
        &["value"],
        "Writes a scalar or a list as a Rust expression. Null becomes `None`, and a table is an \
         error.",
        &[
            (r#"["a", 1.0, true, none] | rust"#, r#"'["a", 1.0, true, None]'"#),
            (r#""nan" | float | rust"#, r#""f64::NAN""#),
        ],
        rust_expression,
    ),
    filter(
        "rust_option",
        &["value?"],
        "Writes a Rust `Option`: `None` for null, an undefined value or an empty string, and \
         otherwise `Some` around the value as a Rust expression.",
        &[("0 | rust_option", r#""Some(0)""#), (r#""" | rust_option"#, r#""None""#)],
        rust_option,
    ),
    filter(
        "rust_tuple",
        &["list"],
        "Writes a list as a Rust tuple expression.",
        &[(r#"[1, "a"] | rust_tuple"#, r#"'(1, "a")'"#), ("[1] | rust_tuple", r#""(1,)""#)],
        rust_tuple,
    ),
    filter(
        "rust_char",
        &["text"],
        "Writes a string of exactly one character as a Rust `char` literal. Any other length is \
         an error.",
        &[(r#""x" | rust_char"#, r#""'x'""#), (r#""\n" | rust_char"#, r#""'\\n'""#)],
        rust_char,
    ),
    filter(
        "rust_bytes",
        &["text"],
        "Writes the UTF-8 bytes of a string as a Rust byte string literal.",
        &[(r#""aé" | rust_bytes"#, r#"'b"a\\xc3\\xa9"'"#)],
        rust_bytes,
    ),
];

fn rust_expression(call: &mut BuiltinCall) -> BuiltinResult {
    let mut code = StringBuilder::new(call.runtime);
    write_expression(call, &call.arguments[0], 0, &mut code)?;
    Ok(code.finish())
}

fn rust_option(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    if value.is_null_or_undefined() || value.as_str() == Some("") {
        return Ok(JinjaValue::from_str("None"));
    }
    let mut code = StringBuilder::new(call.runtime);
    code.push_with_span("Some(", value.span)?;
    write_expression(call, value, 0, &mut code)?;
    code.push_with_span(")", value.span)?;
    Ok(code.finish())
}

fn rust_tuple(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.list(0)?;
    let mut code = StringBuilder::new(call.runtime);
    code.push("(")?;
    call.runtime.descend(0)?;
    for (index, item) in items.iter().enumerate() {
        code.push_item_separator(index, None, 0)?;
        write_expression(call, item, 1, &mut code)?;
    }
    code.push(if items.len() == 1 { ",)" } else { ")" })?;
    Ok(code.finish())
}

/// Writes a value that has one type in Rust, and warns if its numbers have two.
fn write_expression(
    call: &BuiltinCall,
    value: &JinjaValue,
    depth: usize,
    code: &mut StringBuilder,
) -> Result<()> {
    let mut numbers = NumberTypes::default();
    write_value(call, value, depth, &mut numbers, code)?;
    call.host.mistakes().check_array(&numbers, call.at);
    Ok(())
}

fn write_value(
    call: &BuiltinCall,
    value: &JinjaValue,
    depth: usize,
    numbers: &mut NumberTypes,
    code: &mut StringBuilder,
) -> Result<()> {
    call.runtime.check_defined(value)?;
    match &value.kind {
        JinjaKind::String(text) => {
            call.runtime.spend_on_bytes(text.len())?;
            code.push_with_span(&rust_str(text.as_str()), value.span)
        }
        JinjaKind::Null | JinjaKind::Undefined(_) => code.push_with_span("None", value.span),
        JinjaKind::Bool(flag) => {
            code.push_with_span(if *flag { "true" } else { "false" }, value.span)
        }
        JinjaKind::Float(number, _) => {
            numbers.float.get_or_insert(value.span);
            code.push_with_span(&float_literal(*number), value.span)
        }
        JinjaKind::Int(_) | JinjaKind::BigInt(_) => {
            numbers.integer.get_or_insert(value.span);
            code.push_value(value)
        }
        JinjaKind::List(_) => {
            code.push("[")?;
            let items = call.runtime.items(value)?;
            call.runtime.descend(depth)?;
            for (index, item) in items.iter().enumerate() {
                code.push_item_separator(index, None, depth)?;
                write_value(call, item, depth + 1, numbers, code)?;
            }
            code.push("]")
        }
        JinjaKind::Table(_) | JinjaKind::Object(_) => {
            Err(call.type_error("a scalar or a list", value))
        }
    }
}

fn float_literal(number: f64) -> String {
    match number {
        f64::INFINITY => "f64::INFINITY".to_owned(),
        f64::NEG_INFINITY => "f64::NEG_INFINITY".to_owned(),
        _ if number.is_nan() => "f64::NAN".to_owned(),
        _ => format!("{number:?}"),
    }
}

pub(super) fn single_char_argument(call: &BuiltinCall) -> Result<char> {
    let parsed = call.string(0)?.str_or_empty().parse();
    parsed.map_err(|_| call.type_error("exactly one character", &call.arguments[0]))
}

fn rust_char(call: &mut BuiltinCall) -> BuiltinResult {
    Ok(JinjaValue::string(char_literal(single_char_argument(call)?)))
}

pub(super) fn char_literal(character: char) -> String {
    match character {
        escaped @ ('\'' | '\\' | '\n' | '\r' | '\t') => format!("'{}'", escaped.escape_default()),
        unseen if is_invisible(unseen) => format!("'{}'", unseen.escape_unicode()),
        plain => format!("'{plain}'"),
    }
}

fn rust_bytes(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.string(0)?;
    call.runtime.spend_on_bytes(text.str_or_empty().len())?;
    call.runtime.new_string(bytes_literal(text.str_or_empty()))
}

pub(super) fn bytes_literal(text: &str) -> String {
    let mut code = "b\"".to_owned();
    for byte in text.bytes() {
        match byte {
            b'\'' => code.push('\''),
            _ => code += &byte.escape_ascii().to_string(),
        }
    }
    code + "\""
}
