//! Finds the span of a substring by aligning its string with the data file, where the file does not
//! hold that string byte for byte, or where the string was joined from several.

use super::state::{Runtime, VerbatimRange};
use crate::value::{JinjaString, SpanFit};
use mist_base::language::TraceMark;
use mist_base::span::{Span, floor_char_boundary};
use std::ops::Range;

/// The maximum number of bytes, such as quotes and indentation, between two lines of a string in
/// its data file.
const MAX_LINE_GAP: usize = 256;
/// The maximum length of an escape sequence in a data file, for each byte that it stands for.
const MAX_ESCAPE_BYTES: usize = 8;

impl Runtime {
    /// Finds the span of a substring of a string that was decoded from its data file, and how
    /// exactly that span fits.
    pub(super) fn aligned_span(
        &self,
        text: &JinjaString,
        span: Span,
        range_in_backing: &Range<usize>,
    ) -> (Span, SpanFit) {
        let mut known = self.alignments.0.borrow_mut();
        let address = text.backing_str().as_ptr() as usize;
        let (_, verbatim_ranges) = known
            .entry(address)
            .or_insert_with(|| (text.clone(), self.align(text.backing_str(), span)));
        narrow_span(span, verbatim_ranges, range_in_backing)
    }

    /// Returns the span of the bytes that `part`, a substring of a string that a template built,
    /// has from the piece that `mark` starts. A piece of one line keeps its whole span.
    pub(super) fn span_within_piece(&self, part: &JinjaString, mark: &TraceMark) -> Span {
        let piece = part.piece_at(mark);
        // Line breaks are not aligned, so the span starts after any that lead.
        let line_breaks = part.len() - part.as_str().trim_start_matches(['\n', '\r']).len();
        let start = (part.byte_range().start + line_breaks).saturating_sub(mark.start);
        let has_lines = || piece.trim_end().contains('\n');
        if piece.len() < MAX_LINE_GAP && !has_lines() {
            return mark.data;
        }
        let mut known = self.piece_alignments.0.borrow_mut();
        let verbatim_ranges = known
            .entry((mark.data, piece.len()))
            .or_insert_with(|| if has_lines() { self.align(piece, mark.data) } else { Vec::new() });
        narrow_span(mark.data, verbatim_ranges, &(start..part.byte_range().end - mark.start)).0
    }

    fn align(&self, text: &str, span: Span) -> Vec<VerbatimRange> {
        let file = self.session.borrow().vfs.source_map.source(span.file);
        file.map(|file| align_with_file(text, file.text(), span)).unwrap_or_default()
    }
}

/// Returns the span of the bytes `range` of the string at `span`, and how exactly it fits them.
fn narrow_span(
    span: Span,
    verbatim_ranges: &[VerbatimRange],
    range: &Range<usize>,
) -> (Span, SpanFit) {
    let next = verbatim_ranges.partition_point(|verbatim| verbatim.in_string.start <= range.start);
    let found =
        verbatim_ranges[..next].last().filter(|verbatim| range.start <= verbatim.in_string.end);
    let Some(verbatim) = found else { return (span, SpanFit::Decoded) };
    let in_file = |offset: usize| (verbatim.file_start + offset - verbatim.in_string.start) as u32;
    let start = in_file(range.start);
    let end = in_file(range.end.min(verbatim.in_string.end));
    let fit = if range.end <= verbatim.in_string.end { SpanFit::Exact } else { SpanFit::Decoded };
    (Span { start, end, ..span }, fit)
}

/// Finds the lines of `text` in `file`, in order, from the start of `span` on.
fn align_with_file(text: &str, file: &str, span: Span) -> Vec<VerbatimRange> {
    let mut cursor = floor_char_boundary(file, span.start as usize);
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
        let end =
            floor_char_boundary(file, limit.min(cursor + content.len() + max_gap)).max(cursor);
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
