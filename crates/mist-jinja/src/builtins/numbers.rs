//! Reading, rounding and combining numbers.

use super::call::Call;
use super::rust::only_character;
use super::{Builtin, Outcome, filter};
use crate::value::{Kind, Number, Value, Whole};
use mist_base::diagnostic::Result;
use mist_base::value::read_number;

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
        |call| bits(call, |a, b| Some(a & b)),
    ),
    filter(
        "bitor",
        &["a", "b"],
        "Returns the bitwise OR of two integers in the range of `u128`.",
        &[("0b1100 | bitor(0b1010)", "0b1110")],
        |call| bits(call, |a, b| Some(a | b)),
    ),
    filter(
        "bitxor",
        &["a", "b"],
        "Returns the bitwise XOR, `a ^ b`, of two integers in the range of `u128`.",
        &[("0b1100 | bitxor(0b1010)", "0b0110")],
        |call| bits(call, |a, b| Some(a ^ b)),
    ),
    filter(
        "shl",
        &["a", "b"],
        "Shifts an integer left, as `a << b` does for a `u128`. Shifting out a set bit is an \
         error.",
        &[("3 | shl(4)", "48")],
        |call| bits(call, shift_left),
    ),
    filter(
        "shr",
        &["a", "b"],
        "Shifts an integer right, as `a >> b` does for a `u128`.",
        &[("50 | shr(4)", "3")],
        |call| bits(call, |a, b| a.checked_shr(b.try_into().ok()?)),
    ),
    filter(
        "ord",
        &["text"],
        "Returns the Unicode code point of a string of exactly one character.",
        &[(r#""é" | ord"#, "233")],
        |call| Ok(Value::int(u32::from(only_character(call)?).into())),
    ),
    filter(
        "chr",
        &["number"],
        "Returns the character that has a Unicode code point, as a string.",
        &[("233 | chr", r#""é""#)],
        character,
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

fn number(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    if value.is_number() {
        return Ok(value.clone());
    }
    let text = value.str();
    if let Ok(small) = text.parse() {
        return Ok(Value::int(small));
    }
    call.run.spend_on_text(text.len())?;
    match read_number(text).map(|digits| Value::from_digits(&digits)) {
        Some(Value { kind: Kind::Float(fraction, _), .. }) => Ok(Value::float(fraction)),
        Some(number) => Ok(number),
        None => Err(call.expected("a number such as 42, -1.5 or 0x1F", value)),
    }
}

/// Python lets blanks stand around a number, and an underscore between its digits.
fn cleaned(text: &str) -> Option<String> {
    let text = text.trim();
    let is_digit = |sign: char| sign.is_ascii_alphanumeric();
    for (at, _) in text.match_indices('_') {
        if !text[..at].ends_with(is_digit) || !text[at + 1..].starts_with(is_digit) {
            return None;
        }
    }
    Some(text.replace('_', ""))
}

/// Whether it is negative, its digits and their base, which for a `base` of 0 its prefix gives.
fn digits_of(text: &str, base: u32) -> Option<(bool, &str, u32)> {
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

/// What `int` or `float` gives for a value that is no number.
fn fallback(call: &Call, zero: Value) -> Outcome {
    let [value, default, ..] = &call.arguments[..] else { return Ok(zero) };
    match &value.kind {
        Kind::Undefined(_) if call.is_jinja2() => Err(call.run.undefined(value)),
        _ if !default.is_undefined() => Ok(default.clone()),
        _ if value.is_nothing() || call.is_jinja2() => Ok(zero),
        _ => Err(call.expected("a number", value)),
    }
}

fn int(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    let too_large = || call.expected("a number that fits 128 bits", value);
    let mut number = value.as_number();
    if let Some(text) = value.as_str() {
        call.run.spend_on_text(text.len())?;
        let base = u32::try_from(call.index_or(2, 10)?).ok();
        let base = base.filter(|base| matches!(base, 0 | 2..=36));
        let base = base.ok_or_else(|| call.expected("a base from 2 to 36", &call.arguments[2]))?;
        if let Some(Ok(small)) = (base > 0).then(|| i64::from_str_radix(text, base)) {
            return Ok(Value::int(small));
        }
        let text = cleaned(text).unwrap_or_default();
        if let Some((is_negative, digits, base)) = digits_of(&text, base) {
            let size = u128::from_str_radix(digits, base).ok();
            let whole = size.and_then(|size| Whole::new(is_negative, size));
            return whole.map(Value::whole).ok_or_else(too_large);
        }
        number = text.parse().ok().filter(|number: &f64| number.is_finite()).map(Number::Fraction);
    }
    match number {
        Some(Number::Whole(whole)) => Ok(Value::whole(whole)),
        Some(Number::Fraction(fraction)) if !fraction.is_nan() => {
            Whole::truncated(fraction).map(Value::whole).ok_or_else(too_large)
        }
        _ => fallback(call, Value::int(0)),
    }
}

fn fraction_in(call: &Call) -> Result<Option<f64>> {
    let value = &call.arguments[0];
    call.run.spend_on_text(value.str().len())?;
    let spelled = || cleaned(value.as_str()?)?.parse().ok();
    Ok(value.as_number().map(Number::fraction).or_else(spelled))
}

fn float(call: &mut Call) -> Outcome {
    match fraction_in(call)? {
        Some(fraction) => Ok(Value::float(fraction)),
        None => fallback(call, Value::float(0.0)),
    }
}

fn abs(call: &mut Call) -> Outcome {
    match call.arguments[0].as_number() {
        Some(Number::Whole(whole)) => Ok(Value::whole(Whole::unsigned(whole.size))),
        Some(Number::Fraction(fraction)) => Ok(Value::float(fraction.abs())),
        None => Err(call.expected("a number", &call.arguments[0])),
    }
}

fn round(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    let number = value.as_number().ok_or_else(|| call.expected("a number", value))?;
    let precision = call.index_or(1, 0)?.clamp(-400, 400) as i32;
    let scale = 10f64.powi(precision.abs());
    let by = |method: fn(f64) -> f64| {
        let size = number.fraction();
        let result =
            if precision < 0 { method(size / scale) * scale } else { method(size * scale) / scale };
        // Python goes by way of a whole number, which has no negative zero.
        Value::float(if result.is_finite() { result + 0.0 } else { size })
    };
    match (call.optional(2).map_or("common", Value::str), number) {
        ("floor", _) => Ok(by(f64::floor)),
        ("ceil", _) => Ok(by(f64::ceil)),
        ("common", Number::Whole(whole)) if precision >= 0 => Ok(Value::whole(whole)),
        ("common", Number::Whole(whole)) => {
            let rounded = Whole::new(whole.is_negative, round_whole(whole.size, -precision));
            rounded.map(Value::whole).ok_or_else(|| call.expected("a smaller number", value))
        }
        ("common", Number::Fraction(fraction)) => {
            Ok(Value::float(match usize::try_from(precision) {
                // Printing rounds the exact value, where scaling would round twice.
                Ok(decimals) => format!("{fraction:.decimals$}").parse().unwrap_or(fraction),
                Err(_) if scale.is_infinite() => 0f64.copysign(fraction),
                Err(_) => (fraction / scale).round_ties_even() * scale,
            }))
        }
        _ => Err(call.expected("\"common\", \"floor\" or \"ceil\"", &call.arguments[2])),
    }
}

fn round_whole(size: u128, zeros: i32) -> u128 {
    let Some(unit) = 10u128.checked_pow(zeros as u32) else { return 0 };
    let rest = size % unit;
    let goes_up = rest > unit / 2 || rest == unit / 2 && (size / unit) % 2 == 1;
    (size - rest).checked_add(if goes_up { unit } else { 0 }).unwrap_or(size - rest)
}

fn bits(call: &Call, operation: fn(u128, u128) -> Option<u128>) -> Outcome {
    let operand = |value: &Value| match value.as_whole() {
        Some(whole) if !whole.is_negative => Ok(whole.size),
        _ => Err(call.expected("whole numbers from 0", value)),
    };
    let left = operand(&call.arguments[0])?;
    let right = operand(&call.arguments[1])?;
    match operation(left, right) {
        Some(result) => Ok(Value::whole(Whole::unsigned(result))),
        None => Err(call.problem(&format!("of {left} by {right} does not fit 128 bits"))),
    }
}

fn shift_left(bits: u128, places: u128) -> Option<u128> {
    let shifted = bits.checked_shl(places.try_into().ok()?)?;
    (shifted >> places == bits).then_some(shifted)
}

fn character(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    match value.as_whole().and_then(|code| char::from_u32(code.small()?.try_into().ok()?)) {
        Some(character) => Ok(Value::string(character.into())),
        None => Err(call.expected("the code point of a character", value)),
    }
}

fn bytes(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    call.run.spend_on_items(text.str().len())?;
    let mut bytes = Vec::with_capacity(text.str().len());
    for &byte in text.str().as_bytes() {
        bytes.push(Value::int(byte.into()).at(text.place));
    }
    Ok(Value::list(bytes))
}

fn file_size(call: &mut Call) -> Outcome {
    let bytes = fraction_in(call)?.ok_or_else(|| call.expected("a number", &call.arguments[0]))?;
    let (base, prefixes, suffix) =
        if call.flag(1) { (1024.0, "KMGTPEZY", "iB") } else { (1000.0, "kMGTPEZY", "B") };
    if bytes < base {
        let unit = if bytes == 1.0 { "Byte" } else { "Bytes" };
        return Ok(Value::string(format!("{} {unit}", bytes as i64)));
    }
    let mut unit = base * base;
    let mut level = 0;
    while bytes >= unit && level + 1 < prefixes.len() {
        unit *= base;
        level += 1;
    }
    Ok(Value::string(format!("{:.1} {}{suffix}", base * bytes / unit, &prefixes[level..=level])))
}
