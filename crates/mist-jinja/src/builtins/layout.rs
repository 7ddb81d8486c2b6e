//! Indenting, padding and shortening text.

use super::call::Call;
use super::splitting::line_ranges;
use super::text::as_safe_as;
use super::{Builtin, Outcome, filter, method};
use crate::runtime::Builder;
use crate::value::{Kind, Value};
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
        |call| padded(call, |_, _| 0),
    ),
    method(
        "rjust",
        &["text", "width", "fill?"],
        "Right-aligns the string in `width` characters, by prepending spaces or the character \
         `fill`.",
        &[(r#""ab".rjust(5, ".")"#, r#""...ab""#)],
        |call| padded(call, |missing, _| missing),
    ),
    method(
        "center",
        &["text", "width", "fill?"],
        "Centers the string in `width` characters, by padding both sides with spaces or the \
         character `fill`.",
        &[(r#""ab".center(6, ".")"#, r#""..ab..""#)],
        |call| padded(call, half),
    ),
    filter(
        "center",
        &["text", "width?"],
        "Centers a string in `width` characters, 80 by default, by padding both sides with \
         spaces.",
        &[(r#""ab" | center(6)"#, r#""  ab  ""#)],
        |call| padded(call, half),
    ),
    method(
        "zfill",
        &["text", "width"],
        "Pads the string to `width` characters with leading zeros, which go after a `+` or `-` \
         sign.",
        &[(r#""-42".zfill(5)"#, r#""-0042""#)],
        with_zeros,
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

fn indent(call: &mut Call) -> Outcome {
    let text = call.printed(0)?;
    let whole = text.str();
    let mut unit = Builder::new(call.run);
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
    let mut builder = Builder::new(call.run);
    for (number, (line, end)) in lines.iter().enumerate() {
        let is_filled = !line.is_empty() || call.flag(3);
        if if number == 0 { call.flag(2) && (is_filled || is_jinja2) } else { is_filled } {
            builder.push_before(&unit, &text, line.start)?;
        }
        if number + 1 == lines.len() {
            builder.push_part(&text, line.clone())?;
        } else if is_jinja2 && &whole[line.end..*end] != "\n" {
            builder.push_part(&text, line.clone())?;
            builder.push("\n")?;
        } else {
            builder.push_part(&text, line.start..*end)?;
        }
    }
    Ok(as_safe_as(&text, builder.finish()))
}

fn length(call: &Call, text: &Value) -> Result<usize> {
    if let Kind::Text(text) = &text.kind { call.run.characters(text) } else { Ok(0) }
}

/// As in Python, an odd blank goes before the text where the width is odd.
fn half(missing: usize, width: usize) -> usize {
    missing / 2 + (missing & width & 1)
}

/// `before` says how many of the missing characters go before the text.
fn padded(call: &Call, before: fn(usize, usize) -> usize) -> Outcome {
    let text = call.printed(0)?;
    let width = call.count_or(1, 80)?;
    let fill = match call.arguments.get(2).filter(|fill| !fill.is_undefined()) {
        Some(fill) if length(call, fill)? == 1 => fill.str(),
        Some(fill) => return Err(call.expected("one character to fill with", fill)),
        None => " ",
    };
    let missing = width.saturating_sub(length(call, &text)?);
    let before = before(missing, width);
    let mut builder = Builder::new(call.run);
    builder.push_repeated(fill, before, Span::NONE)?;
    builder.push_value(&text)?;
    builder.push_repeated(fill, missing - before, Span::NONE)?;
    Ok(builder.finish())
}

fn with_zeros(call: &mut Call) -> Outcome {
    let text = &call.arguments[0];
    let sign = usize::from(text.str().starts_with(['+', '-']));
    let mut builder = Builder::new(call.run);
    builder.push_part(text, 0..sign)?;
    builder.push_repeated(
        "0",
        call.count_or(1, 0)?.saturating_sub(length(call, text)?),
        text.place,
    )?;
    builder.push_part(text, sign..text.str().len())?;
    Ok(builder.finish())
}

fn truncate(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    let most = call.count_or(1, 255)?;
    let end = if call.optional(3).is_some() { call.text(3)? } else { Value::text("...") };
    let Some(kept) = most.checked_sub(length(call, &end)?) else {
        return Err(call.problem("needs a length that has room for `end`"));
    };
    if length(call, &text)? <= most.saturating_add(call.count_or(4, 5)?) {
        return Ok(text);
    }
    call.run.spend_on_text(kept)?;
    let mut cut = text.str().char_indices().nth(kept).map_or(0, |(offset, _)| offset);
    if !call.flag(2) {
        cut = text.str()[..cut].rfind(' ').unwrap_or(cut);
    }
    let mut builder = Builder::new(call.run);
    builder.push_part(&text, 0..cut)?;
    builder.push_value(&end)?;
    Ok(builder.finish())
}
