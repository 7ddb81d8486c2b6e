//! The formats `text` and `lines`.

use crate::data::input::{DataFile, FormatOptions};
use crate::data::memory_estimate::{self, Weight};
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Source;
use mist_base::value::Value;

pub(crate) const WEIGHT: Weight =
    Weight { densest: 40, a_byte: 1, signs: &[(b'\n', 80)], skeleton: memory_estimate::lines };

pub(crate) fn read_text(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&Weight::flat(2), session)?;
    Ok(Value::string(source.text(), source.whole_span()))
}

pub(crate) fn read_lines(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    let mut items = Vec::new();
    for line in filled_lines(&source, input.options) {
        let line = if input.options.trim == Some(false) { line } else { line.trim() };
        items.push(Value::string_in(&source, line, source.span_of(line)));
    }
    Ok(Value::list(items, source.at(0)))
}

/// The lines that are neither skipped, blank nor comments, with their blanks but no comment.
pub(crate) fn filled_lines<'a>(source: &'a Source, options: &FormatOptions) -> Vec<&'a str> {
    let text = without_end_mark(source.text());
    let mut lines = Vec::new();
    for mut line in text[options.start_of(text)..].split(['\n', '\r']) {
        if options.starts_with_comment(line.trim_start().as_bytes()) {
            continue;
        }
        if options.trailing_comments {
            let start = options.comments().iter().filter_map(|mark| line.find(mark)).min();
            line = &line[..start.unwrap_or(line.len())];
        }
        if !line.trim_start().is_empty() {
            lines.push(line);
        }
    }
    lines
}

/// Old DOS programs end a file with Ctrl-Z.
pub(crate) fn without_end_mark(text: &str) -> &str {
    let trimmed = text.trim_end_matches('\n');
    if trimmed.ends_with('\u{1a}') { trimmed.trim_end_matches('\u{1a}') } else { text }
}
