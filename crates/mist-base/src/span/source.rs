//! Spans, and source text whose offsets map back to the file that it came from.

use std::ops::Range;
use std::sync::Arc;

/// A range of bytes in one decoded input file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    /// The file's ID in the [`SourceMap`](super::SourceMap).
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span of something that is in no file, such as a value from `-D`.
    pub const NONE: Span = Span { file: u32::MAX, start: 0, end: 0 };

    /// File IDs from this one on stand for a file together with a link to another span.
    pub(super) const FIRST_LINK_ID: u32 = 1 << 31;

    /// Whether the span has a related one, which [`SourceMap::link`](super::SourceMap::link) gave
    /// it.
    pub fn is_linked(self) -> bool {
        self.file >= Span::FIRST_LINK_ID && self.file != u32::MAX
    }

    pub fn is_none(self) -> bool {
        self.file == u32::MAX
    }

    /// Returns the span from the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.start), ..self }
    }
}

/// A value together with the span at which it was written.
#[derive(Clone)]
pub struct Located<T> {
    pub value: T,
    pub span: Span,
}

/// Equality and hashing of located values ignore the span, so that settings can be cache keys.
impl<T: PartialEq> PartialEq for Located<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T: Eq> Eq for Located<T> {}

impl<T: std::hash::Hash> std::hash::Hash for Located<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

/// Maps part of a [`Source`] to its file: from `text_offset` up to the next segment, the source's
/// bytes correspond one to one to the file's bytes from `file_offset` on.
#[derive(Clone, Copy)]
struct Segment {
    text_offset: u32,
    file_offset: u32,
}

/// The storage of a string that sources and values share through an `Arc`.
pub enum TextBuffer {
    /// A source's text, of which values may refer to slices.
    Owned(String),
    /// One whole string value, which a template engine can take over without copying it.
    Shared(Arc<str>),
}

impl TextBuffer {
    pub fn as_str(&self) -> &str {
        match self {
            TextBuffer::Owned(text) => text.as_str(),
            TextBuffer::Shared(text) => text,
        }
    }
}

/// The text of a whole file, or of a part that was extracted and unescaped from one, such as an
/// inline template. Either way, its offsets can be converted to spans in the file.
#[derive(Clone)]
pub struct Source {
    text: Arc<TextBuffer>,
    file: u32,
    /// Maps offsets in `text` to offsets in the file. It is empty if `text` is the whole file.
    segments: Vec<Segment>,
}

impl Source {
    /// Creates the source for the entire text of the file with the ID `file`.
    pub(super) fn whole_file(file: u32, text: Arc<TextBuffer>) -> Source {
        Source { text, file, segments: Vec::new() }
    }

    pub fn empty() -> Source {
        Source::whole_file(Span::NONE.file, Arc::new(TextBuffer::Owned(String::new())))
    }

    /// Creates a source for text that is in no file. All its offsets map to the start of `at`.
    pub fn synthetic(text: &str, at: Span) -> Source {
        let segments = (0..=text.len() as u32)
            .map(|text_offset| Segment { text_offset, file_offset: at.start })
            .collect();
        Source { text: Arc::new(TextBuffer::Owned(text.to_owned())), file: at.file, segments }
    }

    pub fn text(&self) -> &str {
        self.text.as_str()
    }

    /// The text at `span`. This source must be the whole file that `span` points into.
    pub fn text_at(&self, span: Span) -> Option<&str> {
        self.text().get(span.start as usize..span.end as usize)
    }

    pub fn buffer(&self) -> &Arc<TextBuffer> {
        &self.text
    }

    /// Returns the file's ID in the [`SourceMap`](super::SourceMap).
    pub fn file(&self) -> u32 {
        self.file
    }

