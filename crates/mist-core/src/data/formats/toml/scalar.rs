//! Decodes TOML's keys, strings, numbers, booleans and dates, mostly with the decoders of
//! `toml_parser`.

use super::error;
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, Span};
use mist_base::value::{Value, days_in_month};
use std::borrow::Cow;
use toml_parser::decoder::{IntegerRadix, ScalarKind};
use toml_parser::{ParseError, Raw};

const QUOTE_STRING_HELP: &str = "a string goes in quotes";

/// Decodes one part of a key, which may be quoted.
pub(super) fn key<'a>(raw: Raw<'a>, source: &Source) -> Result<Cow<'a, str>> {
    let mut decoded = Cow::Borrowed("");
    let mut error = None;
    raw.decode_key(&mut decoded, &mut error);
    match error {
        None => Ok(decoded),
        Some(error) if is_quoted(raw) => Err(invalid_string(&error, raw, source)),
        Some(error) => Err(error::to_problem(&error, source).help(error::QUOTE_KEY_HELP)),
    }
}

/// Decodes any value other than an array or an inline table.
pub(super) fn value(raw: Raw, span: Span, source: &Source) -> Result<Value> {
    let mut decoded = Cow::Borrowed("");
    let mut error = None;
    let kind = raw.decode_scalar(&mut decoded, &mut error);
    if let Some(error) = error {
        return Err(invalid_value(&error, raw, span, source));
    }
    match kind {
        ScalarKind::String => Ok(Value::string_from_source(source, &decoded, span)),
        ScalarKind::Boolean(value) => Ok(Value::bool(value, span)),
        ScalarKind::DateTime => date_time(&decoded, span),
        ScalarKind::Float => {
            Ok(Value::number_from_source(source, decoded.trim_start_matches('+'), span))
        }
        ScalarKind::Integer(radix) => integer(&decoded, radix, span, source),
    }
}

/// Converts an integer to a value. A decimal integer keeps its digits, however many there are.
/// Hexadecimal, octal and binary integers are converted to decimal.
fn integer(decoded: &str, radix: IntegerRadix, span: Span, source: &Source) -> Result<Value> {
    let (number, digits) = match decoded.as_bytes() {
        [b'+', digits @ ..] => (&decoded[1..], digits),
        digits @ b"-0" => ("0", &digits[1..]),
        [b'-', digits @ ..] | digits => (decoded, digits),
    };
    // The decoder accepts `1_a` and `0x`, and expects its caller to reject them.
    match radix {
        IntegerRadix::Dec if digits.iter().all(u8::is_ascii_digit) => {
            Ok(Value::number_from_source(source, number, span))
        }
        IntegerRadix::Hex | IntegerRadix::Oct | IntegerRadix::Bin if !digits.is_empty() => {
            let integer = u128::from_str_radix(number, radix.value())
                .map_err(|_| Problem::new("this number has more than 128 bits", span))?;
            Ok(Value::number(&integer.to_string(), span))
        }
        _ => Err(Problem::new(radix.invalid_description(), span).help(QUOTE_STRING_HELP)),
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
            error::to_problem(error, source).help(QUOTE_STRING_HELP)
        }
        // The decoder guesses the type from the first letter, and would call `none` an invalid
        // float.
        _ => Problem::new("expected a value", span).help(QUOTE_STRING_HELP),
    }
}

fn invalid_string(error: &ParseError, raw: Raw, source: &Source) -> Problem {
    let problem = error::to_problem(error, source);
    if raw.as_str().starts_with('"') && raw.as_str().contains('\\') {
        return problem.help("write `\\\\` for a backslash, or put the string in single quotes");
    }
    problem
}

/// Validates a date or time, and returns it as a string. `toml_parser` leaves this check to
/// `toml_datetime`, which mist avoids because it can make a build wait for serde.
fn date_time(word: &str, span: Span) -> Result<Value> {
    let text = word.as_bytes();
    let rest = if text.get(2) == Some(&b':') { after_time(text) } else { after_date_time(text) };
    if matches!(rest, Some([])) {
        return Ok(Value::string(word, span));
    }
    Err(Problem::new("this is not a valid date or time", span)
        .help("a full one is written as 1999-12-31T23:59:00Z, and a string goes in quotes"))
}

/// Skips a valid date, with an optional time and UTC offset, and returns the rest of `text`.
fn after_date_time(text: &[u8]) -> Option<&[u8]> {
    let rest = after_date(text)?;
    let [b'T' | b't' | b' ', time @ ..] = rest else { return Some(rest) };
    match after_time(time)? {
        [b'Z' | b'z', rest @ ..] => Some(rest),
        [b'+' | b'-', offset @ ..] => after_hour_and_minute(offset),
        rest => Some(rest),
    }
}

/// Skips a valid `YYYY-MM-DD`, and returns the rest of `text`.
fn after_date(text: &[u8]) -> Option<&[u8]> {
    let [_, _, _, _, b'-', _, _, b'-', _, _, rest @ ..] = text else { return None };
    let year = two_digits(text)? * 100 + two_digits(&text[2..])?;
    let month @ 1..=12 = two_digits(&text[5..])? else { return None };
    let day = two_digits(&text[8..])?;
    (day != 0 && day <= days_in_month(year, month)).then_some(rest)
}

/// Skips a valid `HH:MM`, with optional seconds and their fraction, and returns the rest of `text`.
fn after_time(text: &[u8]) -> Option<&[u8]> {
    let rest = after_hour_and_minute(text)?;
    let [b':', seconds @ ..] = rest else { return Some(rest) };
    // 60 is valid, because it is a leap second.
    if two_digits(seconds)? > 60 {
        return None;
    }
    let [b'.', b'0'..=b'9', fraction @ ..] = &seconds[2..] else { return Some(&seconds[2..]) };
    let mut rest = fraction;
    while let [b'0'..=b'9', tail @ ..] = rest {
        rest = tail;
    }
    Some(rest)
}

fn after_hour_and_minute(text: &[u8]) -> Option<&[u8]> {
    let [_, _, b':', _, _, rest @ ..] = text else { return None };
    (two_digits(text)? < 24 && two_digits(&text[3..])? < 60).then_some(rest)
}

fn two_digits(text: &[u8]) -> Option<u32> {
    let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = *text else { return None };
    Some(u32::from(tens - b'0') * 10 + u32::from(ones - b'0'))
}
