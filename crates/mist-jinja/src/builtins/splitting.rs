//! Taking text apart and putting it together. Each part has its own place.

use super::call::Call;
use super::text::as_safe_as;
use super::{Builtin, Outcome, filter, method};
use crate::runtime::{Builder, Escape};
use crate::value::{Form, Value};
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

/// Each line of `text`, and the offset after its line end.
pub(super) fn line_ranges(call: &Call, text: &str) -> Result<Vec<(Range<usize>, usize)>> {
    call.run.spend_on_search(text.len())?;
    let ends_in_python =
        |sign| matches!(sign, '\n'..='\r' | '\x1c'..='\x1e' | '\u{85}' | '\u{2028}' | '\u{2029}');
    let mut lines = Vec::new();
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let length =
            match if call.is_jinja2() { rest.find(ends_in_python) } else { rest.find('\n') } {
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
        count_part(call, lines.len())?;
    }
    Ok(lines)
}

/// Pays for the parts of a text as they are found, of which there are now so many.
pub(super) fn count_part(call: &Call, parts: usize) -> Result<()> {
    if parts >= 1 << 16 && parts.is_power_of_two() {
        call.run.reserve(2 * parts * size_of::<Value>())?;
    }
    if parts % 4 == 0 { call.run.spend(2) } else { Ok(()) }
}

pub(super) fn parts(
    call: &Call,
    text: &Value,
    found: &mut dyn Iterator<Item = &str>,
) -> Result<Vec<Value>> {
    call.run.spend_on_search(text.str().len())?;
    let mut parts = Vec::new();
    for part in found {
        parts.push(as_safe_as(text, call.run.part_at(text, part)));
        count_part(call, parts.len())?;
    }
    Ok(parts)
}

fn lines(call: &mut Call) -> Outcome {
    let text = call.printed(0)?;
    let keeps_ends = call.arguments.get(1).is_some_and(Value::is_true);
    let mut lines = Vec::new();
    for (line, end) in line_ranges(call, text.str())? {
        let end = if keeps_ends { end } else { line.end };
        lines.push(as_safe_as(&text, call.run.part(&text, line.start..end)));
        count_part(call, lines.len())?;
    }
    Ok(Value::list(lines))
}

fn separator(call: &Call) -> Result<Option<Value>> {
    let separator = call.optional(1).map(|_| call.text(1)).transpose()?;
    let may_be_empty = call.name == "split" && !call.is_jinja2();
    match separator {
        Some(empty) if empty.str().is_empty() && !may_be_empty => {
            Err(call.expected("a separator", &empty))
        }
        _ => Ok(separator),
    }
}

fn split(call: &mut Call) -> Outcome {
    let text = call.printed(0)?;
    let mut cuts = call.limit(2)?;
    let most = cuts.saturating_add(1);
    let found = match separator(call)? {
        Some(sign) if sign.str().len() == 1 => {
            parts(call, &text, &mut text.str().splitn(most, char::from(sign.str().as_bytes()[0])))
        }
        Some(separator) => parts(call, &text, &mut text.str().splitn(most, separator.str())),
        None => {
            let mut rest = text.str();
            parts(
                call,
                &text,
                &mut std::iter::from_fn(|| {
                    rest = rest.trim_start();
                    let end = rest.find(char::is_whitespace).filter(|_| cuts > 0);
                    let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
                    rest = after;
                    cuts = cuts.saturating_sub(1);
                    Some(word).filter(|word| !word.is_empty())
                }),
            )
        }
    };
    Ok(Value::list(found?))
}

fn split_from_end(call: &mut Call) -> Outcome {
    let text = &call.arguments[0];
    let mut cuts = call.limit(2)?;
    let mut rest = text.str();
    let mut found = match separator(call)? {
        Some(separator) => {
            parts(call, text, &mut rest.rsplitn(cuts.saturating_add(1), separator.str()))?
        }
        None => parts(
            call,
            text,
            &mut std::iter::from_fn(|| {
                rest = rest.trim_end();
                let before = rest.trim_end_matches(|sign: char| !sign.is_whitespace());
                let (before, word) = rest.split_at(if cuts > 0 { before.len() } else { 0 });
                rest = before;
                cuts = cuts.saturating_sub(1);
                Some(word).filter(|word| !word.is_empty())
            }),
        )?,
    };
    found.reverse();
    Ok(Value::list(found))
}

fn partition(call: &mut Call) -> Outcome {
    let text = &call.arguments[0];
    let whole = text.str();
    let separator = separator(call)?.ok_or_else(|| call.expected("text", &call.arguments[1]))?;
    let separator = separator.str();
    call.run.spend_on_search(whole.len())?;
    let (found, otherwise) = match call.name {
        "partition" => (whole.find(separator), whole.len()),
        _ => (whole.rfind(separator), 0),
    };
    let middle = found.map_or(otherwise..otherwise, |start| start..start + separator.len());
    let part = |range| call.run.part(text, range);
    Ok(Value::tuple(vec![
        part(0..middle.start),
        part(middle.clone()),
        part(middle.end..whole.len()),
    ]))
}

/// The attribute `path` of each record. That none has it is an error, and that some lack it a
/// warning, unless the group allows missing values.
pub(super) fn attributes_to_combine(
    call: &Call,
    records: Vec<Value>,
    path: &Value,
) -> Result<Vec<Value>> {
    if path.is_nothing() {
        return Ok(records);
    }
    let mut values = Vec::with_capacity(records.len());
    for record in &records {
        values.push(call.attribute(record, path)?);
    }
    let lacking = values.iter().position(Value::is_undefined);
    if let Some(position) = lacking.filter(|_| call.run.rules.missing == UndefinedPolicy::Error) {
        let problem = call.lacking(&records[position], path);
        if call.is_jinja2() || values.iter().all(Value::is_undefined) {
            return Err(problem);
        }
        call.run.warn_once(problem.or_at(call.at));
    }
    Ok(values)
}

fn join_filter(call: &mut Call) -> Outcome {
    let items = attributes_to_combine(call, call.items(0)?, &call.arguments[2])?;
    let separator = call.text(1)?;
    let has_safe = separator.is_safe() || items.iter().any(Value::is_safe);
    if !call.is_jinja2() || !has_safe || call.run.escape.get() != Escape::Html {
        return join(call, &items, &separator);
    }
    let mut escaped = Vec::new();
    for item in &items {
        escaped.push(call.run.escaped(item)?);
    }
    Ok(join(call, &escaped, &call.run.escaped(&separator)?)?.in_form(Form::Safe))
}

fn join_method(call: &mut Call) -> Outcome {
    let items = call.items(1)?;
    match items.iter().find(|item| item.as_str().is_none()) {
        Some(other) if call.is_jinja2() => Err(call.expected("text", other)),
        _ => join(call, &items, &call.arguments[0]),
    }
}

fn join(call: &Call, items: &[Value], separator: &Value) -> Outcome {
    call.run.spend(items.len() / 2)?;
    let mut builder = Builder::new(call.run);
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            builder.push_value(separator)?;
        }
        if !item.is_undefined() || call.is_jinja2() {
            builder.push_value(item)?;
        }
    }
    Ok(builder.finish())
}