    /// Converts the byte range `start..end` of this text to a span in the file.
    pub fn span(&self, start: usize, end: usize) -> Span {
        if self.segments.is_empty() {
            return Span { file: self.file, start: start as u32, end: end as u32 };
        }
        let first = self.file_offset(start);
        let end = if end > start { self.file_offset(end - 1) + 1 } else { first };
        Span { file: self.file, start: first, end: end.max(first) }
    }

    /// Returns the span of the character at `offset` in this text.
    pub fn span_at(&self, offset: usize) -> Span {
        self.span(offset, offset + 1)
    }

    pub fn whole_span(&self) -> Span {
        self.span(0, self.text().len())
    }

    /// Returns the offset at which `part` starts. It must be a subslice of this source's text.
    pub fn offset_of(&self, part: &str) -> usize {
        part.as_ptr() as usize - self.text().as_ptr() as usize
    }

    /// Returns the span of `part`, which must be a subslice of this source's text.
    pub fn span_of(&self, part: &str) -> Span {
        let start = self.offset_of(part);
        self.span(start, start + part.len())
    }

    /// Copies `range` of this text into a new source that still maps to the same file.
    pub fn slice(&self, range: Range<usize>) -> Source {
        let mut builder = SourceBuilder::new(self, range.start);
        builder.copy(range);
        builder.finish()
    }

    pub fn without_final_newline(self) -> Source {
        if self.text().ends_with('\n') { self.slice(0..self.text().len() - 1) } else { self }
    }

    /// Splits `range` into the parts that are contiguous in the file, and calls `visit` with each
    /// part's range in this text and its span.
    pub fn for_each_segment(&self, range: Range<usize>, visit: &mut dyn FnMut(Range<usize>, Span)) {
        let mut start = range.start;
        let mut next = self.segments_up_to(start);
        while start < range.end {
            let end = self
                .segments
                .get(next)
                .map_or(range.end, |next| range.end.min(next.text_offset as usize));
            if end > start {
                visit(start..end, self.span(start, end));
            }
            start = end;
            next += 1;
        }
    }

    /// Returns the number of segments that start at or before `offset`.
    fn segments_up_to(&self, offset: usize) -> usize {
        self.segments.partition_point(|segment| segment.text_offset as usize <= offset)
    }

    /// Converts an offset in this text to an offset in the file.
    fn file_offset(&self, offset: usize) -> u32 {
        match self.segments[..self.segments_up_to(offset)].last() {
            Some(segment) => segment.file_offset + (offset as u32 - segment.text_offset),
            None => offset as u32,
        }
    }
}

/// Builds a [`Source`] by copying parts of a parent source and replacing its escape sequences.
pub struct SourceBuilder<'a> {
    parent: &'a Source,
    text: String,
    segments: Vec<Segment>,
}

impl<'a> SourceBuilder<'a> {
    /// Starts an empty source. If nothing is added, its span is at offset `start` of the parent.
    pub fn new(parent: &'a Source, start: usize) -> Self {
        let segments = vec![Segment { text_offset: 0, file_offset: parent.file_offset(start) }];
        SourceBuilder { parent, text: String::new(), segments }
    }

    /// Appends `range` of the parent's text.
    pub fn copy(&mut self, range: Range<usize>) {
        let parent = self.parent;
        parent
            .for_each_segment(range, &mut |part, span| self.push(&parent.text()[part], span.start));
    }

    /// Appends `text` as the replacement of the escape sequence at `offset` in the parent.
    pub fn replace(&mut self, offset: usize, text: &str) {
        self.push(text, self.parent.file_offset(offset));
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn finish(self) -> Source {
        Source {
            text: Arc::new(TextBuffer::Owned(self.text)),
            file: self.parent.file,
            segments: self.segments,
        }
    }

    fn push(&mut self, text: &str, file_offset: u32) {
        let text_offset = self.text.len() as u32;
        if self
            .segments
            .last()
            .is_none_or(|last| last.file_offset + (text_offset - last.text_offset) != file_offset)
        {
            self.segments.push(Segment { text_offset, file_offset });
        }
        self.text.push_str(text);
    }
}
