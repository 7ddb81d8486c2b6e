//! Where templates write. On request, it records which template and data wrote which bytes.

use crate::diagnostic::{CallFrame, Problem, Result};
use crate::filter::SizeLimited;
use crate::limits::{Limit, Limits};
use crate::span::{Source, Span};
use std::ops::Range;
use std::sync::Arc;

/// Whether sinks record the source of each byte.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tracing {
    #[default]
    Off,
    On,
    /// Not that, but the values that expressions have, for an editor.
    Values,
}

/// A perfect hash table that a template has generated. Only some releases of the `phf` crate can
/// read it, so postprocessing compares it with the dependencies of the package that it goes to.
#[derive(Clone, Debug, PartialEq)]
pub struct PhfTable {
    /// The filter that generated the table.
    pub filter: String,
    /// The release of `phf` that the table is for, such as `0.13`.
    pub version: &'static str,
    /// The call of the filter.
    pub at: Span,
}

impl PhfTable {
    /// Whether a version or a requirement of Cargo's means only releases of `version`.
    pub fn requirement_means(requirement: &str, version: &str) -> bool {
        let rest = requirement.trim_start_matches(['^', '~', '=', ' ']).strip_prefix(version);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ',']))
    }
}

pub struct Sink {
    /// The perfect hash tables that were generated while this text was rendered.
    pub phf_tables: Vec<PhfTable>,
    text: String,
    marks: Option<Vec<Mark>>,
    limit: usize,
}

impl Sink {
    pub fn new(limits: &Limits, tracing: Tracing) -> Sink {
        let limit = limits.get(Limit::OutputBytes);
        Sink {
            phf_tables: Vec::new(),
            text: String::new(),
            marks: (tracing == Tracing::On).then(Vec::new),
            limit,
        }
    }

    /// For a language that has put the text together itself.
    pub fn filled(self, text: String, marks: Vec<Mark>) -> Sink {
        Sink { text, marks: self.marks.and(Some(marks)), ..self }
    }

