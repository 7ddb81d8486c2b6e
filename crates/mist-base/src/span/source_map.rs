//! The texts that were read, and the lines and columns that spans stand for.

use super::location::{Location, Position};
use super::source::{Buffer, Source, Span};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

/// So many bytes are counted through to find a column, however long the line.
const BLOCK: usize = 1024;

/// Numbers are unique in the process, so that groups can read side by side and share what they
/// have read. They never show in a result.
static NEXT_NUMBER: AtomicU32 = AtomicU32::new(0);

#[derive(Clone, Copy, PartialEq)]
enum Columns {
    Characters,
    /// Between tabs.
    Cells,
}

struct File {
    name: String,
    text: Arc<Buffer>,
    columns: Columns,
    /// Where whole lines of the file were left out of `text`, and how many.
    gaps: Vec<(usize, usize)>,
    index: OnceLock<Index>,
}

struct Index {
    line_starts: Vec<u32>,
    /// How many columns start before each block.
    columns_before: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct SourceMap(HashMap<u32, Arc<File>>);

impl SourceMap {
    pub fn add(&mut self, name: String, text: String) -> Source {
        self.insert(name, text, Columns::Characters, Vec::new())
    }

    /// Adds `text` without the lines in `gaps`, which are sorted. The other lines keep their numbers.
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
        let mut left_out = Vec::new();
        let mut start = 0;
        for gap in gaps {
            // A gap may be listed twice.
            if gap.start < start {
                continue;
            }
            kept += &text[start..gap.start];
            left_out.push((kept.len(), count_byte(text[gap.clone()].as_bytes(), b'\n')));
            start = gap.end;
        }
        self.insert(name, kept + &text[start..], Columns::Characters, left_out)
    }

    /// Adds a sheet, as a line for each row with tabs between the cells.
    pub fn add_grid(&mut self, name: String, text: String) -> Source {
        self.insert(name, text, Columns::Cells, Vec::new())
    }

    fn insert(
        &mut self,
        name: String,
        text: String,
        columns: Columns,
        gaps: Vec<(usize, usize)>,
    ) -> Source {
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed) % Span::NONE.file;
        let text = Arc::new(Buffer::Owned(text));
        let file = File { name, text: text.clone(), columns, gaps, index: OnceLock::new() };
        self.0.insert(number, Arc::new(file));
        Source::whole(number, text)
    }

    pub fn extend(&mut self, other: &SourceMap) {
        self.0.extend(other.0.iter().map(|(&number, file)| (number, file.clone())));
    }

    pub fn source(&self, file: u32) -> Option<Source> {
        self.0.get(&file).map(|found| Source::whole(file, found.text.clone()))
    }

    pub fn name(&self, file: u32) -> &str {
        self.0.get(&file).map_or("", |found| &found.name)
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let file = self.0.get(&span.file)?;
        let text = file.text.as_str();
        let start = boundary(text, span.start as usize);
        let end = boundary(text, span.end as usize).max(start);
        let starts = &file.index().line_starts;
        let line = starts.partition_point(|&offset| offset as usize <= start);
        let line_start = starts[line - 1] as usize;
        let line_end = starts.get(line).map_or(text.len(), |&next| next as usize - 1);
        let marked = end.min(line_end);
        let parts = [&text[line_start..start], &text[start..marked], &text[marked..line_end]];
        Some(Location::new(&file.name, file.position(start), file.position(end), parts))
    }
}

pub fn count_byte(bytes: &[u8], wanted: u8) -> usize {
    let mut count = 0;
    for &byte in bytes {
        count += usize::from(byte == wanted);
    }
    count
}

/// How many start in `bytes`, which are a piece of UTF-8.
fn count_characters(bytes: &[u8]) -> usize {
    let mut count = 0;
    for byte in bytes {
        count += usize::from(byte & 0xC0 != 0x80);
    }
    count
}

/// The nearest offset at or before `offset` that no character straddles.
pub fn boundary(text: &str, offset: usize) -> usize {
    let mut offset = offset.min(text.len());
    while !text.is_char_boundary(offset) {
        offset -= 1;
    }
    offset
}

impl File {
    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let mut line_starts = vec![0];
            for (offset, _) in self.text.as_str().match_indices('\n') {
                line_starts.push(offset as u32 + 1);
            }
            let mut columns_before = vec![0];
            for block in self.text.as_str().as_bytes().chunks(BLOCK) {
                columns_before.push(columns_before[columns_before.len() - 1] + self.count(block));
            }
            Index { line_starts, columns_before }
        })
    }

    fn count(&self, bytes: &[u8]) -> u32 {
        let count = match self.columns {
            Columns::Cells => count_byte(bytes, b'\t'),
            Columns::Characters if bytes.is_ascii() => bytes.len(),
            Columns::Characters => count_characters(bytes),
        };
        count as u32
    }

    fn position(&self, offset: usize) -> Position {
        let index = self.index();
        let line = index.line_starts.partition_point(|&start| start as usize <= offset);
        let columns_before = |offset: usize| {
            let block = offset / BLOCK;
            index.columns_before[block]
                + self.count(&self.text.as_str().as_bytes()[block * BLOCK..offset])
        };
        let column = columns_before(offset) - columns_before(index.line_starts[line - 1] as usize);
        let left_out = self.gaps.iter().filter(|(at, _)| *at <= offset).map(|(_, lines)| lines);
        Position { line: line + left_out.sum::<usize>(), column: column as usize + 1 }
    }
}
