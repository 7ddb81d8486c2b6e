//! Where templates write. On request, it records which template and data wrote which bytes.

use crate::diagnostic::{Frame, Limit, Limits, Problem, Result, Source, Span};
use std::ops::Range;
use std::sync::Arc;

/// The source of the bytes from `start` up to the next mark.
#[derive(Clone)]
pub(crate) struct Mark {
    pub start: usize,
    pub template: Span,
    /// The bytes are a copy of those at `template`.
    pub literal: bool,
    pub data: Span,
    /// `data` is only the likeliest place.
    pub is_guess: bool,
    pub chain: Option<Arc<Link>>,
}

/// A chain of calls, outermost first.
pub(crate) struct Link {
    pub frame: Frame,
    pub inner: Option<Arc<Link>>,
}

/// The derived drop would recurse once a call, on a stack that is not ours.
impl Drop for Link {
    fn drop(&mut self) {
        let mut next = self.inner.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.inner.take();
        }
    }
}

/// Whether sinks record the source of each byte.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tracing {
    #[default]
    Off,
    On,
}

pub(crate) struct Sink {
    text: String,
    marks: Option<Vec<Mark>>,
    limit: usize,
}

impl Sink {
    pub(crate) fn new(limits: &Limits, tracing: Tracing) -> Sink {
        let limit = limits.get(Limit::OutputBytes);
        Sink { text: String::new(), marks: (tracing == Tracing::On).then(Vec::new), limit }
    }

    /// An empty sink with the same settings.
    pub(crate) fn fresh(&self) -> Sink {
        Sink {
            text: String::new(),
            marks: self.marks.as_ref().map(|_| Vec::new()),
            limit: self.limit,
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn len(&self) -> usize {
        self.text.len()
    }

    pub(crate) fn finish(self) -> (String, Vec<Mark>) {
        (self.text, self.marks.unwrap_or_default())
    }

    /// Fails if `more` bytes, written for the template at `at`, would pass the limit.
    pub(crate) fn check_room(&self, more: usize, at: Span) -> Result<()> {
        if more <= self.limit - self.text.len() {
            return Ok(());
        }
        Err(self.too_large(at))
    }

    #[cold]
    fn too_large(&self, at: Span) -> Problem {
        let mut limits = Limits::default();
        limits.0[Limit::OutputBytes as usize] = self.limit;
        limits.exceeded(Limit::OutputBytes, "the output is too large", at)
    }

    /// Writes a template's own text.
    #[inline]
    pub(crate) fn literal(&mut self, source: &Source) -> Result<()> {
        let text = source.text();
        if self.marks.is_some() || text.len() > self.limit - self.text.len() {
            return self.literal_part(source, 0..text.len());
        }
        self.text.push_str(text);
        Ok(())
    }

    pub(crate) fn literal_part(&mut self, source: &Source, range: Range<usize>) -> Result<()> {
        self.check_room(range.len(), source.span(range.start, range.end))?;
        if let Some(marks) = &mut self.marks {
            let base = self.text.len();
            source.runs(range.clone(), &mut |run, template| {
                let start = base + run.start - range.start;
                marks.push(Mark {
                    start,
                    template,
                    literal: true,
                    data: Span::NONE,
                    is_guess: false,
                    chain: None,
                });
            });
        }
        self.text.push_str(&source.text()[range]);
        Ok(())
    }

    /// Writes what the expression at `template` made of the value at `data`.
    #[inline]
    pub(crate) fn value(&mut self, text: &str, template: Span, data: Span) -> Result<()> {
        self.check_room(text.len(), template)?;
        if let (Some(marks), false) = (&mut self.marks, text.is_empty()) {
            marks.push(Mark {
                start: self.text.len(),
                template,
                literal: false,
                data,
                is_guess: false,
                chain: None,
            });
        }
        self.text.push_str(text);
        Ok(())
    }

    /// Notes that the data of the latest value is a guess.
    pub(crate) fn doubt_last(&mut self) {
        if let Some(last) = self.marks.as_mut().and_then(|marks| marks.last_mut()) {
            last.is_guess = true;
        }
    }

    /// Copies a part of another sink, with its sources.
    pub(crate) fn copy(&mut self, from: &Sink, range: Range<usize>, at: Span) -> Result<()> {
        self.check_room(range.end - range.start, at)?;
        if let Some(marks) = &mut self.marks {
            for mark in from.marks_in(&range) {
                let mut mark = mark.clone();
                if mark.literal {
                    mark.template.start += range.start.saturating_sub(mark.start) as u32;
                }
                mark.start = self.text.len() + mark.start.saturating_sub(range.start);
                marks.push(mark);
            }
        }
        self.text.push_str(&from.text[range]);
        Ok(())
    }

    /// Moves all of another sink's text to the end, and goes on in that one's memory.
    pub(crate) fn append(&mut self, other: &mut Sink, at: Span) -> Result<()> {
        if self.marks.is_some() {
            return self.copy(other, 0..other.len(), at);
        }
        self.check_room(other.len(), at)?;
        other.text.insert_str(0, &self.text);
        self.text = std::mem::take(&mut other.text);
        Ok(())
    }

    /// Takes back what was written after the first `length` bytes.
    pub(crate) fn truncate(&mut self, length: usize) {
        self.text.truncate(length);
        if let Some(marks) = &mut self.marks {
            marks.truncate(marks.partition_point(|mark| mark.start < length));
        }
    }

    /// The first data that was written within `range`.
    pub(crate) fn data_in(&self, range: &Range<usize>) -> Span {
        self.marks_in(range).iter().find(|m| !m.data.is_none()).map_or(Span::NONE, |m| m.data)
    }

    /// Notes that the bytes from `start` on were written within a call of `template` at `at`.
    pub(crate) fn called(&mut self, start: usize, template: &Arc<str>, at: Span) {
        let Some(marks) = &mut self.marks else { return };
        let mut previous: Option<Arc<Link>> = None;
        for mark in marks.iter_mut().rev().take_while(|mark| mark.start >= start) {
            let inner = mark.chain.take();
            let address = |chain: &Option<Arc<Link>>| chain.as_ref().map(Arc::as_ptr);
            if previous.as_ref().is_none_or(|link| address(&link.inner) != address(&inner)) {
                let frame = Frame { template: template.clone(), at };
                previous = Some(Arc::new(Link { frame, inner }));
            }
            mark.chain = previous.clone();
        }
    }

    fn marks_in(&self, range: &Range<usize>) -> &[Mark] {
        let marks = self.marks.as_deref().unwrap_or_default();
        if marks.is_empty() || range.is_empty() {
            return &[];
        }
        let first = marks.partition_point(|mark| mark.start <= range.start) - 1;
        &marks[first..marks.partition_point(|mark| mark.start < range.end)]
    }
}
