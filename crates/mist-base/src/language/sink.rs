//! The buffer that templates write to, and the marks that trace its bytes back to templates and
//! data.

use crate::diagnostic::{CallFrame, Problem, Result};
use crate::filter::SizeLimited;
use crate::limits::{Limit, Limits};
use crate::span::{Source, Span};
use std::ops::Range;
use std::sync::Arc;

/// What an evaluation records besides its output.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tracing {
    #[default]
    Off,
    /// Records which template, calls and data produced each byte of the output.
    On,
    /// Records the values of expressions for an editor, and continues after errors in Jinja
    /// templates. The output's bytes are not traced.
    Values,
}

/// A perfect hash table that a template has generated. Only some releases of the `phf` crate can
/// read it, so postprocessing compares it with the dependencies of the package that it goes to.
#[derive(Clone, Debug, PartialEq)]
pub struct PhfTable {
    /// The name of the filter that generated the table.
    pub filter: String,
    /// The release of `phf` that the table is for, such as `0.13`.
    pub version: &'static str,
    /// The type as which the keys were hashed, such as `u16`, or `None` if there are no keys.
    pub key: Option<String>,
    /// The start of the code of the map, or of the map inside a set, by which it is found in an
    /// output.
    pub signature: String,
    /// The span of the call of that filter.
    pub at: Span,
}

impl PhfTable {
    /// The path of the crate `phf`, with which the code of every table starts.
    pub const CRATE_PATH: &str = "::phf::";

    /// Returns the signature of the table that `code` starts with. It leaves out whitespace, which
    /// filters such as `indent` change.
    pub fn signature_of(code: &str) -> String {
        const MAX_CHARS: usize = 200;
        let visible = code.chars().filter(|character| !character.is_whitespace());
        visible.take_while(|&character| character != '}').take(MAX_CHARS).collect()
    }

    /// Whether a Cargo version or version requirement, such as `^0.13.1`, selects only releases of
    /// the series `version`, such as `0.13`.
    pub fn requirement_selects(requirement: &str, version: &str) -> bool {
        let rest = requirement.trim_start_matches(['^', '~', '=', ' ']).strip_prefix(version);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ',']))
    }
}

/// A buffer for rendered text that enforces the `output-bytes` limit. If tracing is on, it also
/// records the origin of every byte.
pub struct Sink {
    /// The perfect hash tables that were generated while this text was rendered.
    pub phf_tables: Vec<PhfTable>,
    text: String,
    /// The origins of the text, sorted by offset, or `None` if tracing is off.
    marks: Option<Vec<TraceMark>>,
    max_bytes: usize,
}

impl Sink {
    pub fn new(limits: &Limits, tracing: Tracing) -> Sink {
        let max_bytes = limits.get(Limit::OutputBytes);
        Sink {
            phf_tables: Vec::new(),
            text: String::new(),
            marks: (tracing == Tracing::On).then(Vec::new),
            max_bytes,
        }
    }

    /// Replaces the sink's text and marks, for a language that renders into a buffer of its own.
    /// The marks are dropped if tracing is off.
    pub fn with_contents(self, text: String, marks: Vec<TraceMark>) -> Sink {
        Sink { text, marks: self.marks.and(Some(marks)), ..self }
    }

