//! The formats `text` and `lines`.

use super::input::Input;
use crate::data::weight::Weight;
use crate::diagnostic::Result;
use crate::source::Session;
use crate::value::Value;

const WEIGHT: Weight = Weight { densest: 32, a_byte: 1, signs: &[(b'\n', 64), (b'\r', 64)] };

pub(crate) fn read_text(input: &Input, session: &mut Session) -> Result<Value> {
    let source = input.text(&Weight { densest: 2, a_byte: 2, signs: &[] }, session)?;
    Ok(Value::text(source.text(), source.whole_span()))
}

pub(crate) fn read_lines(input: &Input, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    let options = input.options;
    let text = without_end_mark(source.text());
    let mut items = Vec::new();
    for line in text[options.start_of(text)..].split(['\n', '\r']) {
        let mut line = line.trim();
        if options.starts_with_comment(line.as_bytes()) {
            continue;
        }
        if options.trailing_comments {
            let start = options.comments().iter().filter_map(|mark| line.find(mark)).min();
            line = line[..start.unwrap_or(line.len())].trim_end();
        }
        if !line.is_empty() {
            items.push(Value::text_in(&source, line, source.span_of(line)));
        }
    }
    Ok(Value::list(items, source.at(0)))
}

/// Old DOS programs end a file with Ctrl-Z.
pub(crate) fn without_end_mark(text: &str) -> &str {
    let trimmed = text.trim_end_matches('\n');
    if trimmed.ends_with('\u{1a}') { trimmed.trim_end_matches('\u{1a}') } else { text }
}
