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

/// The next ID of a link, counted from [`Span::FIRST_LINK_ID`]. It is unique in the same way.
static NEXT_LINK_ID: AtomicU32 = AtomicU32::new(0);

/// A span leads to at most this many related ones. A loop can look up each result again, and would
/// otherwise make a chain of any length.
const MAX_RELATED_SPANS: u32 = 6;

/// What the file ID of a linked span stands for.
#[derive(Clone, Copy)]
struct Link {
    /// The ID that the span had before, which may be that of another link.
    file: u32,
    related: Span,
    /// The number of spans that `file` and `related` lead to, including `related`.
    related_count: u32,
}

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
pub struct SourceMap {
    files: HashMap<u32, Arc<SourceFile>>,
    /// The links between spans, which only a traced run makes.
    links: HashMap<u32, Link>,
}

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
        let id = NEXT_FILE_ID.fetch_add(1, Ordering::Relaxed) % Span::FIRST_LINK_ID;
        let text = Arc::new(TextBuffer::Owned(text));
        let file = SourceFile { name, text: text.clone(), sheet, gaps, index: OnceLock::new() };
        self.files.insert(id, Arc::new(file));
        Source::whole_file(id, text)
    }

    /// Adds all the files of `other`, sharing their text.
    pub fn extend(&mut self, other: &SourceMap) {
        self.files.extend(other.files.iter().map(|(&id, file)| (id, file.clone())));
        self.links.extend(&other.links);
    }

    /// Returns a span with the same location as `span` that also leads to `related`, as a value
    /// that was looked up leads to its key. The link is in the file ID, so a part of the span keeps
    /// it.
    pub fn link(&mut self, mut span: Span, mut related: Span) -> Span {
        let count = |span: Span| self.links.get(&span.file).map_or(0, |link| link.related_count);
        let mut related_count = 1 + count(span) + count(related);
        if related_count > MAX_RELATED_SPANS {
            (span, related, related_count) = (self.unlinked(span), self.unlinked(related), 1);
        }
        let number = NEXT_LINK_ID.fetch_add(1, Ordering::Relaxed) % (Span::FIRST_LINK_ID - 1);
        let file = Span::FIRST_LINK_ID + number;
        self.links.insert(file, Link { file: span.file, related, related_count });
        Span { file, ..span }
    }

    /// If `span` is linked, returns it as it was before its last link, and the span of that link.
    pub fn last_link(&self, span: Span) -> Option<(Span, Span)> {
        let link = span.is_linked().then(|| self.links.get(&span.file))??;
        Some((Span { file: link.file, ..span }, link.related))
    }

    pub fn unlinked(&self, span: Span) -> Span {
        self.last_link(span).map_or(span, |(before, _)| self.unlinked(before))
    }

    /// Returns the spans that `span` was linked to, the latest first, each followed by its own.
    pub fn related(&self, span: Span) -> Vec<Span> {
        let Some((before, related)) = self.last_link(span) else { return Vec::new() };
        [vec![related], self.related(related), self.related(before)].concat()
    }

    fn file(&self, file: u32) -> Option<&Arc<SourceFile>> {
        self.files.get(&self.unlinked(Span { file, ..Span::NONE }).file)
    }

    pub fn source(&self, file: u32) -> Option<Source> {
        self.file(file).map(|found| Source::whole_file(file, found.text.clone()))
    }

    pub fn name(&self, file: u32) -> &str {
        self.file(file).map_or("", |found| &found.name)
    }

    /// Converts a span to a location, or returns `None` if its file is not in this map.
    pub fn locate(&self, span: Span) -> Option<Location> {
        let file = self.file(span.file)?;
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
