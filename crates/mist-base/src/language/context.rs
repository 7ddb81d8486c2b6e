//! The mutable state of one group's evaluation.

use super::sink::{PhfTable, Sink, Tracing};
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::filter::FilterRegistry;
use crate::input::{Session, Vfs};
use crate::limits::{Budget, Limits};
use crate::span::Span;

/// What a language needs to load and render one group's templates. Nothing mutable in it is shared
/// with another group.
pub struct RenderContext<'a> {
    pub session: Session,
    pub filters: &'a FilterRegistry,
    pub tracing: Tracing,
    /// The fields that a schema declares, as dotted paths from the top of the data that walk across
    /// lists, such as `items.cost` or `types.*.size`. No warning about untyped data applies to
    /// them.
    pub declared_fields: Vec<String>,
    /// The perfect hash tables that the group's `let` has generated, which any output may print.
    pub phf_tables: Vec<PhfTable>,
    /// The values that expressions had. It stays empty unless `tracing` is [`Tracing::Values`].
    #[cfg(feature = "tool")]
    pub recording: super::recording::ValueRecorder,
}

impl<'a> RenderContext<'a> {
    pub fn new(
        session: Session,
        filters: &'a FilterRegistry,
        tracing: Tracing,
    ) -> RenderContext<'a> {
        let session = Session { is_lenient: tracing == Tracing::Values, ..session };
        RenderContext {
            session,
            filters,
            tracing,
            declared_fields: Vec::new(),
            phf_tables: Vec::new(),
            #[cfg(feature = "tool")]
            recording: super::recording::ValueRecorder::default(),
        }
    }

    pub fn vfs(&mut self) -> &mut Vfs {
        &mut self.session.vfs
    }

    /// Whether outputs record which template and data produced each byte.
    pub fn is_traced(&self) -> bool {
        self.tracing == Tracing::On
    }

    pub fn limits(&self) -> Limits {
        self.session.limits
    }

    /// Creates the budget of steps and calls for one evaluation.
    pub fn budget(&self) -> Budget {
        Budget::new(self.limits()).with_data_size(self.session.memory_bytes)
    }

    /// Appends a finished output to `sinks`, and counts it against the memory limit, because all of
    /// a group's outputs stay in memory until they are written.
    pub fn push_output(&mut self, sink: Sink, sinks: &mut Vec<Sink>, at: Span) -> Result<()> {
        self.session.reserve_memory(sink.len(), at)?;
        sinks.push(sink);
        Ok(())
    }

    /// Creates an empty sink with this group's size limit and tracing mode.
    pub fn sink(&self) -> Sink {
        Sink::new(&self.session.limits, self.tracing)
    }

    pub fn warn(&mut self, problem: Problem) {
        self.session.warn(problem);
    }

    pub fn report(&mut self, problem: Problem) {
        self.session.report(problem);
    }

    /// Fails with the last error that was reported, if there is one.
    pub fn stop_on_error(&mut self) -> Result<()> {
        self.session.problems.stop_on_error()
    }

    /// Assigns `kind` to every reported problem that has no kind yet.
    pub fn set_default_kind(&mut self, kind: DiagnosticKind) {
        self.session.problems.set_default_kind(kind);
    }
}
