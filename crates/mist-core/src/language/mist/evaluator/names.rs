//! Noticing names that are mistyped, or that do not mean what they seem to.

use super::Evaluator;
use crate::language::mist::COMPUTE_WITH_LET;
use crate::language::mist::settings::Undefined;
use crate::language::mist::syntax::{Condition, NameId, Placeholder};
use mist_base::diagnostic::{DiagnosticKind, Problem};
use mist_base::span::Span;

/// Each search for the nearest name looks at all names.
const MOST_SUGGESTIONS: usize = 100;

impl Evaluator<'_> {
    pub(super) fn exists(&self, id: NameId) -> bool {
        self.group.name(id).template.is_some() || self.is_in_data(id)
    }

    fn is_in_data(&self, id: NameId) -> bool {
        let path = &self.group.name(id).path;
        self.scope.is_defined_by_entries(path).unwrap_or_else(|| path.is_defined(self.known, 0))
    }

    /// Whether this is the first time that the placeholder is checked.
    fn is_unchecked(&mut self, at: &Placeholder) -> bool {
        !std::mem::replace(&mut self.checked[self.group.names.len() + at.id], true)
    }

    pub(super) fn check_condition(&mut self, condition: &Condition) {
        let tested = &condition.tested;
        if !condition.is_spaced || self.undefined == Undefined::Allow {
            return;
        }
        if self.is_unchecked(tested) && !self.exists(tested.name) {
            let name = &self.group.name(tested.name).path.name;
            let message = format!("`{name}` is read as one name, which nothing has");
            self.problems
                .push(Problem::new(message, tested.span).help(COMPUTE_WITH_LET).into_warning());
        }
    }

    pub(super) fn check_count(&mut self, at: &Placeholder) {
        let path = &self.group.name(at.name).path;
        let is_table = self.scope.exactly(path).is_some_and(|value| value.as_table().is_some());
        if is_table && self.scope.position(path).is_none() && self.is_unchecked(at) {
            let name = &path.name;
            let problem = Problem::new(format!("`{name}` is a table, which counts as 1"), at.span);
            let help =
                format!("to count its entries, write `{name}.key : entries({name}) : count`");
            self.problems.push(problem.help(help).into_warning());
        }
    }

    pub(super) fn check_defined(&mut self, id: NameId, at: Span) {
        if self.testing || self.checked.as_slice()[id] || self.undefined == Undefined::Allow {
            return;
        }
        self.checked[id] = true;
        let path = &self.group.name(id).path;
        if self.is_in_data(id) {
            return;
        }
        let problem =
            Problem::new(format!("`{}` is neither a template nor a parameter", path.name), at)
                .or_kind(DiagnosticKind::Undefined);
        let is_early = self.problems.len() < MOST_SUGGESTIONS;
        let near = is_early.then(|| path.closest_match(self.known, &self.group.template_names()));
        let problem = match near.flatten() {
            Some(near) => problem.did_you_mean(&path.name, &near),
            None => problem
                .help("if it may be missing, test it with `if`, or set `undefined = \"allow\"`"),
        };
        self.problems.push(if self.undefined == Undefined::Warn {
            problem.into_warning()
        } else {
            problem
        });
    }
}
