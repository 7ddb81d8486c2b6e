//! Filters and methods that indent, pad, truncate and wrap strings.

use super::call::BuiltinCall;
use super::splitting::line_ranges;
use super::text::with_safety_of;
use super::{Builtin, BuiltinResult, filter, method};
use crate::runtime::StringBuilder;
use crate::value::{JinjaKind, JinjaValue};
use mist_base::diagnostic::Result;
use mist_base::span::Span;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "indent",
        &["text", "width?", "first?", "blank?"],
        "Indents the lines of a string by `width` spaces, 4 by default, or by `width` itself if \
         it is a string. The first line is indented only if `first` is true, and empty lines only \
         if `blank` is. One final newline is removed.",
        &[
            (r#""a\n\nb\n" | indent"#, r#""a\n\n    b""#),
            (r#""a\nb" | indent("> ", first=true)"#, r#""> a\n> b""#),
        ],
        indent,
    ),
    method(
        "ljust",
        &["text", "width", "fill?"],
        "Left-aligns the string in `width` characters, by appending spaces or the character \
         `fill`.",
        &[(r#""ab".ljust(5, ".")"#, r#""ab...""#)],
        |call| pad(call, |_, _| 0),
    ),
    method(
        "rjust",
        &["text", "width", "fill?"],
        "Right-aligns the string in `width` characters, by prepending spaces or the character \
         `fill`.",
        &[(r#""ab".rjust(5, ".")"#, r#""...ab""#)],
        |call| pad(call, |missing, _| missing),
    ),
    method(
        "center",
        &["text", "width", "fill?"],
        "Centers the string in `width` characters, by padding both sides with spaces or the \
         character `fill`.",
        &[(r#""ab".center(6, ".")"#, r#""..ab..""#)],
        |call| pad(call, centered_left_padding),
    ),
    filter(
        "center",
        &["text", "width?"],
        "Centers a string in `width` characters, 80 by default, by padding both sides with \
         spaces.",
        &[(r#""ab" | center(6)"#, r#""  ab  ""#)],
        |call| pad(call, centered_left_padding),
    ),
    method(
        "zfill",
        &["text", "width"],
        "Pads the string to `width` characters with leading zeros, which go after a `+` or `-` \
         sign.",
        &[(r#""-42".zfill(5)"#, r#""-0042""#)],
        zfill,
    ),
    filter(
        "truncate",
        &["text", "length?", "killwords?", "end?", "leeway?"],
        "Shortens a string to at most `length` characters (255 by default), including the suffix \
         `end` (`...` by default). It cuts at a space unless `killwords` is true. A string that \
         is too long by at most `leeway` characters (5 by default) is left unchanged.",
        &[
            (r#""one two three four" | truncate(12)"#, r#""one two...""#),
            (r#""one two three four" | truncate(12, true)"#, r#""one two t...""#),
            (r#""one two three" | truncate(12)"#, r#""one two three""#),
        ],
        truncate,
    ),
];

fn indent(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.printed(0)?;
    let whole = text.str_or_empty();
    let mut unit = StringBuilder::new(call.runtime);
    match call.arguments[1].as_str() {
        Some(given) => unit.push(given)?,
        None => unit.push_repeated(" ", call.count_or(1, 4)?, Span::NONE)?,
    }
    let (unit, _) = unit.into_parts();
    let is_jinja2 = call.is_jinja2();
    let mut lines = line_ranges(call, whole)?;
    if lines.last().is_none_or(|(line, end)| is_jinja2 && line.end < *end) {
        lines.push((whole.len()..whole.len(), whole.len()));
    }
    let mut builder = StringBuilder::new(call.runtime);
    for (number, (line, end)) in lines.iter().enumerate() {
        let is_filled = !line.is_empty() || call.flag(3);
        if if number == 0 { call.flag(2) && (is_filled || is_jinja2) } else { is_filled } {
            builder.push_indentation(&unit, &text, line.start)?;
        }
        if number + 1 == lines.len() {
            builder.push_substring(&text, line.clone())?;
        } else if is_jinja2 && &whole[line.end..*end] != "\n" {
            builder.push_substring(&text, line.clone())?;
            builder.push("\n")?;
        } else {
            builder.push_substring(&text, line.start..*end)?;
        }
    }
    Ok(with_safety_of(&text, builder.finish()))
}

fn char_count(call: &BuiltinCall, text: &JinjaValue) -> Result<usize> {
    if let JinjaKind::String(text) = &text.kind { call.runtime.char_count(text) } else { Ok(0) }
}

/// Returns how many of the `missing` characters go before a centered string. As in Python, an odd
/// one goes there if `width` is odd.
fn centered_left_padding(missing: usize, width: usize) -> usize {
    missing / 2 + (missing & width & 1)
}

/// Pads the string to a width. `before` computes, from the number of missing characters and the
/// width, how many of them go on the left.
fn pad(call: &BuiltinCall, before: fn(usize, usize) -> usize) -> BuiltinResult {
    let text = call.printed(0)?;
    let width = call.count_or(1, 80)?;
    let fill = match call.arguments.get(2).filter(|fill| !fill.is_undefined()) {
        Some(fill) if char_count(call, fill)? == 1 => fill.str_or_empty(),
        Some(fill) => return Err(call.type_error("one character to fill with", fill)),
        None => " ",
    };
    let missing = width.saturating_sub(char_count(call, &text)?);
    let before = before(missing, width);
    let mut builder = StringBuilder::new(call.runtime);
    builder.push_repeated(fill, before, Span::NONE)?;
    builder.push_value(&text)?;
    builder.push_repeated(fill, missing - before, Span::NONE)?;
    Ok(builder.finish())
}

fn zfill(call: &mut BuiltinCall) -> BuiltinResult {
    let text = &call.arguments[0];
    let sign_length = usize::from(text.str_or_empty().starts_with(['+', '-']));
    let mut builder = StringBuilder::new(call.runtime);
    builder.push_substring(text, 0..sign_length)?;
    builder.push_repeated(
        "0",
        call.count_or(1, 0)?.saturating_sub(char_count(call, text)?),
        text.span,
    )?;
    builder.push_substring(text, sign_length..text.str_or_empty().len())?;
    Ok(builder.finish())
}

fn truncate(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.string(0)?;
    let max_length = call.count_or(1, 255)?;
    let end =
        if call.optional(3).is_some() { call.string(3)? } else { JinjaValue::from_str("...") };
    let Some(kept) = max_length.checked_sub(char_count(call, &end)?) else {
        return Err(call.error("needs a length that has room for `end`"));
    };
    if char_count(call, &text)? <= max_length.saturating_add(call.count_or(4, 5)?) {
        return Ok(text);
    }
    call.runtime.spend_on_bytes(kept)?;
    let mut cut = text.str_or_empty().char_indices().nth(kept).map_or(0, |(offset, _)| offset);
    if !call.flag(2) {
        cut = text.str_or_empty()[..cut].rfind(' ').unwrap_or(cut);
    }
    let mut builder = StringBuilder::new(call.runtime);
    builder.push_substring(&text, 0..cut)?;
    builder.push_value(&end)?;
    Ok(builder.finish())
}
