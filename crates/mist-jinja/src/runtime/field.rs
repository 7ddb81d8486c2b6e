//! One field of a format, whether it was written with `%` or in braces.

use super::builder::Builder;
use super::show::{describe, python_fraction};
use super::{refusal, refusal_of};
use crate::value::{Kind, Number, Value, Whole};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

/// Rust's own formatting stops at 65,535.
const MOST_DECIMALS: usize = 10_000;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Field {
    pub fill: Option<char>,
    /// `<`, `>`, `^`, or `=` for after the sign.
    pub align: Option<char>,
    /// What a number that is not negative starts with.
    pub sign: &'static str,
    /// The flag `#`.
    pub is_alternate: bool,
    /// The flag `0`.
    pub has_zeros: bool,
    pub width: usize,
    pub separator: Option<char>,
    pub precision: Option<usize>,
    /// So many digits at least.
    pub least_digits: usize,
    pub kind: Option<char>,
}

impl Field {
    fn refuse(&self, wanted: &str, value: &Value) -> Problem {
        let kind = self.kind.unwrap_or('s');
        let message = format!("the format `{kind}` needs {wanted}, not {}", describe(value));
        let problem = refusal_of(message, value);
        if value.as_str().is_some() { problem.help("read it with `| number`") } else { problem }
    }

    fn fraction(&self, size: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let mut digits = match self.kind.map(|kind| kind.to_ascii_lowercase()) {
            _ if !size.is_finite() => python_fraction(size),
            Some('f' | '%') => format!("{size:.precision$}"),
            Some('e') => scientific(size, precision),
            None if self.precision.is_none() => python_fraction(size),
            _ => self.general(size, precision.max(1)),
        };
        if self.is_alternate && size.is_finite() && !digits.contains('.') {
            digits.insert(digits.find('e').unwrap_or(digits.len()), '.');
        }
        if self.kind == Some('%') {
            digits.push('%');
        }
        digits
    }

    /// With so many significant digits, in the form that suits the size.
    fn general(&self, size: f64, precision: usize) -> String {
        let mut digits = scientific(size, precision - 1);
        let exponent = digits.split_once('e').and_then(|parts| parts.1.parse().ok()).unwrap_or(0);
        let limit = precision as i64 - i64::from(self.kind.is_none());
        if (-4..limit).contains(&exponent) {
            digits = format!("{size:.*}", (precision as i64 - 1 - exponent) as usize);
        }
        let (mut head, tail) = digits.split_at(digits.find('e').unwrap_or(digits.len()));
        if head.contains('.') && !self.is_alternate {
            head = head.trim_end_matches('0').trim_end_matches('.');
        }
        let needs_point = self.kind.is_none() && tail.is_empty() && !head.contains('.');
        format!("{head}{}", if needs_point { ".0" } else { tail })
    }

    /// The prefix and the digits.
    fn whole(&self, whole: Whole) -> (&'static str, String) {
        let size = whole.size;
        let (prefix, digits) = match self.kind {
            Some('b') => ("0b", format!("{size:b}")),
            Some('o') => ("0o", format!("{size:o}")),
            Some('x' | 'X') => ("0x", format!("{size:x}")),
            _ => ("", size.to_string()),
        };
        (if self.is_alternate { prefix } else { "" }, digits)
    }
}

fn scientific(size: f64, precision: usize) -> String {
    let plain = format!("{size:.precision$e}");
    let Some((digits, exponent)) = plain.split_once('e') else { return plain };
    format!("{digits}e{:+03}", exponent.parse().unwrap_or(0))
}

