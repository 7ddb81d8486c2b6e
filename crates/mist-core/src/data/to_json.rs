//! Writes data as indented JSON, for `cargo mist eval`. Unlike the filter `tojson`, which must be
//! safe in HTML, it leaves `<` and `&` readable.

use mist_base::diagnostic::Result;
use mist_base::filter::quote::json;
use mist_base::language::Sink;
use mist_base::span::Span;
use mist_base::value::{Value, ValueKind, canonical_number};

/// Writes `value` to `sink`, as if it stood `depth` levels deep. If the text exceeds the sink's
/// limit, the error is at `at`.
pub(crate) fn write_json(value: &Value, depth: usize, at: Span, sink: &mut Sink) -> Result<()> {
    let write = |sink: &mut Sink, text: &str| sink.write_value(text, at, Span::NONE);
    let ([open, close], members): (_, Vec<(Option<&str>, &Value)>) = match &value.kind {
        ValueKind::Null => return write(sink, "null"),
        ValueKind::Bool(flag) => return write(sink, &flag.to_string()),
        ValueKind::Number(buffer, range) => return write(sink, &number(range.slice(buffer))),
        ValueKind::String(buffer, range) => return write(sink, &json(range.slice(buffer))),
        ValueKind::List(items) => (["[", "]"], items.iter().map(|item| (None, item)).collect()),
        ValueKind::Table(table) => {
            (["{", "}"], table.entries().map(|entry| (Some(&**entry.key), entry.value)).collect())
        }
    };
    let line_start = format!("\n{}", "  ".repeat(depth));
    write(sink, open)?;
    for (index, (key, member)) in members.iter().enumerate() {
        let comma = if index > 0 { "," } else { "" };
        let label = key.map_or(String::new(), |key| json(key) + ": ");
        write(sink, &format!("{comma}{line_start}  {label}"))?;
        write_json(member, depth + 1, at, sink)?;
    }
    if !members.is_empty() {
        write(sink, &line_start)?;
    }
    write(sink, close)
}

/// Spells a number as JSON does. An integer keeps all its digits. JSON has no infinity or NaN, so
/// those are null, as in `tojson`.
fn number(digits: &str) -> String {
    match canonical_number(digits) {
        Some(integer) if !integer.contains(['.', 'e', 'E']) => integer,
        Some(float) => float.parse::<f64>().map_or(float, |float| format!("{float:?}")),
        None => "null".to_owned(),
    }
}
