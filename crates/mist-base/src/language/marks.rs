//! Which template, which calls and which data a piece of text comes from.

use crate::diagnostic::CallFrame;
use crate::span::Span;
use std::ops::Range;
use std::sync::Arc;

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
