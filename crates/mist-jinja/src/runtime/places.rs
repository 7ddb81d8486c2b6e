//! Where in its file a part of a text is.

use super::Runtime;
use crate::value::{JinjaKind, JinjaString, JinjaValue, SpanFit};
use mist_base::span::{Span, boundary};
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

/// The maximum number of bytes, such as quotes and indentation, between two lines of a string in
/// its data file.
const MAX_LINE_GAP: usize = 256;
/// The maximum length of an escape sequence in a data file, for each byte that it stands for.
const MAX_ESCAPE_BYTES: usize = 8;

/// A range of a string that appears unchanged in its data file.
struct VerbatimRange {
    in_string: Range<usize>,
    file_start: usize,
}

/// Caches which ranges of a string appear unchanged in its data file, by the string's address. Each
/// entry keeps its string alive, so that the address cannot be reused.
#[derive(Default)]
pub(super) struct AlignmentCache(RefCell<HashMap<usize, (JinjaString, Vec<VerbatimRange>)>>);

impl Runtime {
    /// Returns the bytes `range` of a string value, with a span that is narrowed to them where
    /// possible.
    pub(crate) fn substring(&self, value: &JinjaValue, range: Range<usize>) -> JinjaValue {
        let JinjaKind::String(text) = &value.kind else { return value.clone() };
        let mut part = text.slice(&range);
        let mut span = value.span;
        let range_in_backing = part.byte_range();
        match text.fit {
            _ if span.is_none() => {}
            SpanFit::Exact => {
                span.end = span.start + range.end as u32;
                span.start += range.start as u32;
            }
            SpanFit::FileSlice
                if (span.start..=span.end).contains(&(text.byte_range().start as u32)) =>
            {
                span = Span {
                    start: range_in_backing.start as u32,
                    end: range_in_backing.end as u32,
                    ..span
                };
                part.fit = SpanFit::Exact;
            }
            SpanFit::Decoded => (span, part.fit) = self.aligned_span(text, span, &range_in_backing),
            SpanFit::FileSlice | SpanFit::Computed if self.is_traced => {
                let mut pieces = part.marks().iter();
                span = pieces.find(|mark| !mark.data.is_none()).map_or(span, |mark| mark.data);
            }
            SpanFit::FileSlice | SpanFit::Computed => {}
        }
        JinjaValue { kind: JinjaKind::String(part), span }
    }

    /// Returns the substring `part`, which must be a slice of the string in `value`, with its own
    /// span.
    pub(crate) fn substring_of_slice(&self, value: &JinjaValue, part: &str) -> JinjaValue {
        let start = part.as_ptr() as usize - value.as_str().unwrap_or(part).as_ptr() as usize;
        self.substring(value, start..start + part.len())
    }

    /// Finds the span of a substring of a string that was decoded from its data file, and how
    /// exactly that span fits.
    fn aligned_span(
        &self,
        text: &JinjaString,
        span: Span,
        range_in_backing: &Range<usize>,
    ) -> (Span, SpanFit) {
        let mut known = self.alignments.0.borrow_mut();
        let address = text.backing_str().as_ptr() as usize;
        let (_, verbatim_ranges) = known.entry(address).or_insert_with(|| {
            let file = self.session.borrow().vfs.source_map.source(span.file);
            let verbatim_ranges =
                file.map(|file| align_with_file(text.backing_str(), file.text(), span));
            (text.clone(), verbatim_ranges.unwrap_or_default())
        });
        let next = verbatim_ranges
            .partition_point(|verbatim| verbatim.in_string.start <= range_in_backing.start);
        let found = verbatim_ranges[..next]
            .last()
            .filter(|verbatim| range_in_backing.start <= verbatim.in_string.end);
        let Some(verbatim) = found else { return (span, SpanFit::Decoded) };
        let in_file =
            |offset: usize| (verbatim.file_start + offset - verbatim.in_string.start) as u32;
        let start = in_file(range_in_backing.start);
        let end = in_file(range_in_backing.end.min(verbatim.in_string.end));
        let fit = if range_in_backing.end <= verbatim.in_string.end {
            SpanFit::Exact
        } else {
            SpanFit::Decoded
        };
        (Span { start, end, ..span }, fit)
    }
}

/// Finds the lines of `text` in `file`, in order, from the start of `span` on.
fn align_with_file(text: &str, file: &str, span: Span) -> Vec<VerbatimRange> {
    let mut cursor = boundary(file, span.start as usize);
    if file[cursor..].starts_with(text) {
        return vec![VerbatimRange { in_string: 0..text.len(), file_start: cursor }];
    }
    // Some data formats give a value a span that covers only its start.
    let covers_string = (span.end - span.start) as usize >= text.len();
    let limit = if covers_string { span.end as usize } else { file.len() };
    let mut verbatim_ranges = Vec::new();
    let mut max_gap = MAX_LINE_GAP;
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let content = line.trim_end_matches(['\n', '\r']);
        let end = boundary(file, limit.min(cursor + content.len() + max_gap)).max(cursor);
        match file[cursor..end].find(content).filter(|_| !content.is_empty()) {
            Some(skipped) => {
                let file_start = cursor + skipped;
                verbatim_ranges
                    .push(VerbatimRange { in_string: start..start + content.len(), file_start });
                cursor = file_start + content.len();
                max_gap = MAX_LINE_GAP;
            }
            None => {
                max_gap = (max_gap + line.len() * MAX_ESCAPE_BYTES).min(MAX_LINE_GAP * MAX_LINE_GAP)
            }
        }
        start += line.len();
    }
    verbatim_ranges
}
