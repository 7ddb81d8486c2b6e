//! Writes StringTemplate's output with automatic indentation, anchors and line wrapping.

use super::object::TracedString;
use mist_base::diagnostic::Result;
use mist_base::language::Sink;
use mist_base::span::{Source, Span};
use std::ops::Range;

/// The values of a group's `auto-indent` and `line-width` keys.
#[derive(Clone, Copy)]
pub(crate) struct LayoutOptions {
    /// Whether lines are indented and wrapped. If this is false, text is written unchanged.
    pub auto_indent: bool,
    pub line_width: Option<usize>,
}

/// Writes text to a sink, and starts each line with the indentation of all enclosing expressions.
pub(crate) struct IndentWriter<'a> {
    pub sink: Sink,
    layout: LayoutOptions,
    indents: Vec<TracedString<'a>>,
    line: LineState,
}

/// How far the writer is into the current line of output.
#[derive(Clone, Copy)]
struct LineState {
    is_at_start: bool,
    column: usize,
}

/// A saved state of an [`IndentWriter`], to which it can be rewound.
pub(crate) struct WriterCheckpoint {
    length: usize,
    line: LineState,
}

impl<'a> IndentWriter<'a> {
    pub(crate) fn new(sink: Sink, layout: LayoutOptions) -> Self {
        let line = LineState { is_at_start: true, column: 0 };
        IndentWriter { sink, layout, indents: Vec::new(), line }
    }

    /// Creates a writer for text that becomes a string value instead of output. That writer starts
    /// without indentation, and never wraps lines.
    pub(crate) fn for_capture(&self) -> Self {
        IndentWriter::new(self.sink.fork(), LayoutOptions { line_width: None, ..self.layout })
    }

    pub(crate) fn checkpoint(&self) -> WriterCheckpoint {
        WriterCheckpoint { length: self.sink.len(), line: self.line }
    }

    pub(crate) fn rewind(&mut self, checkpoint: WriterCheckpoint) {
        self.sink.truncate(checkpoint.length);
        self.line = checkpoint.line;
    }

    /// Returns the number of indents in effect, for [`restore_indents`](Self::restore_indents).
    pub(crate) fn indent_level(&self) -> usize {
        self.indents.len()
    }

    /// Indents the following lines up to the current column, for the option `anchor`.
    pub(crate) fn push_anchor(&mut self) {
        let width: usize = self.indents.iter().map(|indent| indent.as_str().len()).sum();
        let spaces = " ".repeat(self.line.column.saturating_sub(width));
        if !spaces.is_empty() {
            self.indents.push(TracedString::Computed(spaces.into(), Span::NONE));
        }
    }

    pub(crate) fn push_indent(&mut self, whitespace: &'a Source) {
        self.indents.push(TracedString::Literal(whitespace));
    }

    pub(crate) fn restore_indents(&mut self, level: usize) {
        self.indents.truncate(level);
    }

    /// Writes `text` for the expression at `span`. Returns the number of characters written,
    /// including indentation.
    pub(crate) fn write(&mut self, text: &TracedString, span: Span) -> Result<usize> {
        let bytes = text.as_str().as_bytes();
        if !self.layout.auto_indent {
            return write_range(text, 0..bytes.len(), span, &mut self.sink);
        }
        let mut written = 0;
        let mut start = 0;
        while start < bytes.len() {
            let mut end = start;
            while end < bytes.len() && bytes[end] != b'\n' && bytes[end] != b'\r' {
                end += 1;
            }
            if end > start {
                if std::mem::take(&mut self.line.is_at_start) {
                    written += self.write_indents(span)?;
                }
                let count = write_range(text, start..end, span, &mut self.sink)?;
                written += count;
                self.line.column += count;
            }
            match bytes[end..] {
                [] => break,
                [b'\r', b'\n', ..] => {}
                [end_of_line, ..] => {
                    match end_of_line {
                        b'\n' => _ = write_range(text, end..end + 1, span, &mut self.sink)?,
                        _ => self.sink.write_value("\n", span, text.data_span())?,
                    }
                    // After a newline, StringTemplate 3.2.1 sets the column to the number of
                    // characters written instead of zero, and its line wrapping depends on that.
                    self.line = LineState { is_at_start: true, column: written };
                    written += 1;
                }
            }
            start = end + 1;
        }
        Ok(written)
    }

    /// Writes the value of the option `wrap` if the current line has reached the line width, with
    /// indentation after each of its newlines. Returns the number of characters written.
    pub(crate) fn wrap_if_full(&mut self, wrap: &TracedString, span: Span) -> Result<usize> {
        if self.line.is_at_start
            || self.layout.line_width.is_none_or(|width| self.line.column < width)
        {
            return Ok(0);
        }
        let mut written = 0;
        let mut start = 0;
        for part in wrap.as_str().split_inclusive('\n') {
            let count = write_range(wrap, start..start + part.len(), span, &mut self.sink)?;
            written += count;
            start += part.len();
            self.line.column += count;
            if part.ends_with('\n') {
                self.line.column = 0;
                written += self.write_indents(span)?;
            }
        }
        Ok(written)
    }

    fn write_indents(&mut self, span: Span) -> Result<usize> {
        let mut written = 0;
        for indent in &self.indents {
            written += write_range(indent, 0..indent.as_str().len(), span, &mut self.sink)?;
        }
        self.line.column += written;
        Ok(written)
    }
}

/// Writes a byte range of `text` to `sink` unchanged. Returns its length in UTF-16 code units,
/// because StringTemplate 3.2.1 counts columns in Java's characters.
fn write_range(
    text: &TracedString,
    range: Range<usize>,
    span: Span,
    sink: &mut Sink,
) -> Result<usize> {
    let part = &text.as_str()[range.clone()];
    match text {
        TracedString::Literal(source) if part.len() == source.text().len() => {
            sink.write_literal(source)?
        }
        TracedString::Literal(source) => sink.write_literal_range(source, range)?,
        _ => sink.write_value(part, span, text.data_span())?,
    }
    Ok(if part.is_ascii() { part.len() } else { part.encode_utf16().count() })
}
