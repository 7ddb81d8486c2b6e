//! One field of a format, whether it was written with `%` or in braces.

use super::builder::StringBuilder;
use super::show::{describe, python_float_repr};
use super::{runtime_error, value_error};
use crate::value::{Integer, JinjaKind, JinjaValue, Number};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

/// The maximum precision of a format. Rust's own formatting panics above 65,535.
const MAX_PRECISION: usize = 10_000;

/// How to format one value: the parsed form of `%-8s` or `{:#06x}`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct FormatSpec {
    pub fill: Option<char>,
    /// The alignment: `<`, `>`, `^`, or `=` for padding between the sign and the digits.
    pub align: Option<char>,
    /// The prefix of a number that is not negative: `+`, a space or nothing.
    pub sign: &'static str,
    /// Whether the flag `#` is set, which adds a prefix such as `0x` or forces a decimal point.
    pub is_alternate: bool,
    /// Whether the flag `0` is set, which pads with zeros.
    pub is_zero_padded: bool,
    pub width: usize,
    pub separator: Option<char>,
    pub precision: Option<usize>,
    /// The minimum number of digits of an integer.
    pub min_digits: usize,
    /// The letter that selects the notation, such as `x`, `f` or `s`.
    pub conversion: Option<char>,
}

impl FormatSpec {
    fn type_error(&self, wanted: &str, value: &JinjaValue) -> Problem {
        let conversion = self.conversion.unwrap_or('s');
        let message = format!("the format `{conversion}` needs {wanted}, not {}", describe(value));
        let problem = value_error(message, value);
        if value.as_str().is_some() { problem.help("read it with `| number`") } else { problem }
    }

    fn float_digits(&self, magnitude: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let mut digits = match self.conversion.map(|conversion| conversion.to_ascii_lowercase()) {
            _ if !magnitude.is_finite() => python_float_repr(magnitude),
            Some('f' | '%') => format!("{magnitude:.precision$}"),
            Some('e') => scientific_notation(magnitude, precision),
            None if self.precision.is_none() => python_float_repr(magnitude),
            _ => self.general_notation(magnitude, precision.max(1)),
        };
        if self.is_alternate && magnitude.is_finite() && !digits.contains('.') {
            digits.insert(digits.find('e').unwrap_or(digits.len()), '.');
        }
        if self.conversion == Some('%') {
            digits.push('%');
        }
        digits
    }

    /// Formats a float with `precision` significant digits, in fixed or scientific notation as its
    /// magnitude suits, like `%g`.
    fn general_notation(&self, magnitude: f64, precision: usize) -> String {
        let mut digits = scientific_notation(magnitude, precision - 1);
        let exponent = digits.split_once('e').and_then(|parts| parts.1.parse().ok()).unwrap_or(0);
        let limit = precision as i64 - i64::from(self.conversion.is_none());
        if (-4..limit).contains(&exponent) {
            digits = format!("{magnitude:.*}", (precision as i64 - 1 - exponent) as usize);
        }
        let (mut head, tail) = digits.split_at(digits.find('e').unwrap_or(digits.len()));
        if head.contains('.') && !self.is_alternate {
            head = head.trim_end_matches('0').trim_end_matches('.');
        }
        let needs_point = self.conversion.is_none() && tail.is_empty() && !head.contains('.');
        format!("{head}{}", if needs_point { ".0" } else { tail })
    }

    /// Returns the radix prefix and the digits of an integer's magnitude.
    fn integer_digits(&self, integer: Integer) -> (&'static str, String) {
        let magnitude = integer.magnitude;
        let (prefix, digits) = match self.conversion {
            Some('b') => ("0b", format!("{magnitude:b}")),
            Some('o') => ("0o", format!("{magnitude:o}")),
            Some('x' | 'X') => ("0x", format!("{magnitude:x}")),
            _ => ("", magnitude.to_string()),
        };
        (if self.is_alternate { prefix } else { "" }, digits)
    }
}

fn scientific_notation(magnitude: f64, precision: usize) -> String {
    let plain = format!("{magnitude:.precision$e}");
    let Some((digits, exponent)) = plain.split_once('e') else { return plain };
    format!("{digits}e{:+03}", exponent.parse().unwrap_or(0))
}

/// Inserts `separator` between groups of the leading digits, and adds leading zeros until the
/// result is `width` long.
fn group_digits(digits: &str, separator: char, group: usize, width: usize) -> String {
    let is_digit = |digit: char| digit.is_digit(if group == 4 { 16 } else { 10 });
    let (head, tail) =
        digits.split_at(digits.find(|digit| !is_digit(digit)).unwrap_or(digits.len()));
    let mut remaining = head.chars().rev();
    let mut reversed = String::new();
    let mut count = 0;
    while count < head.len() || !head.is_empty() && reversed.len() + tail.len() < width {
        if count > 0 && count % group == 0 {
            reversed.push(separator);
        }
        reversed.push(remaining.next().unwrap_or('0'));
        count += 1;
    }
    reversed.chars().rev().chain(tail.chars()).collect()
}

