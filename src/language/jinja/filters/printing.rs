//! Values as text: booleans as `true` and `false` and null as nothing, where MiniJinja has
//! Python's spellings.

use super::call::{Call, Outcome, attribute, check_room, scalar_text};
use crate::language::jinja::session::Session;
use minijinja::value::{Kwargs, Rest, ValueKind, from_args};
use minijinja::{AutoEscape, ErrorKind, Output, State, Value};
use std::borrow::Cow;

fn printed(value: &Value) -> Cow<'_, str> {
    scalar_text(value).unwrap_or_else(|| value.to_string().into())
}

pub fn print(
    value: &Value,
    output: &mut Output,
    state: &mut State,
    session: &Session,
) -> Outcome<()> {
    if !matches!(state.auto_escape(), AutoEscape::None) && value.as_str().is_some() {
        return minijinja::escape_formatter(output, state, value);
    }
    let text = match scalar_text(value) {
        Some(text) => text,
        None => return minijinja::escape_formatter(output, state, value),
    };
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

pub fn string(call: &mut Call) -> Outcome {
    match &call.arguments[0] {
        value if value.as_object().is_some() => minijinja::filters::string(call.state, value),
        value => Ok(Value::from(printed(value))),
    }
}

pub fn join(call: &mut Call) -> Outcome {
    let path = Some(&call.arguments[2]).filter(|path| !path.is_undefined());
    joined(&call.arguments[0], &call.text(1)?, path, call.state, call.session)
}

pub fn joined(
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
        let piece = printed(&item);
        check_room(text.len() + piece.len(), session)?;
        text.push_str(&piece);
        if session.is_noting() {
            session.state().run.notes.captured(&item, &piece);
        }
    }
    Ok(Value::from(text))
}

pub fn format(call: &mut Call) -> Outcome {
    let state = &mut *call.state;
    with_respelled(&call.arguments, &mut |arguments| {
        let (pattern, rest): (&Value, Rest<_>) = from_args(arguments)?;
        minijinja::filters::format(state, pattern, rest)
    })
}

/// Formats with booleans and nulls as their text, unless the format needs them as numbers.
pub fn with_respelled(arguments: &[Value], format: &mut dyn FnMut(&[Value]) -> Outcome) -> Outcome {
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
        ValueKind::Bool | ValueKind::None => Value::from(printed(value)),
        _ => value.clone(),
    }
}