    /// Returns an empty sink with the same size limit and tracing mode.
    pub fn fork(&self) -> Sink {
        Sink {
            phf_tables: Vec::new(),
            text: String::new(),
            marks: self.marks.as_ref().map(|_| Vec::new()),
            max_bytes: self.max_bytes,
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

    pub fn finish(self) -> (String, Vec<TraceMark>) {
        (self.text, self.marks.unwrap_or_default())
    }

    /// Fails at `at` if writing `additional` more bytes would exceed the `output-bytes` limit.
    pub fn check_size_limit(&self, additional: usize, at: Span) -> Result<()> {
        if additional <= self.max_bytes - self.text.len() {
            return Ok(());
        }
        Err(self.too_large_error(at))
    }

    #[cold]
    fn too_large_error(&self, at: Span) -> Problem {
        let mut limits = Limits::default();
        limits.0[Limit::OutputBytes as usize] = self.max_bytes;
        limits.exceeded(Limit::OutputBytes, "the output is too large", at)
    }

    /// Writes literal text of a template.
    #[inline]
    pub fn write_literal(&mut self, source: &Source) -> Result<()> {
        let text = source.text();
        if self.marks.is_some() || text.len() > self.max_bytes - self.text.len() {
            return self.write_literal_range(source, 0..text.len());
        }
        self.text.push_str(text);
        Ok(())
    }

    /// Writes the part `range` of a template's literal text.
    pub fn write_literal_range(&mut self, source: &Source, range: Range<usize>) -> Result<()> {
        self.check_size_limit(range.len(), source.span(range.start, range.end))?;
        if let Some(marks) = &mut self.marks {
            let base = self.text.len();
            source.for_each_segment(range.clone(), &mut |segment, template| {
                let start = base + segment.start - range.start;
                marks.push(TraceMark {
                    template,
                    is_literal: true,
                    ..TraceMark::for_data(start, Span::NONE)
                });
            });
        }
        self.text.push_str(&source.text()[range]);
        Ok(())
    }

    /// Writes `text`, which the expression at `template` produced from the value at `data`.
    #[inline]
    pub fn write_value(&mut self, text: &str, template: Span, data: Span) -> Result<()> {
        self.check_size_limit(text.len(), template)?;
        if let (Some(marks), false) = (&mut self.marks, text.is_empty()) {
            marks.push(TraceMark { template, ..TraceMark::for_data(self.text.len(), data) });
        }
        self.text.push_str(text);
        Ok(())
    }

    /// Appends `range` of another sink's text, together with its marks.
    pub fn copy_from(&mut self, from: &Sink, range: Range<usize>, at: Span) -> Result<()> {
        self.check_size_limit(range.end - range.start, at)?;
        if let Some(marks) = &mut self.marks {
            for mark in from.marks_in(&range) {
                marks.push(mark.shifted(range.start, self.text.len()));
            }
        }
        self.text.push_str(&from.text[range]);
        Ok(())
    }

    /// Appends all of `other`, which must not be used afterwards. Unless tracing is on, this takes
    /// over `other`'s allocation, which is cheaper when that is the longer text.
    pub fn append(&mut self, other: &mut Sink, at: Span) -> Result<()> {
        if self.marks.is_some() {
            return self.copy_from(other, 0..other.len(), at);
        }
        self.check_size_limit(other.len(), at)?;
        other.text.insert_str(0, &self.text);
        self.text = std::mem::take(&mut other.text);
        Ok(())
    }

    /// Discards the text and the marks after the first `length` bytes.
    pub fn truncate(&mut self, length: usize) {
        self.text.truncate(length);
        if let Some(marks) = &mut self.marks {
            marks.truncate(marks.partition_point(|mark| mark.start < length));
        }
    }

    /// Returns the span of the first data value that was written within `range`, or [`Span::NONE`]
    /// if there is none or tracing is off.
    pub fn first_data_span(&self, range: &Range<usize>) -> Span {
        self.marks_in(range)
            .iter()
            .find(|mark| !mark.data.is_none())
            .map_or(Span::NONE, |mark| mark.data)
    }

    /// Records that the bytes from `start` on were written inside a call of `template` at `at`.
    pub fn record_call(&mut self, start: usize, template: &Arc<str>, at: Span) {
        let Some(marks) = &mut self.marks else { return };
        // Adjacent marks that shared a call chain also share the extended chain, to save memory.
        let mut previous: Option<(CallChain, CallChain)> = None;
        for mark in marks.iter_mut().rev().take_while(|mark| mark.start >= start) {
            let (inner, extended) = match previous.take() {
                Some((inner, extended)) if inner.ptr_eq(&mark.chain) => (inner, extended),
                _ => (
                    mark.chain.clone(),
                    mark.chain.with_outer_call(CallFrame { template: template.clone(), at }),
                ),
            };
            mark.chain = extended.clone();
            previous = Some((inner, extended));
        }
    }

    fn marks_in(&self, range: &Range<usize>) -> &[TraceMark] {
        TraceMark::covering(self.marks.as_deref().unwrap_or_default(), range)
    }
}

impl SizeLimited for Sink {
    fn check_additional(&self, additional: usize, at: Span) -> Result<()> {
        self.check_size_limit(additional, at)
    }
}

/// The origin of the rendered bytes from `start` up to the next mark.
#[derive(Clone)]
pub struct TraceMark {
    pub start: usize,
    /// The span of the literal text or the expression that wrote the bytes.
    pub template: Span,
    /// Whether the bytes are an exact copy of the template's bytes at `template`.
    pub is_literal: bool,
    /// The span of the data value that was printed, or [`Span::NONE`].
    pub data: Span,
    /// Whether the bytes have no data of their own, and `data` is the item of the loop that wrote
    /// them.
    pub is_loop_record: bool,
    /// The template calls that were in progress when the bytes were written.
    pub chain: CallChain,
}

impl TraceMark {
    /// Creates a mark for text that comes from the data and has not been printed by a template yet.
    pub fn for_data(start: usize, data: Span) -> TraceMark {
        TraceMark {
            start,
            template: Span::NONE,
            is_literal: false,
            data,
            is_loop_record: false,
            chain: CallChain::default(),
        }
    }

    /// Returns the span of the data that the bytes were made from, or [`Span::NONE`].
    pub fn own_data(&self) -> Span {
        if self.is_loop_record { Span::NONE } else { self.data }
    }

    /// Gives bytes that have no data yet the span of the innermost loop's item.
    pub fn or_loop_record(&mut self, record: Span) {
        if self.data.is_none() && !record.is_none() {
            self.data = record;
            self.is_loop_record = true;
        }
    }

    /// Returns the subslice of the sorted `marks` that covers the bytes in `range`.
    pub fn covering<'m>(marks: &'m [TraceMark], range: &Range<usize>) -> &'m [TraceMark] {
        if marks.is_empty() || range.is_empty() {
            return &[];
        }
        let first = marks.partition_point(|mark| mark.start <= range.start).saturating_sub(1);
        &marks[first..marks.partition_point(|mark| mark.start < range.end)]
    }

