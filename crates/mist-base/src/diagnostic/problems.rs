//! The problems that a piece of work has found so far.

use super::kind::DiagnosticKind;
use super::problem::{Problem, Result};

/// Warnings, and errors after which it was worth going on to find more, in the order found.
#[derive(Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    pub fn push(&mut self, problem: Problem) {
        self.0.push(problem);
    }

    pub fn extend(&mut self, problems: impl IntoIterator<Item = Problem>) {
        for problem in problems {
            self.push(problem);
        }
    }

    pub fn all(&self) -> &[Problem] {
        &self.0
    }

    pub fn take(&mut self) -> Vec<Problem> {
        std::mem::take(&mut self.0)
    }

    pub fn has_error(&self) -> bool {
        self.0.iter().any(Problem::is_error)
    }

    /// Stops a stage that has noted errors, with the last of them.
    pub fn stop_on_error(&mut self) -> Result<()> {
        match self.0.iter().rposition(Problem::is_error) {
            Some(last) => Err(self.0.remove(last)),
            None => Ok(()),
        }
    }

    /// Gives `kind` to those that have none.
    pub fn classify(&mut self, kind: DiagnosticKind) {
        for problem in self.take() {
            self.push(problem.or_kind(kind));
        }
    }
}
