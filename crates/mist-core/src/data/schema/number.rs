//! Reads and compares numbers. Integers stay exact, from `i128::MIN` to `u128::MAX`.

use mist_base::value::{Value, canonical_number};
use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

/// A plain decimal of up to this many characters is within the range of `f32`.
const MAX_PLAIN_LENGTH: usize = 38;
/// The number of digits of `u128::MAX`.
const MAX_INTEGER_DIGITS: i64 = 39;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Integer {
    Negative(i128),
    NonNegative(u128),
}

impl Integer {
    /// Parses an integer in the form that [`decimal_text`] returns.
    pub(super) fn parse(digits: &str) -> Option<Integer> {
        if digits.starts_with('-') {
            digits.parse().ok().map(Integer::Negative)
        } else {
            digits.parse().ok().map(Integer::NonNegative)
        }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Integer::Negative(number) => number.fmt(f),
            Integer::NonNegative(number) => number.fmt(f),
        }
    }
}

/// A number to compare with a bound.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Integer(Integer),
    Float(f64),
}

impl Number {
    /// Reads a number, or a string that spells one.
    pub(super) fn of(value: &Value) -> Option<Number> {
        let text = decimal_text(value)?;
        Integer::parse(&text).map(Number::Integer).or_else(|| text.parse().ok().map(Number::Float))
    }

    /// Returns `None` if either number is NaN.
    pub(super) fn compare(self, other: Number) -> Option<Ordering> {
        match (self, other) {
            (Number::Integer(a), Number::Integer(b)) => Some(a.cmp(&b)),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }

    fn to_f64(self) -> f64 {
        match self {
            Number::Integer(Integer::Negative(number)) => number as f64,
            Number::Integer(Integer::NonNegative(number)) => number as f64,
            Number::Float(number) => number,
        }
    }
}

/// Returns a number, or a string that spells one, in decimal. The result is borrowed if the value
/// is already spelled that way, as most are.
pub(super) fn decimal_text(value: &Value) -> Option<Cow<'_, str>> {
    let text = value.as_str().or_else(|| value.as_digits())?;
    if is_plain_decimal(text) {
        return Some(Cow::Borrowed(text));
    }
    // A format can have numbers that no string may spell, such as TOML's `inf`.
    canonical_number(text).map(Cow::Owned).or_else(|| value.as_digits().map(Cow::Borrowed))
}

/// Whether `text` is a short number such as `0`, `-12` or `0.5`, which `canonical_number` would
/// return unchanged.
pub(super) fn is_plain_decimal(text: &str) -> bool {
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    let (whole, rest) =
        unsigned.split_at(unsigned.iter().take_while(|b| b.is_ascii_digit()).count());
    let has_plain_end = match rest {
        [] => text != "-0",
        [b'.', fraction @ ..] => !fraction.is_empty() && fraction.iter().all(u8::is_ascii_digit),
        _ => false,
    };
    has_plain_end && matches!(whole, [b'0'] | [b'1'..=b'9', ..]) && text.len() <= MAX_PLAIN_LENGTH
}

/// Why a number is not a value of any integer type.
pub(super) enum NotAnInteger {
    HasFraction,
    TooLarge,
}

/// Converts a decimal such as `7.0` or `1.5e3` to an integer. It works on the digits, because an
/// `f64` would round a large integer, or a tiny fraction away.
pub(super) fn exact_integer(decimal: &str) -> Result<Integer, NotAnInteger> {
    let (sign, unsigned) = decimal.split_at(usize::from(decimal.starts_with('-')));
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NotAnInteger::HasFraction);
    }
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(Integer::NonNegative(0));
    }
    let overflowed = if exponent.starts_with('-') { i32::MIN } else { i32::MAX };
    let zeros = i64::from(exponent.parse().unwrap_or(overflowed)) + whole.len() as i64
        - significant.len() as i64;
    match zeros {
        ..0 => Err(NotAnInteger::HasFraction),
        0..MAX_INTEGER_DIGITS => {
            Integer::parse(&format!("{sign}{significant}{}", "0".repeat(zeros as usize)))
                .ok_or(NotAnInteger::TooLarge)
        }
        _ => Err(NotAnInteger::TooLarge),
    }
}
