//! What MiniJinja's callbacks share with the code that runs it. They cannot borrow.

use super::library::Library;
use super::notes::{Notes, Place};
use crate::diagnostic::{Limits, Problem, Span};
use crate::language::filter::Filters;
use crate::source::Session as Sources;
use minijinja::{Error, ErrorKind, Value};
use regex_lite::Regex;
use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) const MOST_WARNINGS: usize = 100;

pub(crate) struct Session {
    pub limits: Limits,
    pub filters: Filters,
    is_noting: AtomicBool,
    state: Mutex<State>,
}

pub(crate) struct State {
    pub library: Library,
    /// Lent by the context for as long as MiniJinja runs.
    pub sources: Sources,
    pub patterns: HashMap<String, Arc<Regex>>,
    pub run: Run,
}

/// What starts afresh with each run.
#[derive(Default)]
pub(crate) struct Run {
    pub is_noting: bool,
    pub notes: Notes,
    pub warnings: Vec<Warning>,
    /// The warning that is to be an error, as only an error tells its place.
    pub stop_at_warning: Option<usize>,
    /// The fuel that the latest expression took.
    pub spent: u64,
    /// How many expressions of `apply` and `sort_by` are under way.
    pub expressions: usize,
    /// How many values in namespaces have been checked for their depth.
    pub checked: u64,
    /// For each assignment to a namespace, the turns until its next check.
    pub skips: HashMap<usize, u64>,
}

pub(crate) struct Warning {
    pub problem: Problem,
    pub data: Span,
    pub template: String,
    /// The filter or function that gave it.
    pub word: String,
}

impl Session {
    pub(crate) fn new(library: Library, limits: Limits, filters: Filters) -> Session {
        let sources = Sources::new(crate::source::Sources::new(None, Vec::new()));
        let state = State { library, sources, patterns: HashMap::new(), run: Run::default() };
        Session { limits, filters, is_noting: AtomicBool::new(false), state: Mutex::new(state) }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn start(&self, run: Run) {
        self.is_noting.store(run.is_noting, Ordering::Relaxed);
        self.state().run = run;
    }

    pub(crate) fn is_noting(&self) -> bool {
        self.is_noting.load(Ordering::Relaxed)
    }

    /// Where the data has `value`, as far as this run can tell.
    pub(crate) fn place(&self, value: &Value) -> Option<Place> {
        match super::data::original(value) {
            Some(original) => Some(Place::exact(original.span)),
            None if self.is_noting() => self.state().run.notes.place(value),
            None => None,
        }
    }

    pub(crate) fn span(&self, value: &Value) -> Span {
        self.place(value).map_or(Span::NONE, |place| place.span)
    }

    pub(crate) fn warn(&self, warning: Warning) -> Result<(), Error> {
        let run = &mut self.state().run;
        let is_same = |known: &Warning| {
            known.data == warning.data && known.problem.message() == warning.problem.message()
        };
        if run.warnings.len() > MOST_WARNINGS || run.warnings.iter().any(is_same) {
            return Ok(());
        }
        if run.stop_at_warning == Some(run.warnings.len()) {
            return Err(warning.problem.into());
        }
        run.warnings.push(warning);
        Ok(())
    }
}

/// One of our own errors on its way through MiniJinja, which adds the template's place.
pub(crate) struct Fault(pub Problem);

impl Fault {
    pub(crate) fn within(error: &Error) -> Option<&Problem> {
        let mut cause: &dyn std::error::Error = error;
        loop {
            cause = cause.source()?;
            if let Some(Fault(problem)) = cause.downcast_ref() {
                return Some(problem);
            }
        }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Error {
        Error::from(ErrorKind::InvalidOperation).with_source(Fault(problem))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.message())
    }
}

impl fmt::Debug for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Fault {}
