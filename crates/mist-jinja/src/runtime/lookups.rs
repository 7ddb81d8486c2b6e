//! In a traced run, links the span of a value that was looked up to the span of the key that asked
//! for it. The link is part of the span, so it follows the value through filters, variables and
//! `let`.

use super::state::Runtime;
use crate::value::JinjaValue;
use mist_base::span::Span;

impl Runtime {
    /// Returns `span`, which in a traced run also names `related`. If `span` is none, returns
    /// `related` itself.
    pub(crate) fn link_spans(&self, span: Span, related: Span) -> Span {
        if span.is_none() {
            return related;
        }
        if !self.is_traced || related.is_none() || related == span {
            return span;
        }
        let mut known = self.links.0.borrow_mut();
        let link = || self.session.borrow_mut().vfs.source_map.link(span, related).file;
        Span { file: *known.entry((span.file, related)).or_insert_with(link), ..span }
    }

    /// Records that the length of the list or table whose span is `container` has been taken.
    pub(crate) fn note_length_of(&self, container: Span) {
        if self.is_traced {
            self.counted.borrow_mut().insert(container);
        }
    }

    /// Returns the span of the numbers of a `range`, which names its `bounds`. A bound that is the
    /// length of a list is left out: it would make `i + rows[i].n` name the list, and not the row.
    pub(crate) fn span_of_range(&self, bounds: &[JinjaValue]) -> Span {
        let counted = self.counted.borrow();
        let spans = bounds.iter().map(|bound| bound.span).filter(|span| !counted.contains(span));
        spans.fold(Span::NONE, |span, bound| self.link_spans(span, bound))
    }

    /// Records that `found` was looked up with `key` in a list or table whose span is `container`.
    #[inline]
    pub(crate) fn found_by_key(
        &self,
        found: JinjaValue,
        container: Span,
        key: &JinjaValue,
    ) -> JinjaValue {
        if !self.is_traced {
            return found;
        }
        let found = self.part_of(found, container);
        // An index that was computed from the list's length says nothing about the item.
        if found.span.is_none() || key.span == container {
            return found;
        }
        let span = self.link_spans(found.span, key.span);
        found.with_span(span)
    }

    /// If the list or table whose span is `container` was looked up, records that the same key has
    /// asked for its field or item `part`.
    #[inline]
    pub(crate) fn part_of(&self, part: JinjaValue, container: Span) -> JinjaValue {
        if self.is_traced && container.is_linked() {
            self.inherit_link(part, container)
        } else {
            part
        }
    }

    #[cold]
    fn inherit_link(&self, part: JinjaValue, container: Span) -> JinjaValue {
        let link = self.session.borrow().vfs.source_map.last_link(container);
        let span = match link {
            Some((unlinked, _)) if unlinked.file == part.span.file => {
                Span { file: container.file, ..part.span }
            }
            Some((_, key)) if part.span.file != container.file => self.link_spans(part.span, key),
            _ => part.span,
        };
        part.with_span(span)
    }

    /// Returns the span for a list or table that is written in a template and contains `values`. It
    /// has no link, since the key of its first value has not asked for the others.
    pub(crate) fn span_of_literal(&self, values: &[JinjaValue]) -> Span {
        let span = JinjaValue::first_span(values);
        if span.is_linked() { self.session.borrow().vfs.source_map.unlinked(span) } else { span }
    }
}
