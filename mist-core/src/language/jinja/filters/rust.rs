//! Values as Rust expressions.

use super::call::{Call, Outcome, is_list};
use super::text::only_character;
use crate::diagnostic::Span;
use crate::language::filter::quote::{is_invisible, rust_str};
use minijinja::Value;
use minijinja::value::ValueKind;

pub(crate) fn expression(call: &mut Call) -> Outcome {
    let mut code = String::new();
    write_value(call, &call.arguments[0], 0, &mut code)?;
    Ok(Value::from(code))
}

pub(crate) fn option(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    if value.is_undefined() || value.is_none() || value.as_str() == Some("") {
        return Ok(Value::from("None"));
    }
    let mut code = "Some(".to_owned();
    write_value(call, value, 0, &mut code)?;
    Ok(Value::from(code + ")"))
}

pub(crate) fn tuple(call: &mut Call) -> Outcome {
    let items = call.list(0)?;
    let mut code = "(".to_owned();
    write_items(call, &items, 0, &mut code)?;
    Ok(Value::from(code + if items.len() == 1 { ",)" } else { ")" }))
}

fn write_items(call: &Call, items: &[Value], depth: usize, code: &mut String) -> Outcome<()> {
    call.session.limits.nest(depth, Span::NONE)?;
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            code.push_str(", ");
        }
        let start = code.len();
        write_value(call, item, depth + 1, code)?;
        call.check_room(code.len())?;
        if call.session.is_noting() && !is_list(item) {
            call.session.state().run.notes.captured(item, &code[start..]);
        }
    }
    Ok(())
}

fn write_value(call: &Call, value: &Value, depth: usize, code: &mut String) -> Outcome<()> {
    call.check_defined(value)?;
    match value.kind() {
        ValueKind::String => code.push_str(&rust_str(value.as_str().unwrap_or_default())),
        ValueKind::None | ValueKind::Undefined => code.push_str("None"),
        ValueKind::Number if !value.is_integer() => {
            code.push_str(&fraction(f64::try_from(value.clone())?))
        }
        ValueKind::Number | ValueKind::Bool => code.push_str(&call.text_of(value)?),
        _ if is_list(value) => {
            code.push('[');
            write_items(call, &call.items_of(value)?, depth, code)?;
            code.push(']');
        }
        _ => return Err(call.expected("a scalar or a list", value)),
    }
    Ok(())
}

fn fraction(number: f64) -> String {
    match number {
        f64::INFINITY => "f64::INFINITY".to_owned(),
        f64::NEG_INFINITY => "f64::NEG_INFINITY".to_owned(),
        _ if number.is_nan() => "f64::NAN".to_owned(),
        _ => format!("{number:?}"),
    }
}

pub(crate) fn character(call: &mut Call) -> Outcome {
    Ok(Value::from(match only_character(call)? {
        escaped @ ('\'' | '\\' | '\n' | '\r' | '\t') => format!("'{}'", escaped.escape_default()),
        unseen if is_invisible(unseen) => format!("'{}'", unseen.escape_unicode()),
        plain => format!("'{plain}'"),
    }))
}

pub(crate) fn byte_string(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    call.check_room(text.len())?;
    let mut code = "b\"".to_owned();
    for byte in text.bytes() {
        match byte {
            b'\'' => code.push('\''),
            _ => code.extend(byte.escape_ascii().map(char::from)),
        }
    }
    Ok(Value::from(code + "\""))
}
