//! Finds the template and the data that produced a part of an output.

use super::output::Output;
use super::source_map::{AlignedRange, OutputTrace, align_by_lines, align_by_tokens};
use mist_base::diagnostic::Call;
use mist_base::span::{Location, Span};
use std::ops::Range;

/// The template and the data that produced a range of an [`Output`]'s text.
#[derive(Clone, Debug)]
pub struct Origin {
    bytes: Range<usize>,
    template: Option<Location>,
    is_literal: bool,
    chain: Vec<Call>,
    data: Option<Location>,
    related_data: Vec<Location>,
    loop_record: Option<Location>,
}

/// Returns the data that chose the value at [`Origin::data`]: the keys that it was looked up with,
/// or the other bounds of its range.
pub fn related_data(origin: &Origin) -> &[Location] {
    &origin.related_data
}

/// For bytes without data of their own, returns the item of the innermost loop that wrote them.
pub fn loop_record(origin: &Origin) -> Option<&Location> {
    origin.loop_record.as_ref()
}

impl Origin {
    /// The range of the output's text that this origin describes.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    /// The location of the template text or the expression that wrote the bytes.
    pub fn template(&self) -> Option<&Location> {
        self.template.as_ref()
    }

    /// Whether the bytes are a verbatim copy of the template, starting at
    /// [`template`](Self::template).
    pub fn is_literal(&self) -> bool {
        self.is_literal
    }

    /// The template calls that led to the bytes, innermost first.
    pub fn chain(&self) -> &[Call] {
        &self.chain
    }

    /// The location of the data value that the bytes were made from, if it was read from a file.
    pub fn data(&self) -> Option<&Location> {
        self.data.as_ref()
    }

    /// Whether [`data`](Self::data) is only a guess. This is always false: every language tracks it
    /// exactly.
    pub fn is_data_guessed(&self) -> bool {
        false
    }
}

impl Output {
    /// The origins of the range `bytes` of the text, in order. There are none unless the project
    /// was evaluated with tracing.
    pub fn origins(&self, bytes: Range<usize>) -> Vec<Origin> {
        let Some(trace) = &self.trace else { return Vec::new() };
        let align = if trace.is_formatted { align_by_tokens } else { align_by_lines };
        let alignment = trace.alignment.get_or_init(|| align(&trace.rendered, &self.text));
        let first = alignment.partition_point(|aligned| aligned.output.end <= bytes.start);
        let mut parts: Vec<MarkedRange> = Vec::new();
        for aligned in
            alignment[first..].iter().take_while(|aligned| aligned.output.start < bytes.end)
        {
            split_by_marks(
                trace,
                aligned,
                aligned.output.start.max(bytes.start)..aligned.output.end.min(bytes.end),
                &mut parts,
            );
        }
        // Bytes that only the formatter wrote get the origin of a neighbouring token.
        if let (true, Some(neighbour)) =
            (parts.is_empty() && trace.is_formatted, alignment.get(first).or(alignment.last()))
        {
            split_by_marks(
                trace,
                neighbour,
                neighbour.output.start..neighbour.output.start + 1,
                &mut parts,
            );
            for part in parts.iter_mut() {
                part.output = bytes.clone();
            }
        }
        parts.iter().map(|part| self.origin(trace, part)).collect()
    }

    /// Returns this output with `text` in place of its own, so that [`origins`](Self::origins)
    /// answers for a file that was formatted or edited since. Any difference, other than in line
    /// endings, makes the origins approximate.
    pub fn found_as(&self, text: &str) -> Output {
        let trace = self.trace.as_ref().map(|trace| OutputTrace {
            source_map: trace.source_map.clone(),
            rendered: trace.rendered.clone(),
            marks: trace.marks.clone(),
            is_formatted: !trace.rendered.lines().eq(text.lines()),
            alignment: std::sync::OnceLock::new(),
        });
        Output { name: self.name.clone(), text: text.to_owned(), trace, phf_tables: Vec::new() }
    }

    /// Whether formatting or an edit has changed the rendered text, so that its origins are a best
    /// guess.
    pub fn is_approximate(&self) -> bool {
        self.trace.as_ref().is_some_and(|trace| trace.is_formatted)
    }

    fn origin(&self, trace: &OutputTrace, part: &MarkedRange) -> Origin {
        let mark = &trace.marks[part.mark_index];
        let source_map = &trace.source_map;
        let mut template = mark.template;
        let mut is_literal = false;
        if mark.is_literal {
            let offset = |rendered: usize| mark.template.start + (rendered - mark.start) as u32;
            template = Span {
                start: offset(part.rendered.start),
                end: offset(part.rendered.end),
                ..template
            };
            // An escape sequence writes other bytes than the template has, so compare the two.
            let template_range = template.start as usize..template.end as usize;
            let text = self.text.as_bytes().get(part.output.clone());
            is_literal = source_map
                .source(template.file)
                .is_some_and(|source| source.text().as_bytes().get(template_range) == text);
        }
        let chain = mark.chain.frames().iter().map(|frame| frame.resolve(source_map)).collect();
        let related = source_map.related(mark.own_data());
        Origin {
            bytes: part.output.clone(),
            template: source_map.locate(template),
            is_literal,
            chain,
            data: source_map.locate(mark.own_data()),
            related_data: related.into_iter().filter_map(|span| source_map.locate(span)).collect(),
            loop_record: mark.is_loop_record.then(|| source_map.locate(mark.data)).flatten(),
        }
    }
}

/// A range of the final text and the matching range of the rendered text, both from a single mark.
struct MarkedRange {
    mark_index: usize,
    output: Range<usize>,
    rendered: Range<usize>,
}

/// Splits `bytes`, which lie within `aligned`, wherever a new mark starts, and appends the pieces
/// to `parts`. A piece with the same mark as the last part extends that part.
fn split_by_marks(
    trace: &OutputTrace,
    aligned: &AlignedRange,
    mut bytes: Range<usize>,
    parts: &mut Vec<MarkedRange>,
) {
    while !bytes.is_empty() {
        let rendered_start = aligned.rendered_start + bytes.start - aligned.output.start;
        let next = trace.marks.partition_point(|mark| mark.start <= rendered_start);
        let length = trace
            .marks
            .get(next)
            .map_or(bytes.len(), |mark| bytes.len().min(mark.start - rendered_start));
        let output = bytes.start..bytes.start + length;
        let rendered = rendered_start..rendered_start + length;
        bytes.start = output.end;
        match (parts.last_mut(), next.checked_sub(1)) {
            (Some(last), Some(mark)) if last.mark_index == mark => {
                last.output.end = output.end;
                last.rendered.end = rendered.end;
            }
            (_, Some(mark)) => parts.push(MarkedRange { mark_index: mark, output, rendered }),
            (_, None) => {}
        }
    }
}
