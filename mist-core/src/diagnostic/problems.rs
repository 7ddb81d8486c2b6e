//! The problems that a piece of work has found so far.

use super::{DiagnosticKind, Problem, Result};

/// Warnings, and errors after which it was worth going on to find more, in the order found.
#[derive(Default)]
pub(crate) struct Problems(Vec<Problem>);

impl Problems {
    pub(crate) fn push(&mut self, problem: Problem) {
        self.0.push(problem);
    }

    pub(crate) fn extend(&mut self, problems: impl IntoIterator<Item = Problem>) {
        for problem in problems {
            self.push(problem);
        }
    }

    pub(crate) fn all(&self) -> &[Problem] {
        &self.0
    }

    pub(crate) fn take(&mut self) -> Vec<Problem> {
        std::mem::take(&mut self.0)
    }

    pub(crate) fn has_error(&self) -> bool {
        self.0.iter().any(Problem::is_error)
    }

    /// Stops a stage that has noted errors, with the last of them.
    pub(crate) fn stop_on_error(&mut self) -> Result<()> {
        match self.0.iter().rposition(Problem::is_error) {
            Some(last) => Err(self.0.remove(last)),
            None => Ok(()),
        }
    }

    /// Gives `kind` to those that have none.
    pub(crate) fn classify(&mut self, kind: DiagnosticKind) {
        for problem in self.take() {
            self.push(problem.or_kind(kind));
        }
    }
}
