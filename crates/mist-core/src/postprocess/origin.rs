//! Which template and which data wrote a part of an output.

use super::output::Output;
use super::source_map::{Stretch, Trace, align_by_lines, align_by_tokens};
use mist_base::diagnostic::Call;
use mist_base::span::{Location, Span};
use std::ops::Range;

/// The source of some bytes of an [`Output`].
#[derive(Clone, Debug)]
pub struct Origin {
    bytes: Range<usize>,
    template: Option<Location>,
    is_literal: bool,
    chain: Vec<Call>,
    data: Option<Location>,
}

impl Origin {
    /// The bytes of the output's text that this is about.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    /// The text or the expression that wrote them.
    pub fn template(&self) -> Option<&Location> {
        self.template.as_ref()
    }

    /// They are a copy of the template's text from that place on.
    pub fn is_literal(&self) -> bool {
        self.is_literal
    }

    /// The templates that led there, innermost first.
    pub fn chain(&self) -> &[Call] {
        &self.chain
    }

    /// The value that they were made from, if a file holds it.
    pub fn data(&self) -> Option<&Location> {
        self.data.as_ref()
    }

    /// Always false, as [`data`](Self::data) is exact in every language.
    pub fn is_data_guessed(&self) -> bool {
        false
    }
}

impl Output {
    /// The sources of `bytes` of the text, in order. It is empty unless the project was
    /// traced.
    pub fn origins(&self, bytes: Range<usize>) -> Vec<Origin> {
        let Some(trace) = &self.trace else { return Vec::new() };
        let align = if trace.is_formatted { align_by_tokens } else { align_by_lines };
        let stretches = trace.stretches.get_or_init(|| align(&trace.written, &self.text));
        let first = stretches.partition_point(|stretch| stretch.output.end <= bytes.start);
        let mut parts: Vec<Part> = Vec::new();
        for stretch in
            stretches[first..].iter().take_while(|stretch| stretch.output.start < bytes.end)
        {
            split(
                trace,
                stretch,
                stretch.output.start.max(bytes.start)..stretch.output.end.min(bytes.end),
                &mut parts,
            );
        }
        // What only rustfmt wrote is put down to its neighbour.
        if let (true, Some(near)) =
            (parts.is_empty() && trace.is_formatted, stretches.get(first).or(stretches.last()))
        {
            split(trace, near, near.output.start..near.output.start + 1, &mut parts);
            for part in parts.iter_mut() {
                part.output = bytes.clone();
            }
        }
        parts.iter().map(|part| self.origin(trace, part)).collect()
    }

    /// The same output as a file has it, after rustfmt or an edit, so that
    /// [`origins`](Self::origins) answers for that text. Any difference makes it approximate.
    pub fn found_as(&self, text: &str) -> Output {
        let trace = self.trace.as_ref().map(|trace| Trace {
            files: trace.files.clone(),
            written: trace.written.clone(),
            marks: trace.marks.clone(),
            is_formatted: !trace.written.lines().eq(text.lines()),
            stretches: std::sync::OnceLock::new(),
        });
        Output { name: self.name.clone(), text: text.to_owned(), trace, phf_tables: Vec::new() }
    }

    /// rustfmt has changed the text, so its origins are a good guess.
    pub fn is_approximate(&self) -> bool {
        self.trace.as_ref().is_some_and(|trace| trace.is_formatted)
    }

    fn origin(&self, trace: &Trace, part: &Part) -> Origin {
        let mark = &trace.marks[part.mark];
        let files = &trace.files;
        let mut template = mark.template;
        let mut is_literal = false;
        if mark.literal {
            let offset = |written: usize| mark.template.start + (written - mark.start) as u32;
            template = Span {
                start: offset(part.written.start),
                end: offset(part.written.end),
                ..template
            };
            // An escape writes something other than its own spelling.
            let spelled = template.start as usize..template.end as usize;
            let text = self.text.as_bytes().get(part.output.clone());
            is_literal = files
                .source(template.file)
                .is_some_and(|source| source.text().as_bytes().get(spelled) == text);
        }
        let chain = mark.chain.frames().iter().map(|frame| frame.resolve(files)).collect();
        Origin {
            bytes: part.output.clone(),
            template: files.locate(template),
            is_literal,
            chain,
            data: files.locate(mark.data),
        }
    }
}

/// Bytes of the output that one mark accounts for.
struct Part {
    mark: usize,
    output: Range<usize>,
    written: Range<usize>,
}

/// Adds the parts of `bytes`, which lie within `stretch`.
fn split(trace: &Trace, stretch: &Stretch, mut bytes: Range<usize>, parts: &mut Vec<Part>) {
    while !bytes.is_empty() {
        let from = stretch.from + bytes.start - stretch.output.start;
        let next = trace.marks.partition_point(|mark| mark.start <= from);
        let length =
            trace.marks.get(next).map_or(bytes.len(), |mark| bytes.len().min(mark.start - from));
        let output = bytes.start..bytes.start + length;
        let written = from..from + length;
        bytes.start = output.end;
        match (parts.last_mut(), next.checked_sub(1)) {
            (Some(last), Some(mark)) if last.mark == mark => {
                last.output.end = output.end;
                last.written.end = written.end;
            }
            (_, Some(mark)) => parts.push(Part { mark, output, written }),
            (_, None) => {}
        }
    }
}
