//! Python's methods: those of minijinja-contrib within the limits, and two more.

use super::call::{Outcome, check_room, with_place};
use super::printing::{joined, with_respelled};
use crate::language::jinja::session::Session;
use minijinja::value::from_args;
use minijinja::{State, Value};
use minijinja_contrib::pycompat::unknown_method_callback;

pub(crate) fn call(
    value: &Value,
    method: &str,
    arguments: &[Value],
    state: &mut State,
    session: &Session,
) -> Outcome {
    if value.as_str().is_none() {
        return unknown_method_callback(state, value, method, arguments);
    }
    for argument in arguments.iter().filter(|argument| argument.is_undefined()) {
        minijinja::filters::string(state, argument)?;
    }
    if !session.is_noting() {
        return of_text(value, method, arguments, state, session);
    }
    let inputs = [std::slice::from_ref(value), arguments].concat();
    with_place(&inputs, session, &mut || of_text(value, method, arguments, state, session))
}

fn of_text(
    value: &Value,
    method: &str,
    arguments: &[Value],
    state: &mut State,
    session: &Session,
) -> Outcome {
    let text = value.as_str().unwrap_or_default();
    match (method, arguments) {
        ("removeprefix" | "removesuffix", _) => {
            let (part,): (&str,) = from_args(arguments)?;
            let rest = if method == "removeprefix" {
                text.strip_prefix(part)
            } else {
                text.strip_suffix(part)
            };
            return Ok(Value::from(rest.unwrap_or(text)));
        }
        ("join", [list]) => return joined(list, text, None, state, session),
        ("format", _) => {
            check_room(formatted_size(text, arguments), session)?;
            return with_respelled(arguments, &mut |respelled| {
                unknown_method_callback(state, value, method, respelled)
            });
        }
        ("replace", [old, new, ..]) => {
            let count = text.matches(old.as_str().unwrap_or_default()).count();
            check_room(count.saturating_mul(new.as_str().map_or(0, str::len)), session)?;
        }
        _ => {}
    }
    unknown_method_callback(state, value, method, arguments)
}

/// At most about so many bytes come of the fields of `pattern`.
fn formatted_size(pattern: &str, arguments: &[Value]) -> usize {
    let mut longest = 0;
    for argument in arguments {
        longest = longest.max(argument.as_str().map_or(0, str::len));
    }
    let mut size: usize = 0;
    for field in pattern.split('{').skip(1) {
        let field = field.split('}').next().unwrap_or_default();
        let widths = field.split_once(':').map_or("", |(_, widths)| widths);
        for width in widths.split(|sign: char| !sign.is_ascii_digit()) {
            size = size.saturating_add(width.parse().unwrap_or(0));
        }
        size = size.saturating_add(longest);
    }
    size
}