/// Separates the first run of digits, to which it adds zeros until all is `width` long.
fn grouped(digits: &str, separator: char, group: usize, width: usize) -> String {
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

impl Builder<'_> {
    /// `at` is the place of the format, for a warning.
    pub(super) fn push_field(&mut self, field: &Field, value: &Value, at: Span) -> Result<()> {
        self.run.check_defined(value)?;
        self.run.spend(2)?;
        if field.width > 1024 {
            self.grow(field.width)?;
        }
        let is_bare = *field == Field::default();
        let is_number = value.is_number()
            || matches!(value.kind, Kind::Bool(_)) && self.run.rules.is_jinja2 && !is_bare;
        match (field.kind, value.as_number()) {
            (None, Some(number)) if is_number => {
                if field.precision.is_none() {
                    self.run.check_digits(value, at);
                }
                self.push_number(field, number, value)
            }
            (None | Some('s'), _) => {
                self.run.check_digits(value, at);
                match value.kind {
                    Kind::Float(number, _) => {
                        let text = Value::string(python_fraction(number)).at(value.place);
                        self.push_padded(field, &text)
                    }
                    _ => self.push_padded(field, &self.run.printed(value)?),
                }
            }
            (Some('r' | 'a'), _) => {
                let mut code = Builder::new(self.run);
                code.push_code(value, None, 0)?;
                self.push_padded(field, &code.finish())
            }
            (Some('c'), _) => {
                let code = value.as_index().and_then(|code| char::from_u32(code.try_into().ok()?));
                let character = code.or_else(|| value.as_str()?.parse().ok());
                let character = character.ok_or_else(|| field.refuse("a character", value))?;
                let field = Field { align: field.align.or(Some('>')), precision: None, ..*field };
                self.push_padded(&field, &Value::string(character.into()).at(value.place))
            }
            (_, Some(number)) => self.push_number(field, number, value),
            (_, None) if value.is_undefined() => Err(self.run.undefined(value)),
            (_, None) => Err(field.refuse("a number", value)),
        }
    }

    fn push_padded(&mut self, field: &Field, value: &Value) -> Result<()> {
        let Kind::Text(text) = &value.kind else { return Ok(()) };
        let all = self.run.characters(text)?;
        let kept = field.precision.map_or(all, |most| most.min(all));
        let end = self.run.offset(text, all, kept)?;
        let fill = field.fill.unwrap_or(if field.has_zeros { '0' } else { ' ' }).to_string();
        let missing = field.width.saturating_sub(kept);
        let before = match field.align {
            Some('>' | '=') => missing,
            Some('^') => missing / 2,
            _ => 0,
        };
        self.push_repeated(&fill, before, Span::NONE)?;
        self.push_part(value, 0..end)?;
        self.push_repeated(&fill, missing - before, Span::NONE)
    }

    fn push_number(&mut self, field: &Field, number: Number, value: &Value) -> Result<()> {
        if field.precision.is_some_and(|precision| precision > MOST_DECIMALS) {
            return Err(refusal(format!("the limit for a precision is {MOST_DECIMALS}")));
        }
        let is_whole = matches!(field.kind, Some('d' | 'b' | 'o' | 'x' | 'X'));
        let (is_negative, (prefix, mut digits)) = match number {
            Number::Whole(whole) if is_whole || matches!(field.kind, None | Some('n')) => {
                (whole.is_negative, field.whole(whole))
            }
            Number::Fraction(_) if is_whole => return Err(field.refuse("a whole number", value)),
            _ => {
                let fraction =
                    number.fraction() * if field.kind == Some('%') { 100.0 } else { 1.0 };
                let is_negative = fraction.is_sign_negative() && !fraction.is_nan();
                (is_negative, ("", field.fraction(fraction.abs())))
            }
        };
        if digits.len() < field.least_digits {
            digits.insert_str(0, &"0".repeat(field.least_digits - digits.len()));
        }
        let mut head = [if is_negative { "-" } else { field.sign }, prefix].concat();
        let fill = field.fill.unwrap_or(if field.has_zeros { '0' } else { ' ' });
        let align = field.align.unwrap_or(if field.has_zeros { '=' } else { '>' });
        if let Some(separator) = field.separator {
            let group = if is_whole && field.kind != Some('d') { 4 } else { 3 };
            let width = if (fill, align) == ('0', '=') { field.width } else { 0 };
            digits = grouped(&digits, separator, group, width.saturating_sub(head.len()));
        }
        if field.kind.is_some_and(|kind| kind.is_ascii_uppercase()) {
            head.make_ascii_uppercase();
            digits.make_ascii_uppercase();
        }
        let missing = field.width.saturating_sub(head.len() + digits.len());
        let (before, between) = match align {
            '<' => (0, 0),
            '^' => (missing / 2, 0),
            '=' => (0, missing),
            _ => (missing, 0),
        };
        let fill = fill.to_string();
        self.push_repeated(&fill, before, value.place)?;
        self.push_at(&[head, fill.repeat(between), digits].concat(), value.place)?;
        self.push_repeated(&fill, missing - before - between, value.place)
    }
}

/// Takes the digits that `rest` starts with.
pub(super) fn take_count(rest: &mut &str) -> Option<usize> {
    let length =
        rest.as_bytes().iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(rest.len());
    let (digits, after) = rest.split_at(length);
    *rest = after;
    (length > 0).then(|| digits.parse().unwrap_or(usize::MAX))
}

/// Takes the first character of `rest` if it is one of `wanted`.
pub(super) fn take_one_of(rest: &mut &str, wanted: &[u8]) -> Option<char> {
    let first = *rest.as_bytes().first().filter(|first| wanted.contains(first))?;
    *rest = &rest[1..];
    Some(char::from(first))
}
