//! The formats `text`, which reads a file as one string, and `lines`, which reads a list of lines.

use crate::data::input::{DataFile, FormatOptions};
use crate::data::memory_estimate::{self, MemoryCost};
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Source;
use mist_base::value::Value;

pub(crate) const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 40,
    per_byte: 1,
    punctuation: &[(b'\n', 80)],
    strip: memory_estimate::strip_lines,
};

pub(crate) fn read_text(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.read_source(&MemoryCost::flat(2), session)?;
    Ok(Value::string(source.text(), source.whole_span()))
}

pub(crate) fn read_lines(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.read_source(&MEMORY_COST, session)?;
    let mut items = Vec::new();
    for line in data_lines(&source, input.options) {
        let line = if input.options.trim == Some(false) { line } else { line.trim() };
        items.push(Value::string_from_source(&source, line, source.span_of(line)));
    }
    Ok(Value::list(items, source.span_at(0)))
}

/// Returns the lines that hold data, leaving out skipped, blank and comment lines. Each keeps its
/// leading and trailing whitespace, but loses any trailing comment.
pub(crate) fn data_lines<'a>(source: &'a Source, options: &FormatOptions) -> Vec<&'a str> {
    let text = strip_ctrl_z(source.text());
    let mut lines = Vec::new();
    for mut line in text[options.offset_after_skip(text)..].split(['\n', '\r']) {
        if options.starts_with_comment(line.trim_start().as_bytes()) {
            continue;
        }
        if options.trailing_comments {
            let start = options.comments().iter().filter_map(|prefix| line.find(prefix)).min();
            line = &line[..start.unwrap_or(line.len())];
        }
        if !line.trim_start().is_empty() {
            lines.push(line);
        }
    }
    lines
}

/// Removes the Ctrl-Z with which old DOS programs end a file.
pub(crate) fn strip_ctrl_z(text: &str) -> &str {
    let trimmed = text.trim_end_matches('\n');
    if trimmed.ends_with('\u{1a}') { trimmed.trim_end_matches('\u{1a}') } else { text }
}
