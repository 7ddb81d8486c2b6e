//! What one group's evaluation works with. Nothing in it is shared with another group's.

use super::Sink;
use super::filter::Filters;
use crate::diagnostic::{Budget, DiagnosticKind, Limits, Problem, Result, Span};
use crate::source::Sources;

pub(crate) struct Context<'a> {
    pub sources: Sources,
    pub filters: &'a Filters,
    /// Whether sinks record the source of each byte.
    pub trace: bool,
}

impl Context<'_> {
    pub(crate) fn limits(&self) -> Limits {
        self.sources.limits
    }

    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.limits()).for_data_of(self.sources.memory_bytes)
    }

    /// Adds a finished output to those of the group, which are all held until they are written.
    pub(crate) fn keep(&mut self, sink: Sink, sinks: &mut Vec<Sink>, at: Span) -> Result<()> {
        self.sources.take_memory(sink.len(), at)?;
        sinks.push(sink);
        Ok(())
    }

    pub(crate) fn sink(&self) -> Sink {
        Sink::new(&self.sources.limits, self.trace)
    }

    pub(crate) fn warn(&mut self, problem: Problem) {
        self.sources.warn(problem);
    }

    /// Stops a stage that has noted errors, with the last of them.
    pub(crate) fn stop_on_error(&mut self) -> Result<()> {
        let problems = &mut self.sources.problems;
        match problems.iter().rposition(Problem::is_error) {
            Some(last) => Err(problems.remove(last)),
            None => Ok(()),
        }
    }

    /// Gives `kind` to the problems so far that have none.
    pub(crate) fn classify(&mut self, kind: DiagnosticKind) {
        let problems = std::mem::take(&mut self.sources.problems);
        for problem in problems {
            self.sources.problems.push(problem.or_kind(kind));
        }
    }
}
