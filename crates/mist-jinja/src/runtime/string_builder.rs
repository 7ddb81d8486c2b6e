//! Builds strings within the limits: an output, the text of a macro, or the result of a filter.

use super::state::Runtime;
use crate::value::{JinjaKind, JinjaString, JinjaValue, StringBuffer};
use mist_base::diagnostic::Result;
use mist_base::language::{CallChain, TraceMark};
use mist_base::limits::Limit;
use mist_base::span::{Source, Span};
use std::ops::Range;

/// Copying this many bytes costs one fuel.
const COPIED_BYTES_PER_FUEL: usize = 512;

/// A growing string that checks the limits on size and memory. In a traced run it also records a
/// mark for the origin of each piece.
pub(crate) struct StringBuilder<'r> {
    pub runtime: &'r Runtime,
    /// The length of the output when the template reached `extends`. What the template prints after
    /// that is dropped.
    pub extends_offset: Option<usize>,
    /// The length of the output after the last `filter` block from which `indent` took the final
    /// newline.
    pub indented_block_end: Option<usize>,
    pub watched_line_end: Option<WatchedLineEnd>,
    buffer: StringBuffer,
    /// The number of bytes that can be appended without checking the limits again.
    spare_capacity: usize,
    /// The span of the finished string: that of the first piece that has one.
    span: Span,
    too_large_message: &'static str,
}

/// An offset in an output at which a line should have ended. It gets a warning if more text follows
/// on that line.
pub(crate) struct WatchedLineEnd {
    pub offset: usize,
    pub cause: JoinCause,
    /// The tag after which `trim-blocks` removed the newline.
    pub tag: Span,
}

/// What comes before a [`WatchedLineEnd`].
#[derive(Clone, Copy)]
pub(crate) enum JoinCause {
    LineComment,
    IndentedBlock,
}

