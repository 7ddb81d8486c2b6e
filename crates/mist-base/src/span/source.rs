//! Text that remembers where it came from.

use std::ops::Range;
use std::sync::Arc;

/// A range of bytes in one decoded input file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// For what no file holds, such as a `-D` value.
    pub const NONE: Span = Span { file: u32::MAX, start: 0, end: 0 };

    pub fn is_none(self) -> bool {
        self.file == u32::MAX
    }

    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.start), ..self }
    }
}

/// A value with the place that it was written at.
#[derive(Clone)]
pub struct Located<T> {
    pub value: T,
    pub span: Span,
}

/// From offset `inner` of a [`Source`] on, its bytes follow those of its file from `outer` on.
/// Two values are equal wherever they are written, so that settings can be cache keys.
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

#[derive(Clone, Copy)]
struct Jump {
    inner: u32,
    outer: u32,
}

/// Text that sources and values share.
pub enum Buffer {
    Owned(String),
    /// In the form that a template engine can share too.
    Shared(Arc<str>),
}

impl Buffer {
    pub fn as_str(&self) -> &str {
        match self {
            Buffer::Owned(text) => text.as_str(),
            Buffer::Shared(text) => text,
        }
    }
}

/// A whole file, or text cut and unescaped from one. Either way, its offsets map to the file's.
#[derive(Clone)]
pub struct Source {
    text: Arc<Buffer>,
    file: u32,
    /// Empty for a whole file.
    jumps: Vec<Jump>,
}

impl Source {
    pub fn whole(file: u32, text: Arc<Buffer>) -> Source {
        Source { text, file, jumps: Vec::new() }
    }

    pub fn empty() -> Source {
        Source::whole(Span::NONE.file, Arc::new(Buffer::Owned(String::new())))
    }

    /// Text that no file holds, all of which is put down to the start of `at`.
    pub fn standing_at(text: &str, at: Span) -> Source {
        let jumps = (0..=text.len() as u32).map(|inner| Jump { inner, outer: at.start }).collect();
        Source { text: Arc::new(Buffer::Owned(text.to_owned())), file: at.file, jumps }
    }

    pub fn text(&self) -> &str {
        self.text.as_str()
    }

    pub fn buffer(&self) -> &Arc<Buffer> {
        &self.text
    }

    pub fn file(&self) -> u32 {
        self.file
    }

    pub fn span(&self, start: usize, end: usize) -> Span {
        if self.jumps.is_empty() {
            return Span { file: self.file, start: start as u32, end: end as u32 };
        }
        let first = self.outer(start);
        let end = if end > start { self.outer(end - 1) + 1 } else { first };
        Span { file: self.file, start: first, end: end.max(first) }
    }

    /// The span of the one character at `offset`.
    pub fn at(&self, offset: usize) -> Span {
        self.span(offset, offset + 1)
    }

    pub fn whole_span(&self) -> Span {
        self.span(0, self.text().len())
    }

    /// The offset in this text of `part`, which is a slice of it.
    pub fn offset_of(&self, part: &str) -> usize {
        part.as_ptr() as usize - self.text().as_ptr() as usize
    }

    /// The span of `part`, which is a slice of this text.
    pub fn span_of(&self, part: &str) -> Span {
        let start = self.offset_of(part);
        self.span(start, start + part.len())
    }

    pub fn slice(&self, range: Range<usize>) -> Source {
        let mut builder = SourceBuilder::new(self, range.start);
        builder.copy(range);
        builder.finish()
    }

    pub fn without_final_newline(self) -> Source {
        if self.text().ends_with('\n') { self.slice(0..self.text().len() - 1) } else { self }
    }

    /// Calls `visit` with each stretch of `range` that is contiguous in the file.
    pub fn runs(&self, range: Range<usize>, visit: &mut dyn FnMut(Range<usize>, Span)) {
        let mut start = range.start;
        let mut next = self.jumps_until(start);
        while start < range.end {
            let end = self.jumps.get(next).map_or(range.end, |j| range.end.min(j.inner as usize));
            if end > start {
                visit(start..end, self.span(start, end));
            }
            start = end;
            next += 1;
        }
    }

    fn jumps_until(&self, offset: usize) -> usize {
        self.jumps.partition_point(|jump| jump.inner as usize <= offset)
    }

    fn outer(&self, offset: usize) -> u32 {
        match self.jumps[..self.jumps_until(offset)].last() {
            Some(jump) => jump.outer + (offset as u32 - jump.inner),
            None => offset as u32,
        }
    }
}

/// Makes a [`Source`] from parts of another and replacements for its escapes.
pub struct SourceBuilder<'a> {
    parent: &'a Source,
    text: String,
    jumps: Vec<Jump>,
}

impl<'a> SourceBuilder<'a> {
    /// `start` places the result when it stays empty.
    pub fn new(parent: &'a Source, start: usize) -> Self {
        let jumps = vec![Jump { inner: 0, outer: parent.outer(start) }];
        SourceBuilder { parent, text: String::new(), jumps }
    }

    pub fn copy(&mut self, range: Range<usize>) {
        let parent = self.parent;
        parent.runs(range, &mut |run, span| self.push(&parent.text()[run], span.start));
    }

    /// Adds `text` in place of the escape at `offset` of the parent.
    pub fn replace(&mut self, offset: usize, text: &str) {
        self.push(text, self.parent.outer(offset));
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn finish(self) -> Source {
        Source {
            text: Arc::new(Buffer::Owned(self.text)),
            file: self.parent.file,
            jumps: self.jumps,
        }
    }

    fn push(&mut self, text: &str, outer: u32) {
        let inner = self.text.len() as u32;
        if self.jumps.last().is_none_or(|last| last.outer + (inner - last.inner) != outer) {
            self.jumps.push(Jump { inner, outer });
        }
        self.text.push_str(text);
    }
}
