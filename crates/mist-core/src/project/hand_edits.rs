//! Finds the template that a hand edit of a generated file belongs in.

use super::evaluation::Evaluation;
use crate::postprocess::Output;
use crate::write::HandEdit;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt};
use mist_base::language::Tracing;
use mist_base::span::Location;
use std::collections::HashSet;

/// How many lines above a hand edit to search for a line that the newly generated text has too.
const MAX_ANCHOR_DISTANCE: usize = 20;

/// Adds a note with the template's location to the warning about each hand edit.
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
            warnings[edit.warning_index] =
                warnings[edit.warning_index].clone().with_note(note, location);
        }
    }
}

/// Returns the location in a template that produced the part of `output` where `edit` starts.
fn template_location(output: &Output, edit: &HandEdit) -> Option<Location> {
    let offset = first_edit_offset(&edit.edited_text, &output.text, edit.committed_text.as_ref());
    let start = offset.min(output.text.len().checked_sub(1)?);
    // Indentation and headers are traced to the manifest, which is not where an edit belongs.
    let line_end = output.text.as_bytes()[start..].iter().position(|&byte| byte == b'\n');
    let origins = output.origins(start..start + line_end.unwrap_or(0) + 1);
    let origin = origins.iter().find(|origin| origin.is_literal() || origin.data().is_some());
    origin.or(origins.first())?.template().cloned()
}

/// Returns the offset in `new` that corresponds to the first hand edit in `old`. The inputs may
/// have changed too, so the edit is taken to be the first line that is neither in `new` nor in
/// git's `committed` text, or else the first line that differs.
fn first_edit_offset(old: &str, new: &str, committed: Option<&String>) -> usize {
    let old_lines: Vec<&str> = old.lines().collect();
    let new_lines: Vec<&str> = new.lines().collect();
    let known: HashSet<&str> =
        new.lines().chain(committed.map_or("", String::as_str).lines()).collect();
    let common_lines = common_prefix_length(&old_lines, &new_lines);
    let edit = old_lines.iter().position(|line| !known.contains(line)).unwrap_or(common_lines);
    // Lines above the edit may have been added or removed, so count from the nearest one that `new`
    // has too.
    let mut line = edit;
    for distance in 1..MAX_ANCHOR_DISTANCE.min(edit) + 1 {
        let above = edit - distance;
        if let Some(anchor) = nearest_equal_line(&new_lines, old_lines[above], above) {
            line = anchor + distance;
            break;
        }
    }
    let Some(new_line) = new_lines.get(line) else { return new.len() };
    let edited = old_lines.get(edit).copied().unwrap_or_default();
    let column = common_prefix_length(new_line.as_bytes(), edited.as_bytes());
    new_line.as_ptr() as usize - new.as_ptr() as usize + column
}

/// The index of the line that equals `wanted` and is nearest to `index`.
fn nearest_equal_line(lines: &[&str], wanted: &str, index: usize) -> Option<usize> {
    (0..lines.len())
        .filter(|&other| lines[other] == wanted)
        .min_by_key(|other| other.abs_diff(index))
}

fn common_prefix_length<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}
