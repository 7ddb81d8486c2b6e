//! TOML's keys, strings, numbers and dates.
//!
//! The plainest spellings skip the parser's decoders, which are slow in an unoptimised build.

use crate::data::names::Names;
use crate::diagnostic::{Problem, Result, Source, SourceBuilder, Span};
use crate::value::Value;
use std::sync::Arc;
use toml_parser::decoder::{Encoding, IntegerRadix, ScalarKind};
use toml_parser::{ErrorSink, Raw};

pub(crate) fn key(
    raw: Raw,
    encoding: Option<Encoding>,
    names: &mut Names,
    errors: &mut dyn ErrorSink,
) -> Arc<str> {
    let mut rest = raw.as_bytes();
    while let [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-', tail @ ..] = rest {
        rest = tail;
    }
    if encoding.is_none() && rest.is_empty() && !raw.is_empty() {
        return names.get(raw.as_str());
    }
    let mut decoded = String::new();
    raw.decode_key(&mut decoded, errors);
    decoded.as_str().into()
}

pub(crate) fn value(
    source: &Source,
    raw: Raw,
    encoding: Option<Encoding>,
    span: Span,
    errors: &mut dyn ErrorSink,
) -> Result<Value> {
    let written = raw.as_str();
    match (encoding, written.as_bytes()) {
        (Some(Encoding::BasicString), [b'"', inside @ .., b'"']) if is_plain(inside) => {
            return Ok(Value::text_in(source, &written[1..written.len() - 1], span));
        }
        (None, [b'1'..=b'9', rest @ ..]) if is_digits(rest) => {
            return Ok(Value::number_in(source, written, span));
        }
        _ => {}
    }
    let mut decoded = String::new();
    let kind = raw.decode_scalar(&mut decoded, errors);
    let digits = decoded.trim_start_matches('+');
    Ok(match kind {
        ScalarKind::String => Value::text(&decoded, span),
        ScalarKind::Boolean(value) => Value::bool(value, span),
        ScalarKind::Float => Value::number(digits, span),
        ScalarKind::Integer(IntegerRadix::Dec)
            if is_digits(digits.trim_start_matches('-').as_bytes()) =>
        {
            Value::number(if digits == "-0" { "0" } else { digits }, span)
        }
        ScalarKind::Integer(radix) => match u128::from_str_radix(digits, radix.value()) {
            Ok(number) => Value::number(&number.to_string(), span),
            Err(error) => return Err(Problem::new(format!("invalid number: {error}"), span)),
        },
        ScalarKind::DateTime => match written.parse::<toml_datetime::Datetime>() {
            Ok(_) => Value::text(written, span),
            Err(error) => return Err(Problem::new(error.to_string(), span)),
        },
    })
}

fn is_plain(mut text: &[u8]) -> bool {
    while let [b' ' | b'!' | b'#'..=b'[' | b']'..=b'~' | 0x80.., tail @ ..] = text {
        text = tail;
    }
    text.is_empty()
}

fn is_digits(mut text: &[u8]) -> bool {
    while let [b'0'..=b'9', tail @ ..] = text {
        text = tail;
    }
    text.is_empty()
}

/// The string that `file` spells at `span` and that reads as `text`, mapped back to the file.
pub(crate) fn string_source(file: &Source, span: Span, text: &str) -> Source {
    let mut at = span.start as usize;
    let end = span.end as usize;
    let written = &file.text()[..end];
    let has_escapes = written[at..].starts_with('"');
    if written[at..].starts_with("\"\"\"") || written[at..].starts_with("'''") {
        at += 3 + usize::from(written[at + 3..].starts_with('\n'));
    } else if written[at..].starts_with(['"', '\'']) {
        at += 1;
    }
    let mut builder = SourceBuilder::new(file, at);
    while let Some(next) = text[builder.text().len()..].chars().next() {
        let rest = &written[at..];
        let wanted = text.len() - builder.text().len();
        let plain = rest.find('\\').filter(|_| has_escapes).unwrap_or(wanted).min(wanted);
        if plain > 0 {
            builder.copy(at..at + plain);
            at += plain;
            continue;
        }
        at += match rest.as_bytes()[1] {
            b' ' | b'\t' | b'\n' => rest.len() - rest[1..].trim_ascii_start().len(),
            letter => {
                builder.replace(at, next.encode_utf8(&mut [0; 4]));
                match letter {
                    b'x' => 4,
                    b'u' => 6,
                    b'U' => 10,
                    _ => 2,
                }
            }
        };
    }
    builder.finish()
}
