//! Parses the ways in which people spell numbers in data files.

/// Converts a number such as `008`, `-1.5`, `1e3`, `0x1F`, `0o17`, `0b11` or `1_000` to decimal,
/// without leading zeros or separators. Returns `None` if `text` is not a finite number.
pub fn canonical_number(text: &str) -> Option<String> {
    let text = text.trim();
    let unsigned = text.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(text);
    let sign = if text.starts_with(['-', '\u{2212}']) { "-" } else { "" };
    let radix = match unsigned.as_bytes() {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => 10,
    };
    let digits = without_separators(if radix == 10 { unsigned } else { &unsigned[2..] }, radix)?;
    if !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix)) {
        let integer = match radix {
            10 => digits.trim_start_matches('0').to_owned(),
            _ => u128::from_str_radix(&digits, radix).ok()?.to_string(),
        };
        return Some(if matches!(&*integer, "" | "0") {
            "0".to_owned()
        } else {
            format!("{sign}{integer}")
        });
    }
    let starts_like_float =
        digits.starts_with(|first: char| first.is_ascii_digit() || first == '.');
    if radix != 10 || !starts_like_float || !digits.parse::<f64>().ok()?.is_finite() {
        return None;
    }
    let float = digits.trim_start_matches('0');
    let zero = if float.starts_with(|first: char| first.is_ascii_digit()) { "" } else { "0" };
    Some(format!("{sign}{zero}{float}"))
}

/// Removes the underscores from `digits`, or returns `None` if one is not between two digits.
fn without_separators(digits: &str, radix: u32) -> Option<String> {
    let is_digit = |character: char| character.is_digit(radix);
    for (offset, _) in digits.match_indices('_') {
        if !digits[..offset].ends_with(is_digit) || !digits[offset + 1..].starts_with(is_digit) {
            return None;
        }
    }
    Some(digits.replace('_', ""))
}
