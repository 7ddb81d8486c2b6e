//! TOML's numbers. They keep their digits, however many those are.

use crate::diagnostic::{Problem, Result, Span};
use crate::value::Value;

pub(super) fn read(word: &str, span: Span) -> Result<Value> {
    let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
    let radix = match word.as_bytes() {
        [b'0', b'x', ..] => 16,
        [b'0', b'o', ..] => 8,
        [b'0', b'b', ..] => 2,
        _ => 10,
    };
    let digits = word.trim_start_matches('+').replace('_', "");
    if radix != 10 && after_digits(&word.as_bytes()[2..], radix) == Some(&[]) {
        let whole = u128::from_str_radix(&digits[2..], radix)
            .map_err(|_| Problem::new("this number has more than 128 bits", span))?;
        return Ok(Value::number(&whole.to_string(), span));
    }
    if matches!(unsigned, "inf" | "nan") || is_decimal(unsigned.as_bytes()) {
        return Ok(Value::number(if digits == "-0" { "0" } else { &digits }, span));
    }
    let message = match unsigned.as_bytes() {
        [b'0', b'0'..=b'9', ..] => "a number cannot start with 0",
        [b'0'..=b'9', ..] => "this is no valid number",
        _ => "expected a value",
    };
    Err(Problem::new(message, span).help("text goes in quotes"))
}

fn is_decimal(text: &[u8]) -> bool {
    let mut rest = match text {
        [b'0', rest @ ..] => Some(rest),
        _ => after_digits(text, 10),
    };
    if let Some([b'.', fraction @ ..]) = rest {
        rest = after_digits(fraction, 10);
    }
    if let Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) = rest {
        rest = after_digits(exponent, 10);
    }
    matches!(rest, Some([]))
}

/// What follows one digit or more, with single underscores between them.
fn after_digits(mut text: &[u8], radix: u32) -> Option<&[u8]> {
    let is_digit = |byte: &u8| char::from(*byte).is_digit(radix);
    if !is_digit(text.first()?) {
        return None;
    }
    loop {
        match text {
            [b'_', digit, rest @ ..] | [digit, rest @ ..] if is_digit(digit) => text = rest,
            _ => return Some(text),
        }
    }
}
