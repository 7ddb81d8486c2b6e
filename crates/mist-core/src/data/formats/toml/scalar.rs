//! TOML's keys, strings, numbers and booleans, through the decoders of `toml_parser`.

use super::{date, error};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use std::borrow::Cow;
use toml_parser::decoder::{IntegerRadix, ScalarKind};
use toml_parser::{ParseError, Raw};

const QUOTE_THE_KEY: &str =
    "a key with more than ASCII letters, digits, `_` and `-` goes in quotes";
const QUOTE_THE_STRING: &str = "a string goes in quotes";

pub(super) fn key<'a>(raw: Raw<'a>, source: &Source) -> Result<Cow<'a, str>> {
    let mut decoded = Cow::Borrowed("");
    let mut error = None;
    raw.decode_key(&mut decoded, &mut error);
    match error {
        None => Ok(decoded),
        Some(error) if is_quoted(raw) => Err(invalid_string(&error, raw, source)),
        Some(error) => Err(error::describe(&error, source).help(QUOTE_THE_KEY)),
    }
}

pub(super) fn value(raw: Raw, span: Span, source: &Source) -> Result<Value> {
    let mut decoded = Cow::Borrowed("");
    let mut error = None;
    let kind = raw.decode_scalar(&mut decoded, &mut error);
    if let Some(error) = error {
        return Err(invalid_value(&error, raw, span, source));
    }
    match kind {
        ScalarKind::String => Ok(Value::string_in(source, &decoded, span)),
        ScalarKind::Boolean(value) => Ok(Value::bool(value, span)),
        ScalarKind::DateTime => date::read(&decoded, span),
        ScalarKind::Float => Ok(Value::number_in(source, decoded.trim_start_matches('+'), span)),
        ScalarKind::Integer(radix) => integer(&decoded, radix, span, source),
    }
}

/// A decimal integer keeps its digits, however many they are. Any other is converted to decimal.
fn integer(decoded: &str, radix: IntegerRadix, span: Span, source: &Source) -> Result<Value> {
    let (number, digits) = match decoded.as_bytes() {
        [b'+', digits @ ..] => (&decoded[1..], digits),
        digits @ b"-0" => ("0", &digits[1..]),
        [b'-', digits @ ..] | digits => (decoded, digits),
    };
    // The decoder leaves it to its caller to refuse `1_a` and `0x`.
    match radix {
        IntegerRadix::Dec if digits.iter().all(u8::is_ascii_digit) => {
            Ok(Value::number_in(source, number, span))
        }
        IntegerRadix::Hex | IntegerRadix::Oct | IntegerRadix::Bin if !digits.is_empty() => {
            let integer = u128::from_str_radix(number, radix.value())
                .map_err(|_| Problem::new("this number has more than 128 bits", span))?;
            Ok(Value::number(&integer.to_string(), span))
        }
        _ => Err(Problem::new(radix.invalid_description(), span).help(QUOTE_THE_STRING)),
    }
}

fn is_quoted(raw: Raw) -> bool {
    raw.as_str().starts_with(['"', '\''])
}

fn invalid_value(error: &ParseError, raw: Raw, span: Span, source: &Source) -> Problem {
    match raw.as_bytes() {
        [] => Problem::new("expected a value", span),
        [b'"' | b'\'', ..] => invalid_string(error, raw, source),
        [b'0'..=b'9' | b'+' | b'-' | b'.', ..] => {
            error::describe(error, source).help(QUOTE_THE_STRING)
        }
        // The decoder goes by the first letter, and would call `none` an invalid float.
        _ => Problem::new("expected a value", span).help(QUOTE_THE_STRING),
    }
}

fn invalid_string(error: &ParseError, raw: Raw, source: &Source) -> Problem {
    let problem = error::describe(error, source);
    if raw.as_str().starts_with('"') && raw.as_str().contains('\\') {
        return problem.help("write `\\\\` for a backslash, or put the string in single quotes");
    }
    problem
}
