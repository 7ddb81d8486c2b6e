//! Reading TOML a statement at a time. The plainest ones, which are most of any large file, skip
//! the parser, as that takes two thirds of an unoptimised build script's time.

use super::reader::Reader;
use super::tables::{Brackets, Key, ROOT};
use crate::data::Repeats;
use crate::diagnostic::{Limits, Source, Span};
use crate::value::Value;
use toml_parser::ParseError;
use toml_parser::lexer::TokenKind;
use toml_parser::parser::parse_document;

/// `None` for a file with any error.
pub(super) fn parse(source: &Source, repeats: Repeats, limits: &Limits) -> Option<Value> {
    let mut reader = Reader::new(source, repeats, limits);
    let text = source.text();
    let mut at = 0;
    while at < text.len() && reader.failure.is_none() {
        at = match plain_statement(source, at, &mut reader) {
            Some(next) => next,
            None => any_statement(text, at, &mut reader)?,
        };
    }
    reader.failure.is_none().then(|| reader.tables.finish(ROOT))
}

/// Takes a blank line, `[[key]]`, `key = 12` or `key = "text"`, and returns where the next starts.
fn plain_statement(source: &Source, start: usize, reader: &mut Reader) -> Option<usize> {
    let text = source.text();
    let offset = |rest: &[u8]| text.len() - rest.len();
    let line = &text.as_bytes()[start..];
    let (key_start, mut rest) = match line {
        [b'\n', ..] => return Some(start + 1),
        [b'[', b'[', rest @ ..] => (start + 2, rest),
        _ => (start, line),
    };
    while let [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-', tail @ ..] = rest {
        rest = tail;
    }
    let key_end = offset(rest);
    if key_end == key_start {
        return None;
    }
    let mut key = || Key {
        name: reader.names.get(&text[key_start..key_end]),
        span: source.span(key_start, key_end),
    };
    match rest {
        [b']', b']', b'\n', ..] if key_start > start => {
            let key = key();
            reader.keys.push(key);
            reader.header(Brackets::Double);
            Some(key_end + "]]\n".len())
        }
        [b' ', b'=', b' ', ..] if key_start == start => {
            let (value, end) = plain_value(source, key_end + " = ".len())?;
            let key = key();
            if let Err(problem) = reader.tables.insert(reader.section, key, value) {
                reader.failure = Some(problem);
            }
            Some(end + 1)
        }
        _ => None,
    }
}

/// The value at `start` and its end, if it has no escape or sign and the line ends with it.
fn plain_value(source: &Source, start: usize) -> Option<(Value, usize)> {
    let text = source.text();
    let span = |end: usize| -> Span { source.span(start, end) };
    match &text.as_bytes()[start..] {
        [b'"', inside @ ..] => {
            let mut rest = inside;
            while let [b' ' | b'!' | b'#'..=b'[' | b']'..=b'~' | 0x80.., tail @ ..] = rest {
                rest = tail;
            }
            let [b'"', b'\n', ..] = rest else { return None };
            let end = text.len() - rest.len() + 1;
            Some((Value::text_in(source, &text[start + 1..end - 1], span(end)), end))
        }
        [b'1'..=b'9', digits @ ..] => {
            let mut rest = digits;
            while let [b'0'..=b'9', tail @ ..] = rest {
                rest = tail;
            }
            let [b'\n', ..] = rest else { return None };
            let end = text.len() - rest.len();
            Some((Value::number_in(source, &text[start..end], span(end)), end))
        }
        _ => None,
    }
}

/// Gives the parser all up to the first line end outside brackets.
fn any_statement(text: &str, start: usize, reader: &mut Reader) -> Option<usize> {
    // The lexer would pass over this mark, which is legal only at the start of a file.
    if text[start..].starts_with('\u{feff}') {
        return None;
    }
    let mut tokens = Vec::new();
    let mut depth = 0;
    let mut end = 0;
    for token in toml_parser::Source::new(&text[start..]).lex() {
        tokens.push(token);
        end = token.span().end();
        match token.kind() {
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => depth += 1,
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => depth -= 1,
            TokenKind::Newline if depth <= 0 => break,
            _ => {}
        }
    }
    let mut error: Option<ParseError> = None;
    reader.offset = start;
    parse_document(&tokens, reader, &mut error);
    error.is_none().then_some(start + end)
}
