//! A field's `references`: the values that it may refer to, and cycles among the references.

use super::definition::{Field, Schema};
use super::messages::{Subject, join_with, must, nearest_choice, quote, suggest_value};
use super::select::Selection;
use mist_base::diagnostic::{Problem, Result, quoted_list};
use mist_base::span::Located;
use mist_base::value::{DataPath, Map, Value};
use std::borrow::Cow;
use std::collections::HashSet;

/// The most values that a help lists.
const MAX_LISTED_TARGETS: usize = 12;

/// The values that one field may refer to, by their [`Field::comparison_text`].
pub(super) struct Targets<'d>(HashSet<Cow<'d, str>>);

impl<'d> Targets<'d> {
    /// Collects the values at the `references` of `field`. Fails if one of those paths is wrong.
    pub(super) fn collect(
        field: &'d Field,
        data: &'d Value,
        schemas: &[&Schema],
    ) -> Result<Targets<'d>> {
        let mut targets = HashSet::new();
        for path in &field.references {
            let selection = Selection::new(path, data);
            if let Some(problem) = selection.missing_step_error(schemas) {
                return Err(problem);
            }
            for selected in &selection.values {
                match selected.value.as_table() {
                    None => targets.extend(field.comparison_text(selected.value)),
                    Some(_) if selected.is_item => {
                        return Err(leads_to_records(path, selected.value));
                    }
                    Some(table) => targets.extend(table.entries().map(|e| field.normalise(e.key))),
                }
            }
        }
        Ok(Targets(targets))
    }

    pub(super) fn contains(&self, text: &str) -> bool {
        self.0.contains(text)
    }

    /// Builds the error for a `value` of `field` that is not among the targets.
    pub(super) fn dangling_error(&self, field: &Field, value: &Value, subject: Subject) -> Problem {
        let paths = join_with(field.references.iter().map(|path| quote(&path.value.name)), "or");
        let problem = must(subject, &format!("be one of the values in {paths}"), value);
        let text = value.scalar_text().unwrap_or_default();
        let targets = || self.0.iter().map(|target| &**target).filter(|target| !target.is_empty());
        if let Some(near) = nearest_choice(text, targets()) {
            return suggest_value(problem, text, near);
        }
        let addition = format!("or add {} there", quote(text));
        if !(1..=MAX_LISTED_TARGETS).contains(&targets().count()) {
            return problem.help(format!("correct it, {addition}"));
        }
        let mut listed: Vec<&str> = targets().collect();
        listed.sort_unstable();
        let choices = join_with(listed.into_iter().map(quote), "or");
        problem.help(format!("write {choices}, {addition}"))
    }
}

fn leads_to_records(path: &Located<DataPath>, record: &Value) -> Problem {
    let name = &path.value.name;
    let example = record.keys().first().copied().unwrap_or("id");
    Problem::new(format!("`{name}` is a list of records, and a value cannot equal one"), path.span)
        .help(format!("refer to one of their fields, such as `{name}.{example}`"))
}

#[derive(Clone, Copy, PartialEq)]
enum SearchState {
    Unvisited,
    OnPath,
    Finished,
}

/// Returns an error for the first field whose references lead back to that same field. No field of
/// such a cycle defines the values, so a mistake that they share would pass. Tables may still refer
/// to each other, and to themselves, through different fields.
pub(super) fn find_cycle(schemas: &[&Schema]) -> Option<Problem> {
    let mut graph: Map<Vec<&Located<DataPath>>> = Map::default();
    for (path, field) in schemas.iter().flat_map(|schema| schema.fields_by_path()) {
        graph.get_or_insert_with(&path, field.span, Vec::new).extend(&field.references);
    }
    let nodes = graph.entries();
    let mut states = vec![SearchState::Unvisited; nodes.len()];
    for start in 0..nodes.len() {
        if states[start] == SearchState::Finished {
            continue;
        }
        let mut stack = vec![(start, nodes[start].value.iter())];
        while let Some((node, references)) = stack.last_mut() {
            states[*node] = SearchState::OnPath;
            let Some(reference) = references.next() else {
                states[*node] = SearchState::Finished;
                stack.pop();
                continue;
            };
            let Some(next) = graph.index_of(&reference.value.name) else { continue };
            match states[next] {
                SearchState::Unvisited => stack.push((next, nodes[next].value.iter())),
                SearchState::Finished => {}
                SearchState::OnPath => {
                    let cycle =
                        stack.iter().map(|(node, _)| *node).skip_while(|node| *node != next);
                    let names: Vec<&str> = cycle.map(|node| &*nodes[node].key).collect();
                    return Some(cycle_error(&names, reference));
                }
            }
        }
    }
    None
}

fn cycle_error(names: &[&str], last: &Located<DataPath>) -> Problem {
    let message = match names {
        [name] => format!("`{name}` refers to itself, a cycle that every value passes"),
        _ => format!("the references of {} form a cycle", quoted_list(names)),
    };
    Problem::new(message, last.span)
        .help("one field must define the values: remove the `references` of that field")
}
