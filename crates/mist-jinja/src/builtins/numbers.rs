//! Filters that parse, round and combine numbers.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter};
use super::rust::single_char_argument;
use crate::value::{Integer, JinjaKind, JinjaValue, Number};
use mist_base::diagnostic::Result;
use mist_base::value::canonical_number;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "number",
        &["text"],
        "Parses a string as an integer or a float, in forms such as `42`, `008`, `-1.5`, `1e3`, \
         `0x1F`, `0o17`, `0b11` and `1_000`. A number is returned unchanged, and anything else is \
         an error.",
        &[(r#""0x1F" | number"#, "31"), (r#""-1.5" | number"#, "-1.5")],
        number,
    ),
    filter(
        "int",
        &["value", "default?", "base?"],
        "Converts a number or a string to an integer, rounding toward zero. A string is read in \
         `base`, which is 10 by default. If it is not a number, the result is `default`, or an \
         error without one.",
        &[("-2.7 | int", "-2"), (r#""ff" | int(base=16)"#, "255"), (r#""many" | int(7)"#, "7")],
        int,
    ),
    filter(
        "float",
        &["value", "default?"],
        "Converts a number or a string to a float. If the string is not a number, the result is \
         `default`, or an error without one.",
        &[(r#""2" | float"#, "2.0"), (r#""many" | float(0.5)"#, "0.5")],
        float,
    ),
    filter(
        "abs",
        &["number"],
        "Returns the absolute value of a number.",
        &[("-3 | abs", "3"), ("2.5 | abs", "2.5")],
        abs,
    ),
    filter(
        "round",
        &["number", "precision?", "method?"],
        "Rounds a number to `precision` decimal places, 0 by default. A tie goes to the even \
         digit. The `method` `\"floor\"` always rounds down, and `\"ceil\"` up.",
        &[
            ("2.5 | round", "2.0"),
            ("1.26 | round(1)", "1.3"),
            (r#"1.26 | round(1, "floor")"#, "1.2"),
            (r#"1.21 | round(1, "ceil")"#, "1.3"),
        ],
        round,
    ),
    filter(
        "bitand",
        &["a", "b"],
        "Returns the bitwise AND, `a & b`, of two integers in the range of `u128`.",
        &[("0b1100 | bitand(0b1010)", "0b1000")],
        |call| bitwise(call, |a, b| Some(a & b)),
    ),
    filter(
        "bitor",
        &["a", "b"],
        "Returns the bitwise OR of two integers in the range of `u128`.",
        &[("0b1100 | bitor(0b1010)", "0b1110")],
        |call| bitwise(call, |a, b| Some(a | b)),
    ),
    filter(
        "bitxor",
        &["a", "b"],
        "Returns the bitwise XOR, `a ^ b`, of two integers in the range of `u128`.",
        &[("0b1100 | bitxor(0b1010)", "0b0110")],
        |call| bitwise(call, |a, b| Some(a ^ b)),
    ),
    filter(
        "shl",
        &["a", "b"],
        "Shifts an integer left, as `a << b` does for a `u128`. Shifting out a set bit is an \
         error.",
        &[("3 | shl(4)", "48")],
        |call| bitwise(call, shift_left),
    ),
    filter(
        "shr",
        &["a", "b"],
        "Shifts an integer right, as `a >> b` does for a `u128`.",
        &[("50 | shr(4)", "3")],
        |call| bitwise(call, |a, b| a.checked_shr(b.try_into().ok()?)),
    ),
    filter(
        "ord",
        &["text"],
        "Returns the Unicode code point of a string of exactly one character.",
        &[(r#""é" | ord"#, "233")],
        |call| Ok(JinjaValue::int(u32::from(single_char_argument(call)?).into())),
    ),
    filter(
        "chr",
        &["number"],
        "Returns the character that has a Unicode code point, as a string.",
        &[("233 | chr", r#""é""#)],
        chr,
    ),
    filter(
        "bytes",
        &["text"],
        "Returns the UTF-8 bytes of a string, as a list of integers.",
        &[(r#""aé" | bytes"#, "[97, 195, 169]")],
        bytes,
    ),
    filter(
        "filesizeformat",
        &["number", "binary?"],
        "Formats a number of bytes with a unit, in powers of 1000, or of 1024 if `binary` is \
         true.",
        &[
            ("2500 | filesizeformat", r#""2.5 kB""#),
            ("2500 | filesizeformat(true)", r#""2.4 KiB""#),
        ],
        file_size,
    ),
];

fn number(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    if value.is_number() {
        return Ok(value.clone());
    }
    let text = value.str_or_empty();
    if let Ok(small) = text.parse() {
        return Ok(JinjaValue::int(small));
    }
    call.runtime.spend_on_bytes(text.len())?;
    match canonical_number(text).map(|digits| JinjaValue::from_digits(&digits)) {
        Some(JinjaValue { kind: JinjaKind::Float(float, _), .. }) => Ok(JinjaValue::float(float)),
        Some(number) => Ok(number),
        None => Err(call.type_error("a number such as 42, -1.5 or 0x1F", value)),
    }
}

/// Removes the surrounding whitespace and the underscores between digits that Python allows in a
/// number. Returns `None` for a misplaced underscore.
fn clean_python_number(text: &str) -> Option<String> {
    let text = text.trim();
    let is_digit = |character: char| character.is_ascii_alphanumeric();
    for (at, _) in text.match_indices('_') {
        if !text[..at].ends_with(is_digit) || !text[at + 1..].starts_with(is_digit) {
            return None;
        }
    }
    Some(text.replace('_', ""))
}

/// Splits the text of an integer into whether it is negative, its digits and their base. If `base`
/// is 0, a prefix such as `0x` gives the base.
fn split_integer(text: &str, base: u32) -> Option<(bool, &str, u32)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let prefixed = match unsigned.as_bytes() {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => 10,
    };
    let base = if base == 0 { prefixed } else { base };
    let digits = if base == prefixed && base != 10 { &unsigned[2..] } else { unsigned };
    let is_number = !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(base));
    is_number.then_some((text.starts_with('-'), digits, base))
}

/// Returns the result of `int` or `float` for a value that is not a number: the `default` argument,
/// `zero` or an error.
fn conversion_fallback(call: &BuiltinCall, zero: JinjaValue) -> BuiltinResult {
    let [value, default, ..] = &call.arguments[..] else { return Ok(zero) };
    match &value.kind {
        JinjaKind::Undefined(_) if call.is_jinja2() => Err(call.runtime.undefined_error(value)),
        _ if !default.is_undefined() => Ok(default.clone()),
        _ if value.is_null_or_undefined() || call.is_jinja2() => Ok(zero),
        _ => Err(call.type_error("a number", value)),
    }
}

fn int(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    let too_large = || call.type_error("a number that fits 128 bits", value);
    let mut number = value.as_number();
    if let Some(text) = value.as_str() {
        call.runtime.spend_on_bytes(text.len())?;
        let base = u32::try_from(call.index_or(2, 10)?).ok();
        let base = base.filter(|base| matches!(base, 0 | 2..=36));
        let base =
            base.ok_or_else(|| call.type_error("a base from 2 to 36", &call.arguments[2]))?;
        if let Some(Ok(small)) = (base > 0).then(|| i64::from_str_radix(text, base)) {
            return Ok(JinjaValue::int(small));
        }
        let text = clean_python_number(text).unwrap_or_default();
        if let Some((is_negative, digits, base)) = split_integer(&text, base) {
            let magnitude = u128::from_str_radix(digits, base).ok();
            let integer = magnitude.and_then(|magnitude| Integer::new(is_negative, magnitude));
            return integer.map(JinjaValue::integer).ok_or_else(too_large);
        }
        number = text.parse().ok().filter(|number: &f64| number.is_finite()).map(Number::Float);
    }
    match number {
        Some(Number::Integer(integer)) => Ok(JinjaValue::integer(integer)),
        Some(Number::Float(float)) if !float.is_nan() => {
            Integer::truncated(float).map(JinjaValue::integer).ok_or_else(too_large)
        }
        _ => conversion_fallback(call, JinjaValue::int(0)),
    }
}

fn argument_as_f64(call: &BuiltinCall) -> Result<Option<f64>> {
    let value = &call.arguments[0];
    call.runtime.spend_on_bytes(value.str_or_empty().len())?;
    let parsed = || clean_python_number(value.as_str()?)?.parse().ok();
    Ok(value.as_number().map(Number::to_f64).or_else(parsed))
}

fn float(call: &mut BuiltinCall) -> BuiltinResult {
    match argument_as_f64(call)? {
        Some(float) => Ok(JinjaValue::float(float)),
        None => conversion_fallback(call, JinjaValue::float(0.0)),
    }
}

fn abs(call: &mut BuiltinCall) -> BuiltinResult {
    match call.arguments[0].as_number() {
        Some(Number::Integer(integer)) => {
            Ok(JinjaValue::integer(Integer::unsigned(integer.magnitude)))
        }
        Some(Number::Float(float)) => Ok(JinjaValue::float(float.abs())),
        None => Err(call.type_error("a number", &call.arguments[0])),
    }
}

fn round(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    let number = value.as_number().ok_or_else(|| call.type_error("a number", value))?;
    let precision = call.index_or(1, 0)?.clamp(-400, 400) as i32;
    let scale = 10f64.powi(precision.abs());
    let by = |method: fn(f64) -> f64| {
        let magnitude = number.to_f64();
        let result = if precision < 0 {
            method(magnitude / scale) * scale
        } else {
            method(magnitude * scale) / scale
        };
        // Python rounds by way of an integer, which has no negative zero. Adding 0.0 removes that
        // sign here.
        JinjaValue::float(if result.is_finite() { result + 0.0 } else { magnitude })
    };
    match (call.optional(2).map_or("common", JinjaValue::str_or_empty), number) {
        ("floor", _) => Ok(by(f64::floor)),
        ("ceil", _) => Ok(by(f64::ceil)),
        ("common", Number::Integer(integer)) if precision >= 0 => Ok(JinjaValue::integer(integer)),
        ("common", Number::Integer(integer)) => {
            let rounded =
                Integer::new(integer.is_negative, round_integer(integer.magnitude, -precision));
            rounded
                .map(JinjaValue::integer)
                .ok_or_else(|| call.type_error("a smaller number", value))
        }
        ("common", Number::Float(float)) => {
            Ok(JinjaValue::float(match usize::try_from(precision) {
                // Formatting rounds the exact value once, whereas scaling would round twice.
                Ok(decimals) => format!("{float:.decimals$}").parse().unwrap_or(float),
                Err(_) if scale.is_infinite() => 0f64.copysign(float),
                Err(_) => (float / scale).round_ties_even() * scale,
            }))
        }
        _ => Err(call.type_error("\"common\", \"floor\" or \"ceil\"", &call.arguments[2])),
    }
}

/// Rounds to a multiple of 10 to the power of `zeros`. A tie goes to the even multiple.
fn round_integer(magnitude: u128, zeros: i32) -> u128 {
    let Some(unit) = 10u128.checked_pow(zeros as u32) else { return 0 };
    let rest = magnitude % unit;
    let goes_up = rest > unit / 2 || rest == unit / 2 && (magnitude / unit) % 2 == 1;
    (magnitude - rest).checked_add(if goes_up { unit } else { 0 }).unwrap_or(magnitude - rest)
}

fn bitwise(call: &BuiltinCall, operation: fn(u128, u128) -> Option<u128>) -> BuiltinResult {
    let operand = |value: &JinjaValue| match value.as_integer() {
        Some(integer) if !integer.is_negative => Ok(integer.magnitude),
        _ => Err(call.type_error("non-negative integers", value)),
    };
    let left = operand(&call.arguments[0])?;
    let right = operand(&call.arguments[1])?;
    match operation(left, right) {
        Some(result) => Ok(JinjaValue::integer(Integer::unsigned(result))),
        None => Err(call.error(&format!("of {left} by {right} does not fit 128 bits"))),
    }
}

fn shift_left(bits: u128, shift: u128) -> Option<u128> {
    let shifted = bits.checked_shl(shift.try_into().ok()?)?;
    (shifted >> shift == bits).then_some(shifted)
}

fn chr(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    match value.as_integer().and_then(|code| char::from_u32(code.to_i64()?.try_into().ok()?)) {
        Some(character) => Ok(JinjaValue::string(character.into())),
        None => Err(call.type_error("the code point of a character", value)),
    }
}

fn bytes(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.string(0)?;
    call.runtime.spend_on_items(text.str_or_empty().len())?;
    let mut bytes = Vec::with_capacity(text.str_or_empty().len());
    for &byte in text.str_or_empty().as_bytes() {
        bytes.push(JinjaValue::int(byte.into()).with_span(text.span));
    }
    Ok(JinjaValue::list(bytes))
}

fn file_size(call: &mut BuiltinCall) -> BuiltinResult {
    let bytes =
        argument_as_f64(call)?.ok_or_else(|| call.type_error("a number", &call.arguments[0]))?;
    let (base, prefixes, suffix) =
        if call.flag(1) { (1024.0, "KMGTPEZY", "iB") } else { (1000.0, "kMGTPEZY", "B") };
    if bytes < base {
        let unit = if bytes == 1.0 { "Byte" } else { "Bytes" };
        return Ok(JinjaValue::string(format!("{} {unit}", bytes as i64)));
    }
    let mut unit = base * base;
    let mut level = 0;
    while bytes >= unit && level + 1 < prefixes.len() {
        unit *= base;
        level += 1;
    }
    Ok(JinjaValue::string(format!(
        "{:.1} {}{suffix}",
        base * bytes / unit,
        &prefixes[level..=level]
    )))
}
