//! TOML's dates and times, which are checked and then kept as strings.
//!
//! `toml_parser` leaves the check to `toml_datetime`, which can make a build wait for serde.

use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::{Value, days_in_month};

pub(super) fn read(word: &str, span: Span) -> Result<Value> {
    let text = word.as_bytes();
    let rest = if text.get(2) == Some(&b':') { after_time(text) } else { after_moment(text) };
    if matches!(rest, Some([])) {
        return Ok(Value::string(word, span));
    }
    Err(Problem::new("this is no valid date or time", span)
        .help("a full one is written as 1999-12-31T23:59:00Z, and a string goes in quotes"))
}

/// A date, perhaps with a time and then an offset.
fn after_moment(text: &[u8]) -> Option<&[u8]> {
    let rest = after_date(text)?;
    let [b'T' | b't' | b' ', time @ ..] = rest else { return Some(rest) };
    match after_time(time)? {
        [b'Z' | b'z', rest @ ..] => Some(rest),
        [b'+' | b'-', offset @ ..] => after_hour_and_minute(offset),
        rest => Some(rest),
    }
}

fn after_date(text: &[u8]) -> Option<&[u8]> {
    let [_, _, _, _, b'-', _, _, b'-', _, _, rest @ ..] = text else { return None };
    let year = two_digits(text)? * 100 + two_digits(&text[2..])?;
    let month @ 1..=12 = two_digits(&text[5..])? else { return None };
    let day = two_digits(&text[8..])?;
    (day != 0 && day <= days_in_month(year, month)).then_some(rest)
}

fn after_time(text: &[u8]) -> Option<&[u8]> {
    let rest = after_hour_and_minute(text)?;
    let [b':', seconds @ ..] = rest else { return Some(rest) };
    // The last is a leap second.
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
