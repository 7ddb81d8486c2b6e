//! The place in a template that an edit by hand belongs to.

use super::replaced::Replaced;
use crate::project::{Evaluation, Settings, evaluate};
use crate::write::with_lf;
use mist_base::language::Tracing;
use mist_base::span::Location;
use std::collections::HashSet;

const NEARBY_LINES: usize = 20;

/// Evaluates groups again with tracing, each at most once.
pub(crate) struct Tracer<'a> {
    settings: &'a Settings,
    groups: Vec<Evaluation>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(settings: &'a Settings) -> Self {
        Tracer { settings, groups: Vec::new() }
    }

    pub(crate) fn place_of_edit(
        &mut self,
        replaced: &Replaced,
        committed: &[String],
    ) -> Option<Location> {
        let (group, output) = replaced.successor?;
        let known = self.groups.iter().position(|known| known.settings.groups[0] == group.name);
        if known.is_none() {
            let groups = vec![group.name.clone()];
            let settings =
                Settings { groups, tracing: Tracing::On, progress: None, ..self.settings.clone() };
            self.groups.push(evaluate(&settings, Vec::new()));
        }
        let traced = &self.groups[known.unwrap_or(self.groups.len() - 1)];
        let output =
            traced.groups.first()?.outputs.iter().find(|again| again.name == output.name)?;
        let offset = first_edit(&with_lf(replaced.text()), &output.text, committed.first());
        let start = offset.min(output.text.len().checked_sub(1)?);
        // Indentation and headers are put down to the manifest, which is not where an edit belongs.
        let line_end = output.text.as_bytes()[start..].iter().position(|&byte| byte == b'\n');
        let origins = output.origins(start..start + line_end.unwrap_or(0) + 1);
        let origin = origins.iter().find(|origin| origin.is_literal() || origin.data().is_some());
        origin.or(origins.first())?.template().cloned()
    }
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

/// Where `lines` has `wanted`, as near to `position` as it can be.
fn nearest(lines: &[&str], wanted: &str, position: usize) -> Option<usize> {
    let mut best: Option<usize> = None;
    for (other, line) in lines.iter().enumerate() {
        let is_nearer = |best: usize| other.abs_diff(position) < best.abs_diff(position);
        if *line == wanted && best.is_none_or(is_nearer) {
            best = Some(other);
        }
    }
    best
}

fn common_length<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    let mut length = 0;
    while length < a.len().min(b.len()) && a[length] == b[length] {
        length += 1;
    }
    length
}
