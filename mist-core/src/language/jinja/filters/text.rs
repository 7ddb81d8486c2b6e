//! Text to numbers and back, and the filters that all languages share.

use super::call::{Call, Outcome};
use crate::diagnostic::Span;
use crate::language::jinja::data;
use crate::value::read_number;
use minijinja::Value;

pub(crate) fn shared(call: &mut Call) -> Outcome {
    let mut arguments = Vec::new();
    for position in 1..call.arguments.len() {
        arguments.push(call.text(position)?.into_owned());
    }
    let filter = call.session.filters.with_arguments(call.name, arguments, Span::NONE)?;
    let filtered = filter.apply(&call.text(0)?, Span::NONE)?;
    call.check_room(filtered.len())?;
    Ok(Value::from(filtered))
}

pub(crate) fn number(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    if value.is_number() {
        return Ok(value.clone());
    }
    match value.as_str().and_then(read_number) {
        Some(digits) => Ok(data::number(&digits)),
        None => Err(call.expected("a number such as 42, -1.5 or 0x1F", value)),
    }
}

pub(crate) fn bytes(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    call.state.consume_fuel(text.len() as u64)?;
    Ok(text.bytes().map(Value::from).collect())
}

pub(crate) fn only_character(call: &Call) -> Outcome<char> {
    call.text(0)?.parse().map_err(|_| call.expected("exactly one character", &call.arguments[0]))
}

pub(crate) fn code_point(call: &mut Call) -> Outcome {
    Ok(Value::from(u32::from(only_character(call)?)))
}

pub(crate) fn character(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    let number = value.as_i64().filter(|_| value.is_integer());
    match number.and_then(|number| char::from_u32(number.try_into().ok()?)) {
        Some(character) => Ok(Value::from(character)),
        None => Err(call.expected("the code point of a character", value)),
    }
}
