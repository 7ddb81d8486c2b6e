//! Writing text with indentation, anchors and wrapping.

use super::object::Text;
use mist_base::diagnostic::Result;
use mist_base::language::Sink;
use mist_base::span::{Source, Span};
use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// Without it, text passes through untouched, and nothing wraps.
    pub auto_indent: bool,
    pub line_width: Option<usize>,
}

pub(crate) struct Writer<'a> {
    pub sink: Sink,
    layout: Layout,
    indents: Vec<Text<'a>>,
    place: Place,
}

#[derive(Clone, Copy)]
struct Place {
    starts_line: bool,
    column: usize,
}

pub(crate) struct Checkpoint(usize, Place);

impl<'a> Writer<'a> {
    pub(crate) fn new(sink: Sink, layout: Layout) -> Self {
        let place = Place { starts_line: true, column: 0 };
        Writer { sink, layout, indents: Vec::new(), place }
    }

    /// A writer for text that becomes a value. It starts with no indentation, and never wraps.
    pub(crate) fn aside(&self) -> Self {
        Writer::new(self.sink.fork(), Layout { line_width: None, ..self.layout })
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.sink.len(), self.place)
    }

    pub(crate) fn rewind(&mut self, Checkpoint(length, place): Checkpoint) {
        self.sink.truncate(length);
        self.place = place;
    }

    /// The present indentation, for [`outdent`](Self::outdent).
    pub(crate) fn level(&self) -> usize {
        self.indents.len()
    }

    /// Indents up to the current column.
    pub(crate) fn anchor(&mut self) {
        let width: usize = self.indents.iter().map(|indent| indent.as_str().len()).sum();
        let spaces = " ".repeat(self.place.column.saturating_sub(width));
        if !spaces.is_empty() {
            self.indents.push(Text::Made(spaces.into(), Span::NONE));
        }
    }

    pub(crate) fn indent(&mut self, blanks: &'a Source) {
        self.indents.push(Text::Literal(blanks));
    }

    pub(crate) fn outdent(&mut self, level: usize) {
        self.indents.truncate(level);
    }

    /// Returns how many characters that took, indentation included. `at` is the expression.
    pub(crate) fn write(&mut self, text: &Text, at: Span) -> Result<usize> {
        let bytes = text.as_str().as_bytes();
        if !self.layout.auto_indent {
            return copy(text, 0..bytes.len(), at, &mut self.sink);
        }
        let mut written = 0;
        let mut start = 0;
        while start < bytes.len() {
            let mut end = start;
            while end < bytes.len() && bytes[end] != b'\n' && bytes[end] != b'\r' {
                end += 1;
            }
            if end > start {
                if std::mem::take(&mut self.place.starts_line) {
                    written += self.write_indents(at)?;
                }
                let count = copy(text, start..end, at, &mut self.sink)?;
                written += count;
                self.place.column += count;
            }
            match bytes[end..] {
                [] => break,
                [b'\r', b'\n', ..] => {}
                // The column that follows is the reference's slip, and its wrapping depends on it.
                [end_of_line, ..] => {
                    match end_of_line {
                        b'\n' => _ = copy(text, end..end + 1, at, &mut self.sink)?,
                        _ => self.sink.write_value("\n", at, text.data())?,
                    }
                    self.place = Place { starts_line: true, column: written };
                    written += 1;
                }
            }
            start = end + 1;
        }
        Ok(written)
    }

    /// Writes `wrap`, with indentation after its newline, if the line is full.
    pub(crate) fn wrap(&mut self, wrap: &Text, at: Span) -> Result<usize> {
        if self.place.starts_line
            || self.layout.line_width.is_none_or(|most| self.place.column < most)
        {
            return Ok(0);
        }
        let mut written = 0;
        let mut start = 0;
        for part in wrap.as_str().split_inclusive('\n') {
            let count = copy(wrap, start..start + part.len(), at, &mut self.sink)?;
            written += count;
            start += part.len();
            self.place.column += count;
            if part.ends_with('\n') {
                self.place.column = 0;
                written += self.write_indents(at)?;
            }
        }
        Ok(written)
    }

    fn write_indents(&mut self, at: Span) -> Result<usize> {
        let mut written = 0;
        for indent in &self.indents {
            written += copy(indent, 0..indent.as_str().len(), at, &mut self.sink)?;
        }
        self.place.column += written;
        Ok(written)
    }
}

/// Returns the width of what it wrote.
fn copy(text: &Text, range: Range<usize>, at: Span, sink: &mut Sink) -> Result<usize> {
    let part = &text.as_str()[range.clone()];
    match text {
        Text::Literal(source) if part.len() == source.text().len() => sink.write_literal(source)?,
        Text::Literal(source) => sink.write_literal_range(source, range)?,
        _ => sink.write_value(part, at, text.data())?,
    }
    // The reference counts Java's characters.
    Ok(if part.is_ascii() { part.len() } else { part.encode_utf16().count() })
}
