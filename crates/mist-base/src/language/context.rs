//! What one group's evaluation works with. Nothing in it is shared with another group's.

use super::sink::{PhfTable, Sink, Tracing};
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::filter::Filters;
use crate::input::{Session, Vfs};
use crate::limits::{Budget, Limits};
use crate::span::Span;

pub struct Context<'a> {
    pub session: Session,
    pub filters: &'a Filters,
    pub tracing: Tracing,
    /// The perfect hash tables that `let` has generated, which any output may print.
    pub phf_tables: Vec<PhfTable>,
    /// It is filled only for [`Tracing::Values`].
    #[cfg(feature = "tool")]
    pub recording: super::recording::Recording,
}

impl<'a> Context<'a> {
    pub fn new(session: Session, filters: &'a Filters, tracing: Tracing) -> Context<'a> {
        let session = Session { is_lenient: tracing == Tracing::Values, ..session };
        Context {
            session,
            filters,
            tracing,
            phf_tables: Vec::new(),
            #[cfg(feature = "tool")]
            recording: super::recording::Recording::default(),
        }
    }

    pub fn vfs(&mut self) -> &mut Vfs {
        &mut self.session.vfs
    }

    pub fn is_traced(&self) -> bool {
        self.tracing == Tracing::On
    }

    pub fn limits(&self) -> Limits {
        self.session.limits
    }

    pub fn budget(&self) -> Budget {
        Budget::new(self.limits()).for_data_of(self.session.memory_bytes)
    }

    /// Adds a finished output to those of the group, which are all held until they are written.
    pub fn keep(&mut self, sink: Sink, sinks: &mut Vec<Sink>, at: Span) -> Result<()> {
        self.session.take_memory(sink.len(), at)?;
        sinks.push(sink);
        Ok(())
    }

    pub fn sink(&self) -> Sink {
        Sink::new(&self.session.limits, self.tracing)
    }

    pub fn warn(&mut self, problem: Problem) {
        self.session.warn(problem);
    }

    pub fn report(&mut self, problem: Problem) {
        self.session.report(problem);
    }

    pub fn stop_on_error(&mut self) -> Result<()> {
        self.session.problems.stop_on_error()
    }

    /// Gives `kind` to the problems so far that have none.
    pub fn classify(&mut self, kind: DiagnosticKind) {
        self.session.problems.classify(kind);
    }
}
