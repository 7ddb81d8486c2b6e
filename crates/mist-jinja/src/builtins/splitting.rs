//! Filters and methods that split and join strings. Each part of a split string gets its own span
//! in the data.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter, method};
use super::strings::with_safety_of;
use crate::runtime::{AutoEscape, StringBuilder};
use crate::value::{JinjaValue, StringForm};
use mist_base::diagnostic::Result;
use mist_base::language::UndefinedPolicy;
use std::ops::Range;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "split",
        &["text", "sep?", "maxsplit?"],
        "Splits a string into a list at each `sep`, or at runs of whitespace without one. \
         `maxsplit` limits the number of splits, counted from the start.",
        &[
            (r#"" a  b " | split"#, r#"["a", "b"]"#),
            (r#""a,b,c" | split(",", 1)"#, r#"["a", "b,c"]"#),
        ],
        split,
    ),
    method(
        "split",
        &["text", "sep?", "maxsplit?"],
        "Splits the string into a list at each `sep`, or at runs of whitespace without one. \
         `maxsplit` limits the number of splits, counted from the start.",
        &[
            (r#""a,,b".split(",")"#, r#"["a", "", "b"]"#),
            (r#""a b c".split(maxsplit=1)"#, r#"["a", "b c"]"#),
        ],
        split,
    ),
    method(
        "rsplit",
        &["text", "sep?", "maxsplit?"],
        "Splits the string into a list at each `sep`, or at runs of whitespace without one. \
         `maxsplit` limits the number of splits, counted from the end.",
        &[(r#""a::b::c".rsplit("::", 1)"#, r#"["a::b", "c"]"#)],
        split_from_end,
    ),
    method(
        "partition",
        &["text", "sep"],
        "Splits the string at the first `sep`, into a tuple of the part before it, `sep`, and the \
         part after it. If there is no `sep`, the last two are empty.",
        &[
            (r#""a=b=c".partition("=")"#, r#"("a", "=", "b=c")"#),
            (r#""a".partition("=")"#, r#"("a", "", "")"#),
        ],
        partition,
    ),
    method(
        "rpartition",
        &["text", "sep"],
        "Splits the string at the last `sep`, into a tuple of the part before it, `sep`, and the \
         part after it. If there is no `sep`, the first two are empty.",
        &[
            (r#""a=b=c".rpartition("=")"#, r#"("a=b", "=", "c")"#),
            (r#""a".rpartition("=")"#, r#"("", "", "a")"#),
        ],
        partition,
    ),
    filter(
        "lines",
        &["text"],
        "Splits a string into a list of its lines, without their line endings.",
        &[(r#""a b\r\nc\n" | lines"#, r#"["a b", "c"]"#)],
        lines,
    ),
    method(
        "splitlines",
        &["text", "keepends?"],
        "Splits the string into a list of its lines, which keep their line endings only if \
         `keepends` is true.",
        &[
            (r#""a\nb\n".splitlines()"#, r#"["a", "b"]"#),
            (r#""a\nb\n".splitlines(true)"#, r#"["a\n", "b\n"]"#),
        ],
        lines,
    ),
    filter(
        "join",
        &["list", "d?", "attribute?"],
        "Joins the items of a list, or the `attribute` of each, into one string, with the \
         separator `d` between them. The separator is empty by default.",
        &[
            (r#"[1, 2, 3] | join(", ")"#, r#""1, 2, 3""#),
            (r#"[{"n": "a"}, {"n": "b"}] | join(attribute="n")"#, r#""ab""#),
        ],
        join_filter,
    ),
    method(
        "join",
        &["text", "list"],
        "Joins the items of `list` into one string, with this string as the separator.",
        &[(r#""::".join(["std", "fmt"])"#, r#""std::fmt""#)],
        join_method,
    ),
];

/// Whether Python's `str.splitlines` ends a line at `character`.
fn is_python_line_break(character: char) -> bool {
    matches!(character, '\n'..='\r' | '\x1c'..='\x1e' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// Returns the byte range of each line of `text`, with the offset after its line ending.
pub(super) fn line_ranges(call: &BuiltinCall, text: &str) -> Result<Vec<(Range<usize>, usize)>> {
    call.runtime.spend_on_search(text.len())?;
    let mut lines = Vec::new();
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let length = match if call.is_jinja2() {
            rest.find(is_python_line_break)
        } else {
            rest.find('\n')
        } {
            Some(length) => length - usize::from(rest[..length].ends_with('\r')),
            None => rest.len(),
        };
        let after = &rest[length..];
        let ending = if after.starts_with("\r\n") {
            2
        } else {
            after.chars().next().map_or(0, char::len_utf8)
        };
        lines.push((start..start + length, start + length + ending));
        start += length + ending;
        spend_on_part(call, lines.len())?;
    }
    Ok(lines)
}

/// Charges fuel and memory for one more part of a split string. `parts` is the number of parts so
/// far.
pub(super) fn spend_on_part(call: &BuiltinCall, parts: usize) -> Result<()> {
    if parts >= 1 << 16 && parts.is_power_of_two() {
        call.runtime.check_memory(2 * parts * size_of::<JinjaValue>())?;
    }
    if parts % 4 == 0 { call.runtime.spend(2) } else { Ok(()) }
}

pub(super) fn collect_parts(
    call: &BuiltinCall,
    text: &JinjaValue,
    found: &mut dyn Iterator<Item = &str>,
) -> Result<Vec<JinjaValue>> {
    call.runtime.spend_on_search(text.str_or_empty().len())?;
    let mut parts = Vec::new();
    for part in found {
        parts.push(with_safety_of(text, call.runtime.substring_of_slice(text, part)));
        spend_on_part(call, parts.len())?;
    }
    Ok(parts)
}

fn lines(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.printed(0)?;
    let keeps_ends = call.arguments.get(1).is_some_and(JinjaValue::is_truthy);
    let mut lines = Vec::new();
    for (line, end) in line_ranges(call, text.str_or_empty())? {
        let end = if keeps_ends { end } else { line.end };
        lines.push(with_safety_of(&text, call.runtime.substring(&text, line.start..end)));
        spend_on_part(call, lines.len())?;
    }
    Ok(JinjaValue::list(lines))
}

fn separator_argument(call: &BuiltinCall) -> Result<Option<JinjaValue>> {
    let separator = call.optional(1).map(|_| call.string(1)).transpose()?;
    let may_be_empty = call.name == "split" && !call.is_jinja2();
    match separator {
        Some(empty) if empty.str_or_empty().is_empty() && !may_be_empty => {
            Err(call.type_error("a separator", &empty))
        }
        _ => Ok(separator),
    }
}

fn split(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.printed(0)?;
    let mut splits_left = call.max_count(2)?;
    let max_parts = splits_left.saturating_add(1);
    let found = match separator_argument(call)? {
        Some(character) if character.str_or_empty().len() == 1 => collect_parts(
            call,
            &text,
            &mut text
                .str_or_empty()
                .splitn(max_parts, char::from(character.str_or_empty().as_bytes()[0])),
        ),
        Some(separator) => collect_parts(
            call,
            &text,
            &mut text.str_or_empty().splitn(max_parts, separator.str_or_empty()),
        ),
        None => {
            let mut rest = text.str_or_empty();
            collect_parts(
                call,
                &text,
                &mut std::iter::from_fn(|| {
                    rest = rest.trim_start();
                    let end = rest.find(char::is_whitespace).filter(|_| splits_left > 0);
                    let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
                    rest = after;
                    splits_left = splits_left.saturating_sub(1);
                    Some(word).filter(|word| !word.is_empty())
                }),
            )
        }
    };
    Ok(JinjaValue::list(found?))
}

fn split_from_end(call: &mut BuiltinCall) -> BuiltinResult {
    let text = &call.arguments[0];
    let mut splits_left = call.max_count(2)?;
    let mut rest = text.str_or_empty();
    let mut found = match separator_argument(call)? {
        Some(separator) => collect_parts(
            call,
            text,
            &mut rest.rsplitn(splits_left.saturating_add(1), separator.str_or_empty()),
        )?,
        None => collect_parts(
            call,
            text,
            &mut std::iter::from_fn(|| {
                rest = rest.trim_end();
                let before = rest.trim_end_matches(|character: char| !character.is_whitespace());
                let (before, word) = rest.split_at(if splits_left > 0 { before.len() } else { 0 });
                rest = before;
                splits_left = splits_left.saturating_sub(1);
                Some(word).filter(|word| !word.is_empty())
            }),
        )?,
    };
    found.reverse();
    Ok(JinjaValue::list(found))
}

fn partition(call: &mut BuiltinCall) -> BuiltinResult {
    let text = &call.arguments[0];
    let whole = text.str_or_empty();
    let separator =
        separator_argument(call)?.ok_or_else(|| call.type_error("a string", &call.arguments[1]))?;
    let separator = separator.str_or_empty();
    call.runtime.spend_on_substring_search(whole.len())?;
    let (found, otherwise) = match call.name {
        "partition" => (whole.find(separator), whole.len()),
        _ => (whole.rfind(separator), 0),
    };
    let middle = found.map_or(otherwise..otherwise, |start| start..start + separator.len());
    let part = |range| call.runtime.substring(text, range);
    Ok(JinjaValue::tuple(vec![
        part(0..middle.start),
        part(middle.clone()),
        part(middle.end..whole.len()),
    ]))
}

/// Returns the attribute `path` of each record, for `join` and `sum`. Unless the group allows
/// undefined values, it is an error if all records lack it, and a warning (an error in the dialect
/// `jinja2`) if some do.
pub(super) fn attributes_to_combine(
    call: &BuiltinCall,
    records: Vec<JinjaValue>,
    path: &JinjaValue,
) -> Result<Vec<JinjaValue>> {
    if path.is_null_or_undefined() {
        return Ok(records);
    }
    let mut values = Vec::with_capacity(records.len());
    for record in &records {
        values.push(call.attribute(record, path)?);
    }
    let first_missing = values.iter().position(JinjaValue::is_undefined);
    if let Some(index) =
        first_missing.filter(|_| call.runtime.rules.undefined_policy == UndefinedPolicy::Error)
    {
        let problem = call.missing_attribute_error(&records[index], path);
        if call.is_jinja2() || values.iter().all(JinjaValue::is_undefined) {
            return Err(problem);
        }
        call.runtime.warn_once(problem.or_span(call.at));
    }
    Ok(values)
}

fn join_filter(call: &mut BuiltinCall) -> BuiltinResult {
    let items = attributes_to_combine(call, call.items(0)?, &call.arguments[2])?;
    let separator = call.string(1)?;
    let has_safe = separator.is_safe() || items.iter().any(JinjaValue::is_safe);
    if !call.is_jinja2() || !has_safe || call.runtime.auto_escape.get() != AutoEscape::Html {
        return join(call, &items, &separator);
    }
    let mut escaped = Vec::new();
    for item in &items {
        escaped.push(call.runtime.escape_html(item)?);
    }
    Ok(join(call, &escaped, &call.runtime.escape_html(&separator)?)?.with_form(StringForm::Safe))
}

fn join_method(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.items(1)?;
    match items.iter().find(|item| item.as_str().is_none()) {
        Some(other) if call.is_jinja2() => Err(call.type_error("a string", other)),
        _ => join(call, &items, &call.arguments[0]),
    }
}

fn join(call: &BuiltinCall, items: &[JinjaValue], separator: &JinjaValue) -> BuiltinResult {
    call.runtime.spend(items.len() / 2)?;
    let mut builder = StringBuilder::new(call.runtime);
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            builder.push_value(separator)?;
        }
        if !item.is_undefined() || call.is_jinja2() {
            builder.push_value(item)?;
        }
    }
    Ok(builder.finish())
}
