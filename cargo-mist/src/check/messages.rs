//! Traces the spans of a compiler message back to their templates and data.

use crate::failure::Failure;
use crate::trace::{TracedOutput, Tracer, first_value_per_line};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticSpan};
use mist_build::Location;
use mist_core::postprocess::Origin;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// How many data locations are kept for one span.
const MAX_DATA_PER_SPAN: usize = 3;

/// The labels of the spans that `--message-format json` adds to a compiler message.
pub(crate) const TEMPLATE_LABEL: &str = "this template wrote it";
pub(crate) const DATA_LABEL: &str = "from this data";

/// A message from rustc or Clippy.
pub(crate) struct CompilerMessage {
    pub diagnostic: Diagnostic,
    /// The spans that lie in generated code, primary ones first. There are none if the message is
    /// about other code.
    pub traced_spans: Vec<TracedSpan>,
    /// The absolute path, line and column of the first primary span. Within a macro, they are those
    /// of the outermost call.
    pub position: Option<(PathBuf, usize, usize)>,
}

/// A span of a compiler message, with the template and the data that produced its code.
pub(crate) struct TracedSpan {
    pub output: Rc<TracedOutput>,
    /// The span's first line in the output's file.
    pub line: usize,
    /// Whether it is a primary span of the message itself, and not of one of its notes.
    pub is_primary: bool,
    /// The origin of the code that the span marks.
    pub origin: Origin,
    /// The data values within the span or, if it has none, those behind its line.
    pub data: Vec<Location>,
    /// Whether the span's own text was made from `data`, which is then the likely mistake.
    pub is_made_from_data: bool,
    /// Whether the compiled file differs from what the inputs generate now.
    pub is_stale: bool,
}

/// A generated output that the compiler has read.
#[derive(Clone)]
struct CompiledOutput {
    traced: Rc<TracedOutput>,
    /// Whether the compiled file differs from what the inputs generate now.
    is_stale: bool,
}

/// Traces the messages of one `cargo check`. Each file is looked up only once.
pub(super) struct MessageTracer {
    pub tracer: Tracer,
    /// The outputs in each source file, keyed by the file's name as rustc prints it.
    outputs_by_file: HashMap<String, Vec<CompiledOutput>>,
    /// Why some generated files could not be traced.
    pub failures: Vec<Failure>,
    /// The manifest and the path of each traced file that is not what the inputs generate now.
    pub differing_files: Vec<(PathBuf, PathBuf)>,
}

impl MessageTracer {
    pub(super) fn new(tracer: Tracer) -> MessageTracer {
        MessageTracer {
            tracer,
            outputs_by_file: HashMap::new(),
            failures: Vec::new(),
            differing_files: Vec::new(),
        }
    }

    pub(super) fn trace(&mut self, diagnostic: Diagnostic) -> CompilerMessage {
        let own_spans = diagnostic.spans.iter().map(|span| (span, span.is_primary));
        // A suggestion's span is where an edit would go, such as the top of the file for an import.
        let note_spans = diagnostic.children.iter().flat_map(|child| &child.spans);
        let note_spans = note_spans.filter(|span| span.suggested_replacement.is_none());
        let mut spans: Vec<_> = own_spans.chain(note_spans.map(|span| (span, false))).collect();
        spans.sort_by_key(|(_, is_primary)| !is_primary);
        let trace = |(span, is_primary)| {
            with_macro_calls(span).find_map(|span| self.trace_span(span, is_primary))
        };
        let traced_spans = spans.into_iter().filter_map(trace).collect();
        let primary = diagnostic.spans.iter().find(|span| span.is_primary);
        let position = primary.and_then(|span| with_macro_calls(span).last()).map(|span| {
            (self.tracer.resolve(Path::new(&span.file_name)), span.line_start, span.column_start)
        });
        CompilerMessage { diagnostic, traced_spans, position }
    }

    fn trace_span(&mut self, span: &DiagnosticSpan, is_primary: bool) -> Option<TracedSpan> {
        let CompiledOutput { traced: output, is_stale } = self.output_at(span)?;
        let line = span.line_start;
        if is_stale && output.line(line) != span.text.first().map(|line| line.text.as_str()) {
            return None;
        }
        let end = if span.line_end > line { usize::MAX } else { span.column_end };
        let origins = output.origins(line, span.column_start..end);
        let values = printed_values(&origins);
        let origin = values.first().or(origins.first())?.clone();
        let is_made_from_data = !values.is_empty();
        let data_origins = if is_made_from_data {
            values
        } else {
            let whole_line = output.origins(line, 1..usize::MAX);
            Some(printed_values(&whole_line))
                .filter(|values| !values.is_empty())
                .unwrap_or(whole_line)
        };
        let mut data = first_value_per_line(&data_origins);
        data.truncate(MAX_DATA_PER_SPAN);
        Some(TracedSpan { output, line, is_primary, origin, data, is_made_from_data, is_stale })
    }

    /// Returns the output that contains `span`, if its code is generated.
    fn output_at(&mut self, span: &DiagnosticSpan) -> Option<CompiledOutput> {
        let trace = || {
            let path = self.tracer.resolve(Path::new(&span.file_name));
            let mut outputs = Vec::new();
            for traced in self.tracer.trace(&path) {
                match traced {
                    Ok(traced) => outputs.push(CompiledOutput {
                        is_stale: traced.differs_from(&path),
                        traced: Rc::new(traced),
                    }),
                    Err(failure) => self.failures.push(failure),
                }
            }
            if let Some(stale) = outputs.iter().find(|output| output.is_stale) {
                self.differing_files.push((stale.traced.manifest().to_owned(), path));
            }
            outputs
        };
        let outputs = self.outputs_by_file.entry(span.file_name.clone()).or_insert_with(trace);
        outputs.iter().find(|output| output.traced.contains_line(span.line_start)).cloned()
    }
}

/// Iterates over `span` and the macro calls that it was expanded from, innermost first.
pub(crate) fn with_macro_calls(span: &DiagnosticSpan) -> impl Iterator<Item = &DiagnosticSpan> {
    std::iter::successors(Some(span), |span| span.expansion.as_ref().map(|from| &from.span))
}

/// Returns those of `origins` that are values from the data, and not the template's own text.
fn printed_values(origins: &[Origin]) -> Vec<Origin> {
    let is_value = |origin: &&Origin| origin.data().is_some() && !origin.is_literal();
    origins.iter().filter(is_value).cloned().collect()
}
