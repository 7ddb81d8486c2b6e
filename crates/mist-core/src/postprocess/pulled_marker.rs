//! rustfmt moves a comment that follows a list's last element onto that element's line. Behind
//! an end marker that has moved so, generated code would count as hand-written.

use mist_base::diagnostic::Problem;
use mist_base::span::Span;

/// The code before the end marker on `line`.
pub(crate) fn code_before(line: &str) -> &str {
    let before = &line[..line.find("mist:end").unwrap_or(0)];
    let comment = before.rfind("//").max(before.rfind("/*")).unwrap_or(0);
    before[..comment].trim_end_matches('/').trim()
}

/// Whether `code` ends with a comma, and closes no bracket that it did not open.
pub(crate) fn is_element(code: &str) -> bool {
    let mut depth = 0_usize;
    let mut rest = code;
    while let Some(first) = rest.chars().next() {
        match first {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' if depth == 0 => return false,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        rest = &rest[literal_length(rest).unwrap_or(first.len_utf8())..];
    }
    code.ends_with(',')
}

/// Of the text or the character that `code` starts with.
fn literal_length(code: &str) -> Option<usize> {
    if let Some(raw) = code.strip_prefix('r') {
        let body = raw.trim_start_matches('#');
        let closing = format!("\"{}", &raw[..raw.len() - body.len()]);
        let body = body.strip_prefix('"')?;
        return Some(code.len() - body.len() + body.find(&closing)? + closing.len());
    }
    let quote = code.chars().next().filter(|first| matches!(first, '"' | '\''))?;
    let mut after = code[1..].chars();
    let is_lifetime = quote == '\'' && after.next() != Some('\\') && after.next() != Some('\'');
    if is_lifetime {
        return None;
    }
    let mut characters = code.char_indices().skip(1);
    while let Some((offset, character)) = characters.next() {
        match character {
            '\\' => _ = characters.next(),
            _ if character == quote => return Some(offset + 1),
            _ => {}
        }
    }
    None
}

pub(crate) fn problem(message: &str, at: Span) -> Problem {
    Problem::new(message, at).help("give the marker a line of its own, and write `#[rustfmt::skip]` before the item that holds the list")
}
