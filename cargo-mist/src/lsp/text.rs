//! Converts between byte offsets, the protocol's positions, and mist's lines and columns.

use gen_lsp_types::{Position, Range};
use std::sync::Arc;

/// The code unit in which the `character` of a protocol position is counted.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum PositionEncoding {
    Utf8,
    #[default]
    Utf16,
}

impl PositionEncoding {
    fn code_units(self, character: char) -> usize {
        match self {
            PositionEncoding::Utf8 => character.len_utf8(),
            PositionEncoding::Utf16 => character.len_utf16(),
        }
    }
}

/// A file's text with an index of its lines. As in the protocol, `\n`, `\r\n` and a lone `\r`
/// each end a line.
pub(crate) struct IndexedText {
    pub content: Arc<str>,
    line_starts: Vec<usize>,
    encoding: PositionEncoding,
    /// In ASCII text a column equals a byte offset, so long lines need not be scanned.
    is_ascii: bool,
}

impl IndexedText {
    pub(crate) fn new(content: Arc<str>, encoding: PositionEncoding) -> IndexedText {
        let mut line_starts = vec![0];
        let bytes = content.as_bytes();
        for (offset, &byte) in bytes.iter().enumerate() {
            if byte == b'\n' || (byte == b'\r' && bytes.get(offset + 1) != Some(&b'\n')) {
                line_starts.push(offset + 1);
            }
        }
        IndexedText { is_ascii: content.is_ascii(), content, line_starts, encoding }
    }

    /// The byte range of the zero-based line `index`, without its line ending. A line past the
    /// last one is an empty range at the end of the text.
    pub(crate) fn line_span(&self, index: usize) -> std::ops::Range<usize> {
        let start_of = |index| self.line_starts.get(index).copied().unwrap_or(self.content.len());
        let start = start_of(index);
        start..start + self.content[start..start_of(index + 1)].trim_end_matches(['\n', '\r']).len()
    }

    /// The byte offset that lies `distance` into a zero-based line, where `width` measures each
    /// character. The result never lies past the end of that line.
    fn offset_in_line(&self, line: usize, distance: usize, width: impl Fn(char) -> usize) -> usize {
        let line = self.line_span(line);
        if self.is_ascii {
            return line.end.min(line.start.saturating_add(distance));
        }
        let mut total_width = 0;
        for (offset, character) in self.content[line.clone()].char_indices() {
            total_width += width(character);
            if total_width > distance {
                return line.start + offset;
            }
        }
        line.end
    }

    /// The byte offset of a protocol position. A position past the end of a line means that end.
    pub(crate) fn offset(&self, position: Position) -> usize {
        self.offset_in_line(position.line as usize, position.character as usize, |character| {
            self.encoding.code_units(character)
        })
    }

    /// The byte offset of a line and column as mist reports them: both count from 1, and the
    /// column counts characters.
    pub(crate) fn offset_of_line_and_column(&self, line: usize, column: usize) -> usize {
        self.offset_in_line(line.saturating_sub(1), column.saturating_sub(1), |_| 1)
    }

    /// The line and column of a byte offset as mist reports them: both count from 1, and a
    /// byte-order mark takes no column.
    pub(crate) fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let line = self.position(offset).line as usize;
        let before = self.content[self.line_starts[line]..offset].trim_start_matches('\u{feff}');
        (line + 1, before.chars().count() + 1)
    }

    /// The protocol position of a byte offset, rounded down to the start of a character.
    pub(crate) fn position(&self, offset: usize) -> Position {
        let offset = self.content.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let before = &self.content[self.line_starts[line]..offset];
        let character = if self.is_ascii {
            before.len()
        } else {
            before.chars().map(|character| self.encoding.code_units(character)).sum()
        };
        Position { line: line as u32, character: character as u32 }
    }

    /// Converts a byte range to a protocol range.
    pub(crate) fn range(&self, span: std::ops::Range<usize>) -> Range {
        Range { start: self.position(span.start), end: self.position(span.end) }
    }

    /// Converts a protocol range to a byte range. A range that ends before it starts is empty.
    pub(crate) fn span(&self, range: Range) -> std::ops::Range<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }
}
