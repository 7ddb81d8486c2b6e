//! Finds the template that a hand edit of a generated file belongs in.

use super::evaluation::Evaluation;
use crate::postprocess::Output;
use crate::write::HandEdit;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt};
use mist_base::language::Tracing;
use mist_base::span::Location;
use std::collections::HashSet;

/// How far above an edit to look for a line that the new text has too.
const NEARBY_LINES: usize = 20;

/// Adds the template's location to the warning about each edit.
///
/// The edited groups are rendered again with tracing. No formatter runs a second time: the traced
/// text is aligned with the formatted text that `evaluation` already has.
pub(super) fn add_locations(
    evaluation: &Evaluation,
    edits: &[HandEdit],
    warnings: &mut [Diagnostic],
) {
    if edits.is_empty() {
        return;
    }
    let mut project = evaluation.project.clone();
    project.options.selection.groups = edits.iter().map(|edit| edit.group.clone()).collect();
    project.options.programs.skip_formatting = true;
    project.options.tracing = Tracing::On;
    project.options.execution.progress = None;
    let traced = project.evaluate_reusing(Vec::new());
    for edit in edits {
        let outputs = evaluation
            .output(&edit.group, &edit.output)
            .zip(traced.output(&edit.group, &edit.output));
        let output = outputs.map(|(written, traced)| traced.found_as(&written.text));
        if let Some(location) = output.and_then(|output| template_location(&output, edit)) {
            let note = "the first edit belongs in this template, or in its data";
            warnings[edit.warning] = warnings[edit.warning].clone().with_note(note, location);
        }
    }
}

fn template_location(output: &Output, edit: &HandEdit) -> Option<Location> {
    let offset = first_edit(&edit.edited_text, &output.text, edit.committed_text.as_ref());
    let start = offset.min(output.text.len().checked_sub(1)?);
    // Indentation and headers are traced to the manifest, which is not where an edit belongs.
    let line_end = output.text.as_bytes()[start..].iter().position(|&byte| byte == b'\n');
    let origins = output.origins(start..start + line_end.unwrap_or(0) + 1);
    let origin = origins.iter().find(|origin| origin.is_literal() || origin.data().is_some());
    origin.or(origins.first())?.template().cloned()
}

/// The offset in `new` that matches the first edit in `old`. The inputs may have changed too, so
/// that is the first line that neither `new` nor git has, or else the first that differs.
fn first_edit(old: &str, new: &str, committed: Option<&String>) -> usize {
    let old_lines: Vec<&str> = old.lines().collect();
    let new_lines: Vec<&str> = new.lines().collect();
    let known: HashSet<&str> =
        new.lines().chain(committed.map_or("", String::as_str).lines()).collect();
    let same = common_length(&old_lines, &new_lines);
    let edit = old_lines.iter().position(|line| !known.contains(line)).unwrap_or(same);
    // Lines above it may have come or gone, so count from the nearest one that `new` has.
    let mut line = edit;
    for distance in 1..NEARBY_LINES.min(edit) + 1 {
        let above = edit - distance;
        if let Some(twin) = nearest(&new_lines, old_lines[above], above) {
            line = twin + distance;
            break;
        }
    }
    let Some(found) = new_lines.get(line) else { return new.len() };
    let edited = old_lines.get(edit).copied().unwrap_or_default();
    let column = common_length(found.as_bytes(), edited.as_bytes());
    found.as_ptr() as usize - new.as_ptr() as usize + column
}

/// The index of the line that equals `wanted` and is nearest to `index`.
fn nearest(lines: &[&str], wanted: &str, index: usize) -> Option<usize> {
    (0..lines.len())
        .filter(|&other| lines[other] == wanted)
        .min_by_key(|other| other.abs_diff(index))
}

fn common_length<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
