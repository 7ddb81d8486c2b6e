//! Joins MiniJinja's record of which template wrote what with the notes on the data.

use super::library::Library;
use super::notes::Place;
use crate::diagnostic::{Result, Span};
use crate::language::Sink;
use crate::value::Map;
use minijinja::{OutputSpan, OutputSpanKind};
use std::ops::Range;

pub(crate) fn write(
    text: &str,
    spans: &[OutputSpan],
    mut printed: &[(Range<usize>, Place)],
    library: &Library,
    sink: &mut Sink,
) -> Result<()> {
    let mut chains = Map::default();
    for span in spans {
        let output = span.output_range();
        let Some(scanned) = library.get(span.name()).filter(|_| output.start >= sink.len()) else {
            continue;
        };
        sink.value(&text[sink.len()..output.start], Span::NONE, Span::NONE)?;
        let source = &scanned.source;
        let written = scanned.guards.original(span.source_range());
        let copied =
            source.text().get(written.clone()).and_then(|raw| raw.find(&text[output.clone()]));
        match copied {
            Some(offset) if span.kind() != OutputSpanKind::Expression => {
                let start = written.start + offset;
                sink.literal_part(source, start..start + output.len())?;
            }
            _ => {
                let at = source.span(written.start, written.end);
                printed = write_expression(&text[..output.end], at, printed, sink)?;
            }
        }
        let name = span.name();
        for frame in chains.get_or_push(name, Span::NONE, || library.chain(name)) {
            sink.called(output.start, &frame.template, frame.at);
        }
    }
    sink.value(&text[sink.len()..], Span::NONE, Span::NONE)
}

/// Writes what `sink` lacks of `text`, and returns the notes on what follows.
fn write_expression<'p>(
    text: &str,
    at: Span,
    mut printed: &'p [(Range<usize>, Place)],
    sink: &mut Sink,
) -> Result<&'p [(Range<usize>, Place)]> {
    while let [(range, place), later @ ..] = printed {
        if range.end > text.len() {
            break;
        }
        // A builder's filter may give another text each time, and then the ranges fit nothing.
        if let (Some(gap), Some(value)) =
            (text.get(sink.len()..range.start), text.get(range.clone()))
        {
            sink.value(gap, at, Span::NONE)?;
            sink.value(value, at, place.span)?;
            if place.is_guess && !value.is_empty() {
                sink.doubt_last();
            }
        }
        printed = later;
    }
    sink.value(&text[sink.len()..], at, Span::NONE)?;
    Ok(printed)
}
