//! Values as text: booleans as `true` and `false` and null as nothing, where MiniJinja has
//! Python's spellings.

use super::call::{Call, Outcome, attribute, check_room, is_list, scalar_text};
use crate::diagnostic::Span;
use crate::language::jinja::session::Session;
use minijinja::value::{Kwargs, Rest, ValueKind, from_args};
use minijinja::{AutoEscape, ErrorKind, Output, State, Value};
use std::borrow::Cow;

const FUEL_A_CONTAINER: u64 = 8;
const BYTES_A_FUEL: u64 = 16;

/// Fails on a list or table that MiniJinja could not write out: one that holds itself, or that
/// shares its parts so often that it has no end in sight.
fn check_shape(value: &Value, depth: usize, state: &State, session: &Session) -> Outcome<()> {
    let is_table = value.kind() == ValueKind::Map;
    if !is_table && !is_list(value) {
        return state.consume_fuel(1 + value.as_str().map_or(0, str::len) as u64 / BYTES_A_FUEL);
    }
    session.limits.nest(depth, Span::NONE)?;
    state.consume_fuel(FUEL_A_CONTAINER)?;
    for item in value.try_iter().into_iter().flatten() {
        check_shape(&item, depth + 1, state, session)?;
        if is_table {
            check_shape(&value.get_item(&item)?, depth + 1, state, session)?;
        }
    }
    Ok(())
}

fn printed<'v>(value: &'v Value, state: &State, session: &Session) -> Outcome<Cow<'v, str>> {
    if let Some(text) = scalar_text(value) {
        return Ok(text);
    }
    check_shape(value, 0, state, session)?;
    Ok(value.to_string().into())
}

/// For `tojson` and `pprint`.
pub(crate) fn serialize(call: &mut Call) -> Outcome {
    if let Some(value) = call.arguments.first() {
        call.check_defined(value)?;
        check_shape(value, 0, call.state, call.session)?;
    }
    call.built_in()
}

pub(crate) fn indent(call: &mut Call) -> Outcome {
    let lines =
        call.arguments.first().and_then(Value::as_str).map_or(0, |text| text.lines().count());
    for argument in call.arguments.iter().skip(1) {
        let width =
            if argument.is_kwargs() { argument.get_attr("width")? } else { argument.clone() };
        call.check_room(width.as_usize().unwrap_or(0).saturating_mul(lines.max(1)))?;
    }
    call.built_in()
}

pub(crate) fn print(
    value: &Value,
    output: &mut Output,
    state: &mut State,
    session: &Session,
) -> Outcome<()> {
    if !matches!(state.auto_escape(), AutoEscape::None) && value.as_str().is_some() {
        return minijinja::escape_formatter(output, state, value);
    }
    let text = printed(value, state, session)?;
    if !session.is_noting() {
        return output.write_str(&text).map_err(|_| ErrorKind::WriteFailure.into());
    }
    let before = session.state().run.notes.written;
    output.write_str(&text).map_err(|_| ErrorKind::WriteFailure)?;
    let notes = &mut session.state().run.notes;
    if notes.written > before {
        notes.print(value, &text);
    } else {
        notes.captured(value, &text);
    }
    Ok(())
}

pub(crate) fn string(call: &mut Call) -> Outcome {
    Ok(Value::from(printed(&call.arguments[0], call.state, call.session)?))
}

pub(crate) fn join(call: &mut Call) -> Outcome {
    let path = Some(&call.arguments[2]).filter(|path| !path.is_undefined());
    joined(&call.arguments[0], &call.text(1)?, path, call.state, call.session)
}

pub(crate) fn joined(
    list: &Value,
    separator: &str,
    path: Option<&Value>,
    state: &State,
    session: &Session,
) -> Outcome {
    let mut text = String::new();
    for (position, item) in list.try_iter()?.checked().enumerate() {
        state.consume_fuel(1)?;
        let mut item = item?;
        if let Some(path) = path {
            item = attribute(&item, path);
        }
        if position > 0 {
            text.push_str(separator);
        }
        let piece = printed(&item, state, session)?;
        check_room(text.len() + piece.len(), session)?;
        text.push_str(&piece);
        if session.is_noting() {
            session.state().run.notes.captured(&item, &piece);
        }
    }
    Ok(Value::from(text))
}

pub(crate) fn format(call: &mut Call) -> Outcome {
    let state = &mut *call.state;
    with_respelled(&call.arguments, &mut |arguments| {
        let (pattern, rest): (&Value, Rest<_>) = from_args(arguments)?;
        minijinja::filters::format(state, pattern, rest)
    })
}

/// Formats with booleans and nulls as their text, unless the format needs them as numbers.
pub(crate) fn with_respelled(
    arguments: &[Value],
    format: &mut dyn FnMut(&[Value]) -> Outcome,
) -> Outcome {
    let mut respelled = Vec::with_capacity(arguments.len());
    for argument in arguments {
        if !argument.is_kwargs() {
            respelled.push(respell(argument));
            continue;
        }
        let mut named = Vec::new();
        for key in argument.try_iter()? {
            named.push((key.to_string(), respell(&argument.get_item(&key)?)));
        }
        respelled.push(Value::from(Kwargs::from_iter(named)));
    }
    match format(&respelled) {
        Err(_) if arguments.iter().any(|value| value.kind() == ValueKind::Bool) => {
            format(arguments)
        }
        outcome => outcome,
    }
}

fn respell(value: &Value) -> Value {
    match value.kind() {
        ValueKind::Bool | ValueKind::None => Value::from(scalar_text(value)),
        _ => value.clone(),
    }
}
