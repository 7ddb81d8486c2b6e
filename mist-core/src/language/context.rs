//! What one group's evaluation works with. Nothing in it is shared with another group's.

use super::filter::Filters;
use super::{Sink, Tracing};
use crate::diagnostic::{Budget, DiagnosticKind, Limits, Problem, Result, Span};
use crate::source::{Session, Sources};

pub(crate) struct Context<'a> {
    pub session: Session,
    pub filters: &'a Filters,
    pub tracing: Tracing,
    /// It is filled only for [`Tracing::Values`].
    #[cfg(feature = "tool")]
    pub recording: super::Recording,
}

impl<'a> Context<'a> {
    pub(crate) fn new(session: Session, filters: &'a Filters, tracing: Tracing) -> Context<'a> {
        let session = Session { is_lenient: tracing == Tracing::Values, ..session };
        Context {
            session,
            filters,
            tracing,
            #[cfg(feature = "tool")]
            recording: super::Recording::default(),
        }
    }

    pub(crate) fn sources(&mut self) -> &mut Sources {
        &mut self.session.sources
    }

    pub(crate) fn is_traced(&self) -> bool {
        self.tracing == Tracing::On
    }

    pub(crate) fn limits(&self) -> Limits {
        self.session.limits
    }

    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.limits()).for_data_of(self.session.memory_bytes)
    }

    /// Adds a finished output to those of the group, which are all held until they are written.
    pub(crate) fn keep(&mut self, sink: Sink, sinks: &mut Vec<Sink>, at: Span) -> Result<()> {
        self.session.take_memory(sink.len(), at)?;
        sinks.push(sink);
        Ok(())
    }

    pub(crate) fn sink(&self) -> Sink {
        Sink::new(&self.session.limits, self.tracing)
    }

    pub(crate) fn warn(&mut self, problem: Problem) {
        self.session.warn(problem);
    }

    pub(crate) fn report(&mut self, problem: Problem) {
        self.session.report(problem);
    }

    pub(crate) fn stop_on_error(&mut self) -> Result<()> {
        self.session.problems.stop_on_error()
    }

    /// Gives `kind` to the problems so far that have none.
    pub(crate) fn classify(&mut self, kind: DiagnosticKind) {
        self.session.problems.classify(kind);
    }
}
