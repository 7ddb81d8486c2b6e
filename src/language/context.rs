//! What every stage of a run works with.

use crate::diagnostic::{Diagnostic, Limits, Problem};
use crate::language::Sink;
use crate::language::filter::Filters;
use crate::source::Sources;

pub struct Context<'a> {
    pub sources: Sources,
    pub filters: &'a Filters,
    /// Whether sinks record the source of each byte.
    pub trace: bool,
    /// Warnings, and errors after which it was worth going on to find more.
    pub problems: Vec<Problem>,
}

impl<'a> Context<'a> {
    pub fn new(sources: Sources, filters: &'a Filters) -> Context<'a> {
        Context { sources, filters, trace: false, problems: Vec::new() }
    }

    pub fn limits(&self) -> Limits {
        self.sources.limits
    }

    pub fn sink(&self) -> Sink {
        Sink::new(&self.sources.limits, self.trace)
    }

    pub fn warn(&mut self, problem: Problem) {
        self.problems.push(problem.warning());
    }

    /// Stops a stage that has noted errors, with the last of them.
    pub fn stop_on_error(&mut self) -> Result<(), Problem> {
        match self.problems.iter().rposition(Problem::is_error) {
            Some(last) => Err(self.problems.remove(last)),
            None => Ok(()),
        }
    }

    /// The problems since the last call.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        self.problems.append(&mut self.sources.warnings);
        self.problems.drain(..).map(|problem| problem.resolve(&self.sources.files)).collect()
    }
}
