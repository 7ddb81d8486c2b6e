//! The parts of a name in double quotes, within which markers and colons are plain text.

use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Source;

/// The length of the quoted part at the start of `text`, with both quotes.
fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match text.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

fn not_closed(source: &Source, quote: usize) -> Problem {
    Problem::new("this quote is not closed", source.span_at(quote))
}

/// The offset of the marker `end` that closes the tag whose inside begins at `start`.
pub(crate) fn tag_end(source: &Source, start: usize, end: &str) -> Result<Option<usize>> {
    let text = source.text();
    let next_marker = |from: usize| text[from..].find(end).map(|found| from + found);
    let Some(first) = next_marker(start) else { return Ok(None) };
    let inside = &text[start..first];
    if !inside.contains('"') || inside.trim_ascii_start().starts_with('#') {
        return Ok(Some(first));
    }
    let mut at = start;
    while let rest @ [byte, ..] = &text.as_bytes()[at..] {
        if rest.starts_with(end.as_bytes()) {
            return Ok(Some(at));
        }
        if *byte == b':' {
            let step = text[at + 1..].trim_ascii_start();
            // Only these steps hold a name; in any other, a quote is text.
            if !step.starts_with("each") && !step.starts_with("entries") {
                return Ok(next_marker(at));
            }
        }
        at += match byte {
            b'"' => quoted_length(rest).ok_or_else(|| not_closed(source, at))?,
            _ => 1,
        };
    }
    Ok(None)
}

/// The offset of the first `wanted` outside quotes.
pub(crate) fn find_unquoted(text: &str, wanted: u8) -> Option<usize> {
    let mut at = 0;
    while let rest @ [byte, ..] = &text.as_bytes()[at..] {
        at += match *byte {
            found if found == wanted => return Some(at),
            b'"' => quoted_length(rest)?,
            _ => 1,
        };
    }
    None
}

/// What `part`, a slice of `source` that starts with a quote, stands for.
pub(crate) fn unquote(part: &str, source: &Source) -> Result<String> {
    let start = source.offset_of(part);
    let length = quoted_length(part.as_bytes()).ok_or_else(|| not_closed(source, start))?;
    if length < part.len() {
        let at = source.span_of(&part[length..]);
        return Err(Problem::new("a dot or the name's end must follow a quoted part", at));
    }
    let mut text = String::new();
    let mut rest = &part[1..length - 1];
    while let Some((before, after)) = rest.split_once('\\') {
        if !after.starts_with(['"', '\\']) {
            let at = source.span_at(source.offset_of(after) - 1);
            return Err(Problem::new(r#"the escapes in a name are `\"` and `\\`"#, at));
        }
        text.extend([before, &after[..1]]);
        rest = &after[1..];
    }
    Ok(text + rest)
}