    /// An empty sink with the same settings.
    pub fn fresh(&self) -> Sink {
        Sink {
            phf_tables: Vec::new(),
            text: String::new(),
            marks: self.marks.as_ref().map(|_| Vec::new()),
            limit: self.limit,
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn len(&self) -> usize {
        self.text.len()
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn finish(self) -> (String, Vec<Mark>) {
        (self.text, self.marks.unwrap_or_default())
    }

    /// Fails if `more` bytes, written for the template at `at`, would pass the limit.
    pub fn check_room(&self, more: usize, at: Span) -> Result<()> {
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
    pub fn literal(&mut self, source: &Source) -> Result<()> {
        let text = source.text();
        if self.marks.is_some() || text.len() > self.limit - self.text.len() {
            return self.literal_part(source, 0..text.len());
        }
        self.text.push_str(text);
        Ok(())
    }

    pub fn literal_part(&mut self, source: &Source, range: Range<usize>) -> Result<()> {
        self.check_room(range.len(), source.span(range.start, range.end))?;
        if let Some(marks) = &mut self.marks {
            let base = self.text.len();
            source.runs(range.clone(), &mut |run, template| {
                let start = base + run.start - range.start;
                marks.push(Mark { template, literal: true, ..Mark::of_data(start, Span::NONE) });
            });
        }
        self.text.push_str(&source.text()[range]);
        Ok(())
    }

    /// Writes what the expression at `template` made of the value at `data`.
    #[inline]
    pub fn value(&mut self, text: &str, template: Span, data: Span) -> Result<()> {
        self.check_room(text.len(), template)?;
        if let (Some(marks), false) = (&mut self.marks, text.is_empty()) {
            marks.push(Mark { template, ..Mark::of_data(self.text.len(), data) });
        }
        self.text.push_str(text);
        Ok(())
    }

    /// Copies a part of another sink, with its sources.
    pub fn copy(&mut self, from: &Sink, range: Range<usize>, at: Span) -> Result<()> {
        self.check_room(range.end - range.start, at)?;
        if let Some(marks) = &mut self.marks {
            for mark in from.marks_in(&range) {
                marks.push(mark.moved(range.start, self.text.len()));
            }
        }
        self.text.push_str(&from.text[range]);
        Ok(())
    }

    /// Moves all of another sink's text to the end, and goes on in that one's memory.
    pub fn append(&mut self, other: &mut Sink, at: Span) -> Result<()> {
        if self.marks.is_some() {
            return self.copy(other, 0..other.len(), at);
        }
        self.check_room(other.len(), at)?;
        other.text.insert_str(0, &self.text);
        self.text = std::mem::take(&mut other.text);
        Ok(())
    }

    /// Takes back what was written after the first `length` bytes.
    pub fn truncate(&mut self, length: usize) {
        self.text.truncate(length);
        if let Some(marks) = &mut self.marks {
            marks.truncate(marks.partition_point(|mark| mark.start < length));
        }
    }

    /// The first data that was written within `range`.
    pub fn data_in(&self, range: &Range<usize>) -> Span {
        self.marks_in(range).iter().find(|m| !m.data.is_none()).map_or(Span::NONE, |m| m.data)
    }

    /// Notes that the bytes from `start` on were written within a call of `template` at `at`.
    pub fn called(&mut self, start: usize, template: &Arc<str>, at: Span) {
        let Some(marks) = &mut self.marks else { return };
        // Neighbours that shared a chain share the longer one too.
        let mut latest: Option<(CallChain, CallChain)> = None;
        for mark in marks.iter_mut().rev().take_while(|mark| mark.start >= start) {
            let (inner, longer) = match latest.take() {
                Some((inner, longer)) if inner.is_same(&mark.chain) => (inner, longer),
                _ => (
                    mark.chain.clone(),
                    mark.chain.around(CallFrame { template: template.clone(), at }),
                ),
            };
            mark.chain = longer.clone();
            latest = Some((inner, longer));
        }
    }

    fn marks_in(&self, range: &Range<usize>) -> &[Mark] {
        Mark::within(self.marks.as_deref().unwrap_or_default(), range)
    }
}

impl SizeLimited for Sink {
    fn check_additional(&self, additional: usize, at: Span) -> Result<()> {
        self.check_room(additional, at)
    }
}

/// The source of the bytes from `start` up to the next mark.
#[derive(Clone)]
pub struct Mark {
    pub start: usize,
    pub template: Span,
    /// The bytes are a copy of those at `template`.
    pub literal: bool,
    pub data: Span,
    pub chain: CallChain,
}

impl Mark {
    /// For text that no template has printed yet.
    pub fn of_data(start: usize, data: Span) -> Mark {
        Mark { start, template: Span::NONE, literal: false, data, chain: CallChain::default() }
    }

    /// Those of `marks` that account for the bytes `range`.
    pub fn within<'m>(marks: &'m [Mark], range: &Range<usize>) -> &'m [Mark] {
        if marks.is_empty() || range.is_empty() {
            return &[];
        }
        let first = marks.partition_point(|mark| mark.start <= range.start).saturating_sub(1);
        &marks[first..marks.partition_point(|mark| mark.start < range.end)]
    }

    /// For a copy of the text from the offset `from` on, which stands at the offset `to`.
    pub fn moved(&self, from: usize, to: usize) -> Mark {
        let mut mark = self.clone();
        if mark.literal {
            mark.template.start += from.saturating_sub(mark.start) as u32;
        }
        mark.start = to + mark.start.saturating_sub(from);
        mark
    }
}

/// Calls within each other. It can grow at either end, and shares what it had.
#[derive(Clone, Default)]
pub struct CallChain(Option<Arc<Link>>);

struct Link {
    frame: CallFrame,
    end: End,
    rest: CallChain,
}

enum End {
    Innermost,
    Outermost,
}

impl CallChain {
    /// With a call that is made within all of these.
    pub fn inside(&self, frame: CallFrame) -> CallChain {
        CallChain(Some(Arc::new(Link { frame, end: End::Innermost, rest: self.clone() })))
    }

    /// With a call that all of these were made within.
    pub fn around(&self, frame: CallFrame) -> CallChain {
        CallChain(Some(Arc::new(Link { frame, end: End::Outermost, rest: self.clone() })))
    }

    pub fn is_same(&self, other: &CallChain) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// Innermost first.
    pub fn frames(&self) -> Vec<&CallFrame> {
        let mut inner = Vec::new();
        let mut outer = Vec::new();
        let mut next = self;
        while let Some(link) = &next.0 {
            match link.end {
                End::Innermost => inner.push(&link.frame),
                End::Outermost => outer.push(&link.frame),
            }
            next = &link.rest;
        }
        outer.reverse();
        inner.append(&mut outer);
        inner
    }
}

/// The derived drop would recurse once a call, on a stack that is not ours.
impl Drop for Link {
    fn drop(&mut self) {
        let mut next = self.rest.0.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.rest.0.take();
        }
    }
}
