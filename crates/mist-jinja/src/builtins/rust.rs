//! Values as Rust expressions.

use super::call::Call;
use super::{Builtin, Outcome, filter};
use crate::runtime::Builder;
use crate::value::{Kind, Value};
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
        expression,
    ),
    filter(
        "rust_option",
        &["value?"],
        "Writes a Rust `Option`: `None` for null, an undefined value or an empty string, and \
         otherwise `Some` around the value as a Rust expression.",
        &[("0 | rust_option", r#""Some(0)""#), (r#""" | rust_option"#, r#""None""#)],
        option,
    ),
    filter(
        "rust_tuple",
        &["list"],
        "Writes a list as a Rust tuple expression.",
        &[(r#"[1, "a"] | rust_tuple"#, r#"'(1, "a")'"#), ("[1] | rust_tuple", r#""(1,)""#)],
        tuple,
    ),
    filter(
        "rust_char",
        &["text"],
        "Writes a string of exactly one character as a Rust `char` literal. Any other length is \
         an error.",
        &[(r#""x" | rust_char"#, r#""'x'""#), (r#""\n" | rust_char"#, r#""'\\n'""#)],
        character,
    ),
    filter(
        "rust_bytes",
        &["text"],
        "Writes the UTF-8 bytes of a string as a Rust byte string literal.",
        &[(r#""aé" | rust_bytes"#, r#"'b"a\\xc3\\xa9"'"#)],
        byte_string,
    ),
];

fn expression(call: &mut Call) -> Outcome {
    let mut code = Builder::new(call.run);
    write_value(call, &call.arguments[0], 0, &mut code)?;
    Ok(code.finish())
}

fn option(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    if value.is_nothing() || value.as_str() == Some("") {
        return Ok(Value::text("None"));
    }
    let mut code = Builder::new(call.run);
    code.push_at("Some(", value.place)?;
    write_value(call, value, 0, &mut code)?;
    code.push_at(")", value.place)?;
    Ok(code.finish())
}

fn tuple(call: &mut Call) -> Outcome {
    let items = call.list(0)?;
    let mut code = Builder::new(call.run);
    code.push("(")?;
    write_items(call, &items, 0, &mut code)?;
    code.push(if items.len() == 1 { ",)" } else { ")" })?;
    Ok(code.finish())
}

fn write_items(call: &Call, items: &[Value], depth: usize, code: &mut Builder) -> Result<()> {
    call.run.descend(depth)?;
    for (position, item) in items.iter().enumerate() {
        code.push_gap(position, None, depth)?;
        write_value(call, item, depth + 1, code)?;
    }
    Ok(())
}

fn write_value(call: &Call, value: &Value, depth: usize, code: &mut Builder) -> Result<()> {
    call.run.check_defined(value)?;
    match &value.kind {
        Kind::Text(text) => {
            call.run.spend_on_text(text.len())?;
            code.push_at(&rust_str(text.as_str()), value.place)
        }
        Kind::Null | Kind::Undefined(_) => code.push_at("None", value.place),
        Kind::Bool(flag) => code.push_at(if *flag { "true" } else { "false" }, value.place),
        Kind::Float(number, _) => code.push_at(&fraction(*number), value.place),
        Kind::Int(_) | Kind::Wide(_) => code.push_value(value),
        Kind::List(_) => {
            code.push("[")?;
            write_items(call, &call.run.items(value)?, depth, code)?;
            code.push("]")
        }
        Kind::Table(_) | Kind::Object(_) => Err(call.expected("a scalar or a list", value)),
    }
}

fn fraction(number: f64) -> String {
    match number {
        f64::INFINITY => "f64::INFINITY".to_owned(),
        f64::NEG_INFINITY => "f64::NEG_INFINITY".to_owned(),
        _ if number.is_nan() => "f64::NAN".to_owned(),
        _ => format!("{number:?}"),
    }
}

pub(super) fn only_character(call: &Call) -> Result<char> {
    let parsed = call.text(0)?.str().parse();
    parsed.map_err(|_| call.expected("exactly one character", &call.arguments[0]))
}

fn character(call: &mut Call) -> Outcome {
    Ok(Value::string(char_literal(only_character(call)?)))
}

pub(super) fn char_literal(character: char) -> String {
    match character {
        escaped @ ('\'' | '\\' | '\n' | '\r' | '\t') => format!("'{}'", escaped.escape_default()),
        unseen if is_invisible(unseen) => format!("'{}'", unseen.escape_unicode()),
        plain => format!("'{plain}'"),
    }
}

fn byte_string(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    call.run.spend_on_text(text.str().len())?;
    call.run.made_text(bytes_literal(text.str()))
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
