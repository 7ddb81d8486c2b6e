//! A place of mist's as a span in rustc's JSON.

use mist_build::Location;
use serde_json::{Value, json};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Template,
    Data,
}

/// `None` for a place in no file of text, such as a sheet's cell or a program's output.
pub(super) fn of(file: &Path, place: &Location, part: Part) -> Option<Value> {
    let text = std::fs::read_to_string(file).ok()?;
    let mut start = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
    let mut bytes = 0..0;
    let mut lines = Vec::new();
    for (number, whole) in (1..=place.end_line()).zip(text[start..].split_inclusive('\n')) {
        let line = whole.trim_end_matches(['\n', '\r']);
        if number >= place.line() {
            let first = if number == place.line() { place.column() } else { 1 };
            let end = if number == place.end_line() {
                place.end_column()
            } else {
                line.chars().count() + 1
            };
            let offset = |column: usize| {
                start + line.char_indices().nth(column - 1).map_or(line.len(), |(offset, _)| offset)
            };
            bytes = if lines.is_empty() { offset(first) } else { bytes.start }..offset(end);
            lines.push(json!({"text": line, "highlight_start": first, "highlight_end": end}));
        }
        start += whole.len();
    }
    let label = match part {
        Part::Template => "this template wrote it",
        Part::Data => "from this data",
    };
    Some(json!({
        "file_name": mist_base::input::simplify(file).to_string_lossy(),
        "byte_start": bytes.start,
        "byte_end": bytes.end,
        "line_start": place.line(),
        "line_end": place.end_line(),
        "column_start": place.column(),
        "column_end": place.end_column(),
        "is_primary": part == Part::Template,
        "text": lines,
        "label": label,
        "suggested_replacement": null,
        "suggestion_applicability": null,
        "expansion": null,
    }))
}
