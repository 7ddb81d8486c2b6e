//! Traces a syntax error that rustfmt has found to the template and the data that produced it. The
//! output is never written, so rustfmt's own line numbers lead nowhere.

use super::evaluation::Evaluation;
use crate::postprocess::{Origin, Output, SyntaxError, TextPosition, loop_record};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt};
use mist_base::language::Tracing;
use mist_base::span::Location;

/// Moves each of rustfmt's syntax errors from the group's `rustfmt` key to its template. The groups
/// are rendered again for this, with tracing and without formatting.
pub(super) fn add_locations(evaluation: &mut Evaluation) {
    for group in &mut evaluation.groups {
        let Some(error) = group.generated.syntax_error.take() else { continue };
        let mut project = evaluation.project.clone().only_group(group.name()).unformatted();
        project.options.tracing = Tracing::On;
        project.options.execution.progress = None;
        let traced = project.evaluate_reusing(Vec::new());
        let Some(output) = traced.output(group.name(), &error.output) else { continue };
        for diagnostic in &mut group.diagnostics {
            if diagnostic.message() == error.message {
                *diagnostic = with_origins(diagnostic.clone(), &error, output);
            }
        }
    }
}

/// Locates `diagnostic` at the template of the first position of `error` that lies in `output`, and
/// adds notes for its data and for the other positions.
fn with_origins(mut diagnostic: Diagnostic, error: &SyntaxError, output: &Output) -> Diagnostic {
    let mut shown: Vec<Location> = Vec::new();
    for &position in &error.positions {
        let Some((origin, data)) = trace(output, position) else { continue };
        let Some(template) = origin.template().filter(|at| !shown.contains(at)) else { continue };
        diagnostic = if shown.is_empty() {
            diagnostic.with_location(template, origin.chain())
        } else {
            diagnostic.with_note("this template wrote other code that it marks", template.clone())
        };
        shown.push(template.clone());
        if let Some(data) = data.filter(|data| !shown.contains(data)) {
            diagnostic = diagnostic.with_note("from this data", data.clone());
            shown.push(data);
        }
    }
    diagnostic
}

/// Returns the origin of the character at `position`, with its data or else the first data of its
/// line.
fn trace(output: &Output, position: TextPosition) -> Option<(Origin, Option<Location>)> {
    let mut lines = output.text.split_inclusive('\n');
    let start: usize = lines.by_ref().take(position.line.checked_sub(1)?).map(str::len).sum();
    let line = lines.next()?;
    let indentation = line.len() - line.trim_start().len();
    let offset = match position.column {
        Some(column) => line.char_indices().nth(column.saturating_sub(1)).map(|(offset, _)| offset),
        None => Some(indentation),
    };
    // An error at the end of the text points past its last character.
    let byte = start + offset.unwrap_or(usize::MAX).min(line.len() - 1);
    let origin = output.origins(byte..byte + 1).into_iter().next()?;
    let origins_of_line = output.origins(start..start + line.len());
    let data = origin.data().or_else(|| origins_of_line.iter().find_map(Origin::data));
    let data = data.or(loop_record(&origin)).cloned();
    Some((origin, data))
}
