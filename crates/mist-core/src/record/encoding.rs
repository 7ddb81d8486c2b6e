//! The bytes of a record: a line with the format's version, a line with the hash of the rest, and
//! one value.
//!
//! A value starts with a letter for its type. `n`, `t` and `f` are null, true and false. After `d`
//! (a number) and `s` (a string) come the length in bytes, a colon and the text. After `l` (a list)
//! and `m` (a table) come the length, a colon, and the items or the keys and values. JSON would not
//! do, as it cannot hold a float such as `inf`.

use mist_base::span::Span;
use mist_base::value::{MAX_VALUE_DEPTH, Table, Value, ValueKind};
use std::fmt::Write;

const MAGIC: &str = "mist build record ";
const VERSION: u32 = 1;
/// How deep a record can be nested. An enum variant adds a second level to each level of a value,
/// and the record adds a few of its own.
const MAX_DEPTH: usize = 2 * MAX_VALUE_DEPTH + 16;

/// Why bytes are not a record that this release can read.
#[derive(Debug, PartialEq)]
pub(super) enum DecodeError {
    Damaged,
    OtherVersion(u32),
}

pub(super) fn encode(record: &Value) -> String {
    let mut body = String::new();
    write_value(record, &mut body);
    format!("{MAGIC}{VERSION}\n{}\n{body}", hash_text(&body))
}

pub(super) fn decode(bytes: &[u8]) -> Result<Value, DecodeError> {
    let text = std::str::from_utf8(bytes).map_err(|_| DecodeError::Damaged)?;
    let (first_line, rest) = text.split_once('\n').ok_or(DecodeError::Damaged)?;
    match first_line.strip_prefix(MAGIC).and_then(|version| version.parse().ok()) {
        Some(VERSION) => {}
        Some(other) => return Err(DecodeError::OtherVersion(other)),
        None => return Err(DecodeError::Damaged),
    }
    let intact = rest.split_once('\n').filter(|(hash, body)| *hash == hash_text(body));
    intact.and_then(|(_, mut body)| read_value(&mut body, 0)).ok_or(DecodeError::Damaged)
}

/// Returns the key of a call in a record. It is a hash, because a template may pass a large table
/// in each of many calls.
pub(super) fn call_key(kind: &str, name: &str, arguments: &[Value]) -> String {
    let mut text = kind.to_owned();
    write_text('s', name, &mut text);
    for argument in arguments {
        write_value(argument, &mut text);
    }
    hash_text(&text)
}

pub(super) fn hash_value(value: &Value) -> String {
    let mut text = String::new();
    write_value(value, &mut text);
    hash_text(&text)
}

/// Returns the 128-bit FNV-1a hash of `text`. The hasher of std may change between the Rust that
/// builds a package and the one that built the subcommand.
pub(super) fn hash_text(text: &str) -> String {
    let mut hash: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
    for &byte in text.as_bytes() {
        hash = (hash ^ byte as u128).wrapping_mul((1 << 88) + 0x13b);
    }
    format!("{hash:032x}")
}

fn write_value(value: &Value, out: &mut String) {
    match &value.kind {
        ValueKind::Null => out.push('n'),
        ValueKind::Bool(flag) => out.push(if *flag { 't' } else { 'f' }),
        ValueKind::Number(buffer, range) => write_text('d', range.slice(buffer), out),
        ValueKind::String(buffer, range) => write_text('s', range.slice(buffer), out),
        ValueKind::List(items) => {
            let _ = write!(out, "l{}:", items.len());
            for item in items.iter() {
                write_value(item, out);
            }
        }
        ValueKind::Table(table) => {
            let _ = write!(out, "m{}:", table.len());
            for entry in table.entries() {
                write_text('s', entry.key, out);
                write_value(entry.value, out);
            }
        }
    }
}

fn write_text(letter: char, text: &str, out: &mut String) {
    let _ = write!(out, "{letter}{}:{text}", text.len());
}

/// Reads one value from the start of `rest`, and advances past it.
fn read_value(rest: &mut &str, depth: usize) -> Option<Value> {
    let letter = take(rest, 1).filter(|_| depth <= MAX_DEPTH)?;
    match letter {
        "n" => return Some(Value::null(Span::NONE)),
        "t" | "f" => return Some(Value::bool(letter == "t", Span::NONE)),
        _ => {}
    }
    let (length, after) = rest.split_once(':')?;
    let length: usize = length.parse().ok()?;
    *rest = after;
    match letter {
        "d" => Some(Value::number(take(rest, length)?, Span::NONE)),
        "s" => Some(Value::string(take(rest, length)?, Span::NONE)),
        "l" => {
            let items = (0..length).map(|_| read_value(rest, depth + 1)).collect::<Option<_>>()?;
            Some(Value::list(items, Span::NONE))
        }
        "m" => {
            let mut table = Table::default();
            for _ in 0..length {
                let key = read_value(rest, depth + 1)?;
                table.set(key.as_str()?, Span::NONE, read_value(rest, depth + 1)?);
            }
            Some(Value::table(table, Span::NONE))
        }
        _ => None,
    }
}

fn take<'t>(rest: &mut &'t str, length: usize) -> Option<&'t str> {
    let (taken, after) = rest.split_at_checked(length)?;
    *rest = after;
    Some(taken)
}
