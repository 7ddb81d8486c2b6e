//! Adds the templates and the data of a compiler message to Cargo's JSON object for it.

use super::text::distinct_origins;
use crate::check::{CompilerMessage, DATA_LABEL, TEMPLATE_LABEL, TracedSpan};
use crate::terminal::json::location_json;
use mist_base::input::normalise_lexically;
use mist_build::Location;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::PathBuf;

/// The templates and data files that spans have been made for, each read once. A file that is not
/// text, such as a spreadsheet, is `None`.
#[derive(Default)]
pub(super) struct SourceFiles(HashMap<PathBuf, Option<SourceFile>>);

struct SourceFile {
    text: String,
    /// The byte offset at which each line starts.
    line_starts: Vec<usize>,
}

impl SourceFile {
    fn new(text: String) -> SourceFile {
        let first = text.len() - text.trim_start_matches('\u{feff}').len();
        let others = text.match_indices('\n').map(|(offset, _)| offset + 1);
        SourceFile { line_starts: [first].into_iter().chain(others).collect(), text }
    }

    /// Returns the offset and the text of line `number`, counted from 1.
    fn line(&self, number: usize) -> Option<(usize, &str)> {
        let start = *self.line_starts.get(number.checked_sub(1)?)?;
        Some((start, self.text[start..].lines().next().unwrap_or_default()))
    }

    fn offset(&self, line: usize, column: usize) -> Option<usize> {
        let (start, text) = self.line(line)?;
        Some(start + text.char_indices().nth(column - 1).map_or(text.len(), |(offset, _)| offset))
    }
}

impl SourceFiles {
    /// Adds the key `mist` to `json`, and a span in rustc's own format for each template and value.
    pub(super) fn add_origins(&mut self, message: &CompilerMessage, json: &mut Value) {
        let Some(first) = message.traced_spans.first() else { return };
        json["mist"] = first.output.to_json(&first.origin);
        json["mist"]["data"] = location_json(first.data.first());
        let Some(spans) = json["message"]["spans"].as_array_mut() else { return };
        // Editors show a message at each of its primary spans. rust-analyzer drops one that is not
        // in a Rust file, so the template comes again below, as a related location.
        if let Some(template) = first.origin.template().filter(|_| first.is_primary) {
            spans.extend(self.rustc_span(first, template, TEMPLATE_LABEL).map(|mut span| {
                span["is_primary"] = true.into();
                span
            }));
        }
        for origins in distinct_origins(message) {
            let data = origins.data.into_iter().map(|location| (location, DATA_LABEL));
            let template = origins.template.map(|location| (location, TEMPLATE_LABEL));
            for (location, label) in data.chain(template) {
                spans.extend(self.rustc_span(origins.span, location, label));
            }
        }
    }

    /// Converts a `location` behind `span` to a span of rustc's JSON format that is not primary.
    /// Returns `None` if it is not in a text file, as a spreadsheet's cell or a command's output.
    fn rustc_span(&mut self, span: &TracedSpan, location: &Location, label: &str) -> Option<Value> {
        let path = span.output.path_of(location);
        let read = || std::fs::read_to_string(&path).ok().map(SourceFile::new);
        let file = self.0.entry(path.clone()).or_insert_with(read).as_ref()?;
        let highlighted_line = |number: usize| {
            let (_, text) = file.line(number)?;
            let start = if number == location.line() { location.column() } else { 1 };
            let is_last = number == location.end_line();
            let end = if is_last { location.end_column() } else { text.chars().count() + 1 };
            Some(json!({"text": text, "highlight_start": start, "highlight_end": end}))
        };
        let lines: Vec<Value> =
            (location.line()..=location.end_line()).map_while(highlighted_line).collect();
        Some(json!({
            "file_name": normalise_lexically(&path).to_string_lossy(),
            "byte_start": file.offset(location.line(), location.column())?,
            "byte_end": file.offset(location.end_line(), location.end_column())?,
            "line_start": location.line(),
            "line_end": location.end_line(),
            "column_start": location.column(),
            "column_end": location.end_column(),
            "is_primary": false,
            "text": lines,
            "label": label,
            "suggested_replacement": null,
            "suggestion_applicability": null,
            "expansion": null,
        }))
    }
}