impl<'r> StringBuilder<'r> {
    pub(crate) fn new(runtime: &'r Runtime) -> StringBuilder<'r> {
        let buffer = StringBuffer::new(String::new());
        StringBuilder {
            runtime,
            extends_offset: None,
            indented_block_end: None,
            watched_line_end: None,
            buffer,
            spare_capacity: 0,
            span: Span::NONE,
            too_large_message: "this string is too large",
        }
    }

    pub(crate) fn for_output(runtime: &'r Runtime) -> StringBuilder<'r> {
        StringBuilder {
            too_large_message: "the output is too large",
            ..StringBuilder::new(runtime)
        }
    }

    /// Creates a builder that starts with `text`. It reuses the buffer of `text` if that has no
    /// other owner.
    pub(crate) fn starting_with(
        runtime: &'r Runtime,
        text: JinjaString,
        span: Span,
    ) -> Result<StringBuilder<'r>> {
        let mut builder = StringBuilder::new(runtime);
        match text.into_buffer() {
            Ok(buffer) => {
                builder.spare_capacity = buffer
                    .text
                    .capacity()
                    .min(builder.max_bytes())
                    .saturating_sub(buffer.text.len());
                builder.buffer = buffer;
                builder.span = span;
                if runtime.is_traced && builder.buffer.marks.is_empty() && builder.len() > 0 {
                    builder.buffer.marks.push(TraceMark::for_data(0, span));
                }
            }
            Err(text) => builder.push_string(&text, span)?,
        }
        Ok(builder)
    }

    pub(crate) fn len(&self) -> usize {
        self.buffer.text.len()
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.buffer.text
    }

    fn max_bytes(&self) -> usize {
        self.runtime.limits.get(Limit::OutputBytes).min(JinjaString::MAX_BYTES)
    }

    /// Reserves capacity for `more` bytes, or fails if that would exceed a limit.
    #[cold]
    pub(crate) fn grow(&mut self, more: usize) -> Result<()> {
        let length = self.len();
        let max_bytes = self.max_bytes();
        if more > max_bytes.saturating_sub(length) {
            return Err(self.runtime.limits.exceeded(
                Limit::OutputBytes,
                self.too_large_message,
                Span::NONE,
            ));
        }
        let capacity = (length + more).max(length * 2).max(32).min(max_bytes);
        if capacity > COPIED_BYTES_PER_FUEL {
            self.runtime.spend(capacity / COPIED_BYTES_PER_FUEL)?;
            self.runtime.check_memory(capacity - length)?;
        }
        self.buffer.text.reserve_exact(capacity - length);
        self.buffer.update_charge();
        self.spare_capacity = capacity - length;
        Ok(())
    }

    /// Appends `text` without a new mark, so that it continues the previous piece.
    #[inline]
    pub(crate) fn push_unmarked(&mut self, text: &str) -> Result<()> {
        if text.len() > self.spare_capacity {
            self.grow(text.len())?;
        }
        self.spare_capacity -= text.len();
        self.buffer.text.push_str(text);
        Ok(())
    }

    /// Appends text that does not come from the data.
    pub(crate) fn push(&mut self, text: &str) -> Result<()> {
        self.push_with_span(text, Span::NONE)
    }

    /// Appends text that was computed from the data at the span `data`.
    pub(crate) fn push_with_span(&mut self, text: &str, data: Span) -> Result<()> {
        if self.span.is_none() {
            self.span = data;
        }
        if self.runtime.is_traced && !text.is_empty() {
            self.buffer.marks.push(TraceMark::for_data(self.buffer.text.len(), data));
        }
        self.push_unmarked(text)
    }

    pub(crate) fn push_repeated(&mut self, text: &str, count: usize, data: Span) -> Result<()> {
        let bytes = text.len().saturating_mul(count);
        if bytes > self.spare_capacity {
            self.grow(bytes)?;
        }
        self.push_with_span(&text.repeat(count), data)
    }

    /// Appends a string together with its marks.
    pub(crate) fn push_string(&mut self, text: &JinjaString, span: Span) -> Result<()> {
        if !self.runtime.is_traced || text.marks().is_empty() {
            return self.push_with_span(text.as_str(), span);
        }
        if self.span.is_none() {
            self.span = span;
        }
        let start = text.byte_range().start;
        for mark in text.marks() {
            let mut copy = mark.shifted(start, self.buffer.text.len());
            if mark.start < start && !mark.own_data().is_none() {
                copy.data = self.runtime.span_within_piece(text, mark);
            }
            self.buffer.marks.push(copy);
        }
        self.buffer.update_charge();
        self.push_unmarked(text.as_str())
    }

    /// Appends a string value, and attributes it to the span `data` if it has no span of its own.
    pub(crate) fn push_string_or_span(&mut self, value: &JinjaValue, data: Span) -> Result<()> {
        let JinjaKind::String(text) = &value.kind else { return Ok(()) };
        self.push_string(text, if value.span.is_none() { data } else { value.span })
    }

    /// Appends `indentation`, and attributes it to the tag that wrote the byte at `offset` of
    /// `text`.
    pub(crate) fn push_indentation(
        &mut self,
        indentation: &str,
        text: &JinjaValue,
        offset: usize,
    ) -> Result<()> {
        let first = self.mark_count();
        self.push(indentation)?;
        if let (JinjaKind::String(text), true) = (&text.kind, self.mark_count() > first) {
            let line = text.slice(&(offset..text.len()));
            if let Some(next) =
                line.marks().first().map(|mark| mark.shifted(line.byte_range().start, 0))
            {
                self.attribute_marks_to_tag(first, next.template, &next.chain);
            }
        }
        Ok(())
    }

    /// Appends the bytes `range` of a string value.
    pub(crate) fn push_substring(&mut self, value: &JinjaValue, range: Range<usize>) -> Result<()> {
        if !self.runtime.is_traced && (!self.span.is_none() || value.span.is_none()) {
            return self.push_unmarked(&value.str_or_empty()[range]);
        }
        let part = self.runtime.substring(value, range);
        match &part.kind {
            JinjaKind::String(text) => self.push_string(text, part.span),
            _ => Ok(()),
        }
    }

    /// Appends literal text of a template.
    pub(crate) fn push_literal(
        &mut self,
        source: &Source,
        range: &Range<usize>,
        chain: &CallChain,
    ) -> Result<()> {
        if self.runtime.is_traced {
            let base = self.len();
            source.for_each_segment(range.clone(), &mut |piece, template| {
                let start = base + piece.start - range.start;
                let mut mark = TraceMark::for_data(start, Span::NONE);
                mark.or_loop_record(self.runtime.loop_record.get());
                self.buffer.marks.push(TraceMark {
                    template,
                    is_literal: true,
                    chain: chain.clone(),
                    ..mark
                });
            });
        }
        self.push_unmarked(&source.text()[range.start..range.end])
    }

    pub(crate) fn truncate(&mut self, end: usize) {
        self.watched_line_end = None;
        self.buffer.text.truncate(end);
        self.buffer.marks.truncate(self.buffer.marks.partition_point(|mark| mark.start < end));
    }

    pub(crate) fn mark_count(&self) -> usize {
        self.buffer.marks.len()
    }

    /// Attributes the marks from index `first` on to `tag`, except those that an earlier tag has
    /// printed. Those without data get the record of the innermost loop.
    pub(crate) fn attribute_marks_to_tag(&mut self, first: usize, tag: Span, chain: &CallChain) {
        for mark in &mut self.buffer.marks[first..] {
            mark.or_loop_record(self.runtime.loop_record.get());
            if mark.template.is_none() {
                mark.template = tag;
                mark.chain = chain.clone();
            }
        }
    }

    pub(crate) fn finish(self) -> JinjaValue {
        if self.runtime.is_traced {
            self.buffer.update_charge();
        }
        JinjaValue { kind: JinjaKind::String(JinjaString::owned(self.buffer)), span: self.span }
    }

    pub(crate) fn into_parts(self) -> (String, Vec<TraceMark>) {
        (self.buffer.text, self.buffer.marks)
    }
}