    /// Returns this mark adjusted for a copy of the text, in which the offset `from` has become
    /// `to`.
    pub fn shifted(&self, from: usize, to: usize) -> TraceMark {
        let mut mark = self.clone();
        if mark.is_literal {
            mark.template.start += from.saturating_sub(mark.start) as u32;
        }
        mark.start = to + mark.start.saturating_sub(from);
        mark
    }
}

/// An immutable chain of nested template calls. Extending it at either end shares the existing
/// links, so every mark can cheaply have its own chain.
#[derive(Clone, Default)]
pub struct CallChain(Option<Arc<ChainLink>>);

/// One call of a [`CallChain`], and the end of the chain `rest` to which it was added.
struct ChainLink {
    frame: CallFrame,
    end: ChainEnd,
    rest: CallChain,
}

enum ChainEnd {
    Innermost,
    Outermost,
}

impl CallChain {
    /// Returns this chain extended with `frame` as its innermost call.
    pub fn with_inner_call(&self, frame: CallFrame) -> CallChain {
        CallChain(Some(Arc::new(ChainLink { frame, end: ChainEnd::Innermost, rest: self.clone() })))
    }

    /// Returns this chain extended with `frame` as its outermost call.
    fn with_outer_call(&self, frame: CallFrame) -> CallChain {
        CallChain(Some(Arc::new(ChainLink { frame, end: ChainEnd::Outermost, rest: self.clone() })))
    }

    /// Whether the two chains are the same allocation.
    fn ptr_eq(&self, other: &CallChain) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// Returns the chain's calls, innermost first.
    pub fn frames(&self) -> Vec<&CallFrame> {
        let mut inner = Vec::new();
        let mut outer = Vec::new();
        let mut next = self;
        while let Some(link) = &next.0 {
            match link.end {
                ChainEnd::Innermost => inner.push(&link.frame),
                ChainEnd::Outermost => outer.push(&link.frame),
            }
            next = &link.rest;
        }
        outer.reverse();
        inner.append(&mut outer);
        inner
    }
}

/// Drops a chain iteratively. The default drop would recurse once per call, and could overflow the
/// stack of the library user's thread.
impl Drop for ChainLink {
    fn drop(&mut self) {
        let mut next = self.rest.0.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.rest.0.take();
        }
    }
}
