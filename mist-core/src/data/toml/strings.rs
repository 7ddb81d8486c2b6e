//! TOML's four kinds of string.

use crate::diagnostic::{Problem, Result, Source, SourceBuilder, Span};

/// What follows the string that `text` starts with, if that is in double quotes and reads as written.
pub(super) fn after_plain(text: &[u8]) -> Option<&[u8]> {
    let [b'"', inside @ ..] = text else { return None };
    let mut rest = inside;
    while let [b' ' | b'!' | b'#'..=b'[' | b']'..=b'~' | 0x80.., tail @ ..] = rest {
        rest = tail;
    }
    match rest {
        [b'"', b'"', ..] => None,
        [b'"', after @ ..] => Some(after),
        _ => None,
    }
}

/// The string whose first quote is at `start`, and its end.
pub(super) fn read(source: &Source, start: usize) -> Result<(String, usize)> {
    let text = source.text();
    let quote = text.as_bytes()[start];
    let is_long = text.as_bytes()[start..].starts_with(&[quote; 3]);
    let mut at = start + 1;
    if is_long {
        at += 2 + line_end_length(&text.as_bytes()[at + 2..]);
    }
    let mut string = String::new();
    loop {
        let mut rest = &text.as_bytes()[at..];
        while let [
            b'\t' | b' ' | b'!' | b'#'..=b'&' | b'('..=b'[' | b']'..=b'~' | 0x80..,
            tail @ ..,
        ] = rest
        {
            rest = tail;
        }
        let end = text.len() - rest.len();
        string += &text[at..end];
        at = end;
        match *rest {
            [next, ..] if next == quote && !is_long => return Ok((string, at + 1)),
            // One or two more quotes belong to the text.
            [a, b, c, ref after @ ..]
                if [a, b, c] == [quote; 3]
                    && (after.first() != Some(&quote) || after.starts_with(&[quote; 3])) =>
            {
                return Ok((string, at + 3));
            }
            [b'\\', ..] if quote == b'"' => {
                at = match after_broken_line(text, at).filter(|_| is_long) {
                    Some(next) => next,
                    None => unescape(source, at, &mut string)?,
                }
            }
            [next @ (b'\n' | b'\r'), ..] if is_long && line_end_length(rest) > 0 => {
                string.push(char::from(next));
                at += 1;
            }
            [next @ (b'"' | b'\'' | b'\\'), ..] => {
                string.push(char::from(next));
                at += 1;
            }
            [] | [b'\n', ..] => {
                let opening = source.span(start, start + if is_long { 3 } else { 1 });
                return Err(Problem::new("this string is not closed", opening));
            }
            _ => {
                let problem =
                    Problem::new("a string cannot hold a control character", source.at(at));
                return Err(
                    problem.help("in double quotes, write it as an escape such as `\\u001b`")
                );
            }
        }
    }
}

fn line_end_length(text: &[u8]) -> usize {
    match text {
        [b'\n', ..] => 1,
        [b'\r', b'\n', ..] => 2,
        _ => 0,
    }
}

/// Where the text goes on, if the backslash at `at` is the last on its line.
fn after_broken_line(text: &str, at: usize) -> Option<usize> {
    let mut rest = &text.as_bytes()[at + 1..];
    let mut is_broken = false;
    loop {
        match rest {
            [b' ' | b'\t', tail @ ..] => rest = tail,
            [b'\n', tail @ ..] | [b'\r', b'\n', tail @ ..] => {
                rest = tail;
                is_broken = true;
            }
            _ => return is_broken.then_some(text.len() - rest.len()),
        }
    }
}

/// With the backslash.
fn escape_length(letter: u8) -> usize {
    match letter {
        b'x' => 4,
        b'u' => 6,
        b'U' => 10,
        _ => 2,
    }
}

/// Adds what the escape at `at` stands for, and gives its end.
fn unescape(source: &Source, at: usize, string: &mut String) -> Result<usize> {
    let text = source.text();
    let letter = text.as_bytes().get(at + 1).copied().unwrap_or_default();
    let end = at + escape_length(letter);
    let character = match letter {
        b'b' => Some('\u{8}'),
        b't' => Some('\t'),
        b'n' => Some('\n'),
        b'f' => Some('\u{c}'),
        b'r' => Some('\r'),
        b'e' => Some('\u{1b}'),
        b'"' | b'\\' => Some(char::from(letter)),
        b'x' | b'u' | b'U' => text.get(at + 2..end).and_then(numbered),
        _ => None,
    };
    let Some(character) = character else {
        let problem =
            Problem::new("this backslash starts no valid escape", source.span(at, at + 1));
        return Err(problem.help("write `\\\\` for a backslash, or put the text in single quotes"));
    };
    string.push(character);
    Ok(end)
}

fn numbered(digits: &str) -> Option<char> {
    if digits.starts_with('+') {
        return None;
    }
    char::from_u32(u32::from_str_radix(digits, 16).ok()?)
}

/// The string that `file` spells at `span` and that reads as `text`, mapped back to the file.
pub(crate) fn string_source(file: &Source, span: Span, text: &str) -> Source {
    let mut at = span.start as usize;
    let end = span.end as usize;
    let written = &file.text()[..end];
    let has_escapes = written[at..].starts_with('"');
    if written[at..].starts_with("\"\"\"") || written[at..].starts_with("'''") {
        at += 3 + line_end_length(&written.as_bytes()[at + 3..]);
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
            b' ' | b'\t' | b'\n' | b'\r' => rest.len() - rest[1..].trim_ascii_start().len(),
            letter => {
                builder.replace(at, next.encode_utf8(&mut [0; 4]));
                escape_length(letter)
            }
        };
    }
    builder.finish()
}
