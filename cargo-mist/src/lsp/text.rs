//! Between byte offsets, the protocol's positions, and mist's lines and columns.

use gen_lsp_types::{Position, Range};
use std::sync::Arc;

/// What a position's `character` counts.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Units {
    Utf8,
    #[default]
    Utf16,
}

impl Units {
    fn of(self, character: char) -> usize {
        if self == Units::Utf8 { character.len_utf8() } else { character.len_utf16() }
    }
}

pub(super) struct Text {
    pub all: Arc<str>,
    line_starts: Vec<usize>,
    units: Units,
    /// Then a column is an offset, however long the line.
    is_ascii: bool,
}

impl Text {
    pub(super) fn new(all: Arc<str>, units: Units) -> Text {
        let mut line_starts = vec![0];
        let bytes = all.as_bytes();
        for (offset, &byte) in bytes.iter().enumerate() {
            if byte == b'\n' || (byte == b'\r' && bytes.get(offset + 1) != Some(&b'\n')) {
                line_starts.push(offset + 1);
            }
        }
        Text { is_ascii: all.is_ascii(), all, line_starts, units }
    }

    /// The bytes of a line without its end. Lines count from 0, and after the last all are empty.
    pub(super) fn line(&self, number: usize) -> std::ops::Range<usize> {
        let start_of = |number| self.line_starts.get(number).copied().unwrap_or(self.all.len());
        let start = start_of(number);
        start..start + self.all[start..start_of(number + 1)].trim_end_matches(['\n', '\r']).len()
    }

    fn advance(&self, line: usize, count: usize, weigh: impl Fn(char) -> usize) -> usize {
        let line = self.line(line);
        if self.is_ascii {
            return line.end.min(line.start.saturating_add(count));
        }
        let mut passed = 0;
        for (offset, character) in self.all[line.clone()].char_indices() {
            passed += weigh(character);
            if passed > count {
                return line.start + offset;
            }
        }
        line.end
    }

    /// A position past a line's end stands for that end.
    pub(super) fn offset(&self, position: Position) -> usize {
        self.advance(position.line as usize, position.character as usize, |next| {
            self.units.of(next)
        })
    }

    /// mist counts lines and characters from 1.
    pub(super) fn offset_of_column(&self, line: usize, column: usize) -> usize {
        self.advance(line.saturating_sub(1), column.saturating_sub(1), |_| 1)
    }

    pub(super) fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let line = self.position(offset).line as usize;
        (
            line + 1,
            self.all[self.line_starts[line]..offset].trim_start_matches('\u{feff}').chars().count()
                + 1,
        )
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let offset = self.all.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        let before = &self.all[self.line_starts[line]..offset];
        let character = if self.is_ascii {
            before.len()
        } else {
            before.chars().map(|next| self.units.of(next)).sum()
        };
        Position { line: line as u32, character: character as u32 }
    }

    pub(super) fn range(&self, bytes: std::ops::Range<usize>) -> Range {
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }

    pub(super) fn bytes(&self, range: Range) -> std::ops::Range<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }
}