impl StringBuilder<'_> {
    /// Appends `value`, formatted as `spec` says. `at` is the span of the format, for a warning.
    pub(super) fn push_formatted(
        &mut self,
        spec: &FormatSpec,
        value: &JinjaValue,
        at: Span,
    ) -> Result<()> {
        self.runtime.check_defined(value)?;
        self.runtime.spend(2)?;
        if spec.width > 1024 {
            self.grow(spec.width)?;
        }
        let is_bare = *spec == FormatSpec::default();
        let is_number = value.is_number()
            || matches!(value.kind, JinjaKind::Bool(_)) && self.runtime.rules.is_jinja2 && !is_bare;
        match (spec.conversion, value.as_number()) {
            (None, Some(number)) if is_number => {
                if spec.precision.is_none() {
                    self.runtime.warn_of_lost_digits(value, at);
                }
                self.push_number(spec, number, value)
            }
            (None | Some('s'), _) => {
                self.runtime.warn_of_lost_digits(value, at);
                match value.kind {
                    JinjaKind::Float(number, _) => {
                        let text =
                            JinjaValue::string(python_float_repr(number)).with_span(value.span);
                        self.push_padded(spec, &text)
                    }
                    _ => self.push_padded(spec, &self.runtime.to_printed(value)?),
                }
            }
            (Some('r' | 'a'), _) => {
                let mut code = StringBuilder::new(self.runtime);
                code.push_repr(value, None, 0)?;
                self.push_padded(spec, &code.finish())
            }
            (Some('c'), _) => {
                let code = value.as_index().and_then(|code| char::from_u32(code.try_into().ok()?));
                let character = code.or_else(|| value.as_str()?.parse().ok());
                let character = character.ok_or_else(|| spec.type_error("a character", value))?;
                let spec = FormatSpec { align: spec.align.or(Some('>')), precision: None, ..*spec };
                self.push_padded(&spec, &JinjaValue::string(character.into()).with_span(value.span))
            }
            (_, Some(number)) => self.push_number(spec, number, value),
            (_, None) if value.is_undefined() => Err(self.runtime.undefined_error(value)),
            (_, None) => Err(spec.type_error("a number", value)),
        }
    }

    fn push_padded(&mut self, spec: &FormatSpec, value: &JinjaValue) -> Result<()> {
        let JinjaKind::String(text) = &value.kind else { return Ok(()) };
        let all = self.runtime.char_count(text)?;
        let kept = spec.precision.map_or(all, |precision| precision.min(all));
        let end = self.runtime.char_offset(text, all, kept)?;
        let fill = spec.fill.unwrap_or(if spec.is_zero_padded { '0' } else { ' ' }).to_string();
        let missing = spec.width.saturating_sub(kept);
        let before = match spec.align {
            Some('>' | '=') => missing,
            Some('^') => missing / 2,
            _ => 0,
        };
        self.push_repeated(&fill, before, Span::NONE)?;
        self.push_substring(value, 0..end)?;
        self.push_repeated(&fill, missing - before, Span::NONE)
    }

    fn push_number(&mut self, spec: &FormatSpec, number: Number, value: &JinjaValue) -> Result<()> {
        if spec.precision.is_some_and(|precision| precision > MAX_PRECISION) {
            return Err(runtime_error(format!("the limit for a precision is {MAX_PRECISION}")));
        }
        let is_integer_conversion = matches!(spec.conversion, Some('d' | 'b' | 'o' | 'x' | 'X'));
        let (is_negative, (prefix, mut digits)) = match number {
            Number::Integer(integer)
                if is_integer_conversion || matches!(spec.conversion, None | Some('n')) =>
            {
                (integer.is_negative, spec.integer_digits(integer))
            }
            Number::Float(_) if is_integer_conversion => {
                return Err(spec.type_error("an integer", value));
            }
            _ => {
                let float =
                    number.to_f64() * if spec.conversion == Some('%') { 100.0 } else { 1.0 };
                let is_negative = float.is_sign_negative() && !float.is_nan();
                (is_negative, ("", spec.float_digits(float.abs())))
            }
        };
        if digits.len() < spec.min_digits {
            digits.insert_str(0, &"0".repeat(spec.min_digits - digits.len()));
        }
        let mut head = [if is_negative { "-" } else { spec.sign }, prefix].concat();
        let fill = spec.fill.unwrap_or(if spec.is_zero_padded { '0' } else { ' ' });
        let align = spec.align.unwrap_or(if spec.is_zero_padded { '=' } else { '>' });
        if let Some(separator) = spec.separator {
            let group = if is_integer_conversion && spec.conversion != Some('d') { 4 } else { 3 };
            let width = if (fill, align) == ('0', '=') { spec.width } else { 0 };
            digits = group_digits(&digits, separator, group, width.saturating_sub(head.len()));
        }
        if spec.conversion.is_some_and(|conversion| conversion.is_ascii_uppercase()) {
            head.make_ascii_uppercase();
            digits.make_ascii_uppercase();
        }
        let missing = spec.width.saturating_sub(head.len() + digits.len());
        let (before, between) = match align {
            '<' => (0, 0),
            '^' => (missing / 2, 0),
            '=' => (0, missing),
            _ => (missing, 0),
        };
        let fill = fill.to_string();
        self.push_repeated(&fill, before, value.span)?;
        self.push_with_span(&[head, fill.repeat(between), digits].concat(), value.span)?;
        self.push_repeated(&fill, missing - before - between, value.span)
    }
}

/// Consumes the digits at the start of `rest`, and returns their value.
pub(super) fn take_count(rest: &mut &str) -> Option<usize> {
    let length =
        rest.as_bytes().iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(rest.len());
    let (digits, after) = rest.split_at(length);
    *rest = after;
    (length > 0).then(|| digits.parse().unwrap_or(usize::MAX))
}

/// Consumes and returns the first character of `rest`, if it is one of `wanted`.
pub(super) fn take_one_of(rest: &mut &str, wanted: &[u8]) -> Option<char> {
    let first = *rest.as_bytes().first().filter(|first| wanted.contains(first))?;
    *rest = &rest[1..];
    Some(char::from(first))
}
