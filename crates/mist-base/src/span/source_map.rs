//! Holds the text of every file that was read, and converts spans to lines and columns.

use super::location::{LineColumn, Location};
use super::source::{Source, Span, TextBuffer};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

/// Column counts are indexed per block of this many bytes, so that finding a column stays fast in a
/// very long line.
const BLOCK_BYTES: usize = 1024;

/// The next file ID. IDs are unique within the process, so that groups can read files in parallel
/// and merge their source maps. They depend on timing, and so must never affect a result.
static NEXT_FILE_ID: AtomicU32 = AtomicU32::new(0);

struct SourceFile {
    name: String,
    text: Arc<TextBuffer>,
    /// For a spreadsheet, the name of the sheet. Its columns count cells instead of characters.
    sheet: Option<String>,
    /// Where lines of the file were omitted from `text`: the offset in `text`, and the line count.
    gaps: Vec<(usize, usize)>,
    /// The line index, which is only built when a span in this file is first located.
    index: OnceLock<LineIndex>,
}

struct LineIndex {
    line_starts: Vec<u32>,
    /// For each block of `BLOCK_BYTES`, the number of columns in all the text before it.
    columns_before: Vec<u32>,
}

/// The names and texts of the files that spans refer to, by file ID.
#[derive(Clone, Default)]
pub struct SourceMap(HashMap<u32, Arc<SourceFile>>);

impl SourceMap {
    /// Registers a file under a new ID. `name` is its path as diagnostics show it.
    pub fn add(&mut self, name: String, text: String) -> Source {
        self.insert(name, text, None, Vec::new())
    }

    /// Registers a file, omitting the byte ranges `gaps`, which must be sorted and cover whole
    /// lines. The remaining lines keep their original line numbers.
    pub(crate) fn add_with_gaps(
        &mut self,
        name: String,
        text: String,
        gaps: &[Range<usize>],
    ) -> Source {
        if gaps.is_empty() {
            return self.add(name, text);
        }
        let mut kept = String::new();
        let mut omitted = Vec::new();
        let mut start = 0;
        for gap in gaps {
            // Skip a gap that is listed twice.
            if gap.start < start {
                continue;
            }
            kept += &text[start..gap.start];
            omitted.push((kept.len(), count_byte(text[gap.clone()].as_bytes(), b'\n')));
            start = gap.end;
        }
        self.insert(name, kept + &text[start..], None, omitted)
    }

    /// Registers a sheet, whose `text` has a line per row and tabs between the cells. Its
    /// locations count columns in cells.
    pub fn add_sheet(&mut self, name: String, sheet: String, text: String) -> Source {
        self.insert(name, text, Some(sheet), Vec::new())
    }

    fn insert(
        &mut self,
        name: String,
        text: String,
        sheet: Option<String>,
        gaps: Vec<(usize, usize)>,
    ) -> Source {
        let id = NEXT_FILE_ID.fetch_add(1, Ordering::Relaxed) % Span::NONE.file;
        let text = Arc::new(TextBuffer::Owned(text));
        let file = SourceFile { name, text: text.clone(), sheet, gaps, index: OnceLock::new() };
        self.0.insert(id, Arc::new(file));
        Source::whole_file(id, text)
    }

    /// Adds all the files of `other`, sharing their text.
    pub fn extend(&mut self, other: &SourceMap) {
        self.0.extend(other.0.iter().map(|(&id, file)| (id, file.clone())));
    }

    pub fn source(&self, file: u32) -> Option<Source> {
        self.0.get(&file).map(|found| Source::whole_file(file, found.text.clone()))
    }

    pub fn name(&self, file: u32) -> &str {
        self.0.get(&file).map_or("", |found| &found.name)
    }

    /// Converts a span to a location, or returns `None` if its file is not in this map.
    pub fn locate(&self, span: Span) -> Option<Location> {
        let file = self.0.get(&span.file)?;
        let text = file.text.as_str();
        let start = floor_char_boundary(text, span.start as usize);
        let end = floor_char_boundary(text, span.end as usize).max(start);
        let starts = &file.index().line_starts;
        let line = starts.partition_point(|&offset| offset as usize <= start);
        let line_start = starts[line - 1] as usize;
        let line_end = starts.get(line).map_or(text.len(), |&next| next as usize - 1);
        let marked_end = end.min(line_end);
        let parts =
            [&text[line_start..start], &text[start..marked_end], &text[marked_end..line_end]];
        let (start, end) = (file.line_column(start), file.line_column(end));
        Some(Location::new(&file.name, file.sheet.as_deref(), start, end, parts))
    }
}

pub fn count_byte(bytes: &[u8], wanted: u8) -> usize {
    let mut count = 0;
    for &byte in bytes {
        count += usize::from(byte == wanted);
    }
    count
}

/// Counts the UTF-8 characters that start in `bytes`, which may begin or end within a character.
fn count_characters(bytes: &[u8]) -> usize {
    let mut count = 0;
    for byte in bytes {
        count += usize::from(byte & 0xC0 != 0x80);
    }
    count
}

/// Returns the last character boundary of `text` at or before `offset`.
pub fn floor_char_boundary(text: &str, offset: usize) -> usize {
    let mut offset = offset.min(text.len());
    while !text.is_char_boundary(offset) {
        offset -= 1;
    }
    offset
}

impl SourceFile {
    fn index(&self) -> &LineIndex {
        self.index.get_or_init(|| {
            let mut line_starts = vec![0];
            for (offset, _) in self.text.as_str().match_indices('\n') {
                line_starts.push(offset as u32 + 1);
            }
            let mut columns_before = vec![0];
            for block in self.text.as_str().as_bytes().chunks(BLOCK_BYTES) {
                columns_before
                    .push(columns_before[columns_before.len() - 1] + self.count_columns(block));
            }
            LineIndex { line_starts, columns_before }
        })
    }

    fn count_columns(&self, bytes: &[u8]) -> u32 {
        let count = match self.sheet {
            Some(_) => count_byte(bytes, b'\t'),
            None if bytes.is_ascii() => bytes.len(),
            None => count_characters(bytes),
        };
        count as u32
    }

    /// Converts an offset in the text to a line and column of the original file.
    fn line_column(&self, offset: usize) -> LineColumn {
        let index = self.index();
        let line = index.line_starts.partition_point(|&start| start as usize <= offset);
        let columns_before = |offset: usize| {
            let block = offset / BLOCK_BYTES;
            index.columns_before[block]
                + self.count_columns(&self.text.as_str().as_bytes()[block * BLOCK_BYTES..offset])
        };
        let column = columns_before(offset) - columns_before(index.line_starts[line - 1] as usize);
        let omitted = self.gaps.iter().filter(|(at, _)| *at <= offset).map(|(_, lines)| lines);
        LineColumn { line: line + omitted.sum::<usize>(), column: column as usize + 1 }
    }
}
