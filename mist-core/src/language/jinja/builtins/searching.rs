//! What a text holds. Positions count characters.

use super::call::Call;
use super::text::python_title;
use super::{Outcome, Row, method, test};
use crate::diagnostic::Result;
use crate::language::jinja::value::Value;

pub(super) const ROWS: &[Row] = &[
    method(
        "startswith",
        &["text", "prefix", "start?", "end?"],
        "Whether it starts with that, or with one of a list",
        |call| has_edge(call, |text, part| text.starts_with(part)),
    ),
    method("endswith", &["text", "suffix", "start?", "end?"], "The same for its end", |call| {
        has_edge(call, |text, part| text.ends_with(part))
    }),
    test("startingwith", &["text", "prefix"], "It starts with that", |call| {
        Ok(Value::bool(call.printed(0)?.str().starts_with(call.printed(1)?.str())))
    }),
    test("endingwith", &["text", "suffix"], "It ends with that", |call| {
        Ok(Value::bool(call.printed(0)?.str().ends_with(call.printed(1)?.str())))
    }),
    method(
        "find rfind",
        &["text", "part", "start?", "end?"],
        "The position of the first or the last `part`, or −1",
        find,
    ),
    method(
        "index rindex",
        &["text", "part", "start?", "end?"],
        "The same, with an error for none",
        find,
    ),
    method("count", &["text", "part", "start?", "end?"], "How often it has `part`", count),
    method("isalpha", &["text"], "Whether it is all letters", |call| {
        is_all(call, char::is_alphabetic)
    }),
    method("isdigit isnumeric isdecimal", &["text"], "Whether it is all digits", |call| {
        is_all(call, char::is_numeric)
    }),
    method("isalnum", &["text"], "Whether it is all letters and digits", |call| {
        is_all(call, char::is_alphanumeric)
    }),
    method("isspace", &["text"], "Whether it is all white space", |call| {
        is_all(call, char::is_whitespace)
    }),
    method("isascii", &["text"], "Whether it is all ASCII", |call| {
        Ok(Value::bool(searched(call)?.is_ascii()))
    }),
    method("isidentifier", &["text"], "Whether it could be a name", is_identifier),
    method("islower", &["text"], "Whether it has small letters and no capitals", |call| {
        has_one_case(call, char::is_lowercase, char::is_uppercase)
    }),
    method("isupper", &["text"], "Whether it has capitals and no small letters", |call| {
        has_one_case(call, char::is_uppercase, char::is_lowercase)
    }),
    method(
        "istitle",
        &["text"],
        "Whether it has words, each with one capital at its start",
        is_title,
    ),
    test("lower", &["text?"], "It has small letters and no capitals", |call| {
        has_one_case(call, char::is_lowercase, char::is_uppercase)
    }),
    test("upper", &["text?"], "It has capitals and no small letters", |call| {
        has_one_case(call, char::is_uppercase, char::is_lowercase)
    }),
];

/// The text, once the fuel for going through it is paid.
fn searched<'c>(call: &'c Call) -> Result<&'c str> {
    call.run.spend_on_search(call.arguments[0].str().len())?;
    call.str(0)
}

/// The part of the text from `start` to `end`.
fn bounded(call: &Call) -> Outcome {
    let bound = |position: usize| call.optional(position).cloned().unwrap_or(Value::NULL);
    if call.optional(2).or(call.optional(3)).is_none() {
        return Ok(call.arguments[0].clone());
    }
    call.run.slice(&call.arguments[0], &[bound(2), bound(3), Value::NULL])
}

fn has_edge(call: &Call, has: fn(&str, &str) -> bool) -> Outcome {
    let text = bounded(call)?;
    if call.arguments[1].as_list().is_none() {
        return Ok(Value::bool(has(text.str(), call.str(1)?)));
    }
    for part in call.items(1)? {
        if has(text.str(), part.as_str().ok_or_else(|| call.expected("text", &part))?) {
            return Ok(Value::bool(true));
        }
    }
    Ok(Value::bool(false))
}

fn find(call: &mut Call) -> Outcome {
    let whole = searched(call)?;
    let window = bounded(call)?;
    let part = call.str(1)?;
    let found =
        if call.name.starts_with('r') { window.str().rfind(part) } else { window.str().find(part) };
    let skipped = window.str().as_ptr() as usize - whole.as_ptr() as usize;
    match found {
        Some(offset) => Ok(Value::count(whole[..skipped + offset].chars().count())),
        None if call.name.ends_with("find") => Ok(Value::int(-1)),
        None => Err(call.expected("a part of the text", &call.arguments[1])),
    }
}

fn count(call: &mut Call) -> Outcome {
    let text = bounded(call)?;
    call.run.spend_on_text(text.str().len())?;
    Ok(Value::count(text.str().matches(call.str(1)?).count()))
}

fn is_all(call: &Call, is_wanted: fn(char) -> bool) -> Outcome {
    let text = searched(call)?;
    Ok(Value::bool(!text.is_empty() && text.chars().all(is_wanted)))
}

fn is_identifier(call: &mut Call) -> Outcome {
    let text = searched(call)?;
    let starts_well = text.starts_with(|first| first == '_' || unicode_ident::is_xid_start(first));
    Ok(Value::bool(starts_well && text.chars().all(unicode_ident::is_xid_continue)))
}

fn has_one_case(call: &Call, is_wanted: fn(char) -> bool, is_other: fn(char) -> bool) -> Outcome {
    let text = call.printed(0)?;
    call.run.spend_on_text(text.str().len())?;
    Ok(Value::bool(text.str().contains(is_wanted) && !text.str().contains(is_other)))
}

fn is_title(call: &mut Call) -> Outcome {
    let text = searched(call)?;
    call.run.spend_on_text(text.len())?;
    Ok(Value::bool(text.contains(char::is_uppercase) && python_title(text) == text))
}
