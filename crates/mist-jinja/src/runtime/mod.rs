//! What values can do, within the limits: the operators, printing, and reading their parts.

mod access;
mod arithmetic;
mod braces;
mod builder;
mod change;
mod characters;
mod compare;
mod field;
mod keys;
mod percent;
mod places;
#[cfg(feature = "tool")]
mod record;
mod relations;
mod show;
mod stored;
mod undefined;

pub(super) use builder::Builder;
pub(super) use show::{Escape, describe, python_fraction};

use super::value::{Changes, Value, memory};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::language::{PhfTable, Tracing, UndefinedPolicy};
use mist_base::limits::{Limit, Limits, check_cancelled};
use mist_base::span::Span;
use mist_base::value::Value as Data;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// One operator, attribute or tag takes one fuel. A step of the other languages does more.
const FUEL_A_STEP: u64 = 10;
/// Enough to sort, group and print every value of the data several times.
const FUEL_A_VALUE: u64 = 600;
/// Memory and cancellation are looked at after so much fuel.
const FUEL_A_CHECK: usize = 1024;
const MOST_WARNINGS: usize = 100;

/// What the keys of a group decide about values.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules {
    pub missing: UndefinedPolicy,
    pub is_jinja2: bool,
    /// In `let`, whose data other groups share.
    pub is_data_fixed: bool,
}

/// The making of one output, or of one entry of `let`.
pub(crate) struct Run {
    pub session: RefCell<Session>,
    pub limits: Limits,
    pub rules: Rules,
    pub is_traced: bool,
    pub is_watching: bool,
    #[cfg(feature = "tool")]
    pub recording: RefCell<mist_base::language::Recording>,
    /// The perfect hash tables that this run has generated.
    pub phf_tables: RefCell<Vec<PhfTable>>,
    pub escape: Cell<Escape>,
    pub changes: Rc<Changes>,
    /// The tables whose keys are names, of which later ones win.
    pub records: RefCell<Vec<Data>>,
    fuel: Cell<u64>,
    since_check: Cell<usize>,
    /// What this thread had counted before the run.
    earlier_bytes: usize,
    /// What `let` has made data of, which outlives the run.
    stored_bytes: Cell<usize>,
    warned: RefCell<Vec<(Span, Span, String)>>,
    alignments: places::Alignments,
    indexes: characters::Indexes,
    looped: change::Looped,
}

impl Run {
    pub(crate) fn new(
        session: Session,
        rules: Rules,
        values_of_data: u64,
        tracing: Tracing,
    ) -> Run {
        let limits = session.limits;
        Run {
            session: RefCell::new(session),
            limits,
            rules,
            is_traced: tracing == Tracing::On,
            is_watching: tracing == Tracing::Values,
            #[cfg(feature = "tool")]
            recording: RefCell::default(),
            stored_bytes: Cell::new(0),
            phf_tables: RefCell::default(),
            escape: Cell::new(Escape::Off),
            changes: Rc::default(),
            records: RefCell::default(),
            fuel: Cell::new(Run::fuel_for(&limits, values_of_data)),
            since_check: Cell::new(0),
            earlier_bytes: memory::live_bytes(),
            warned: RefCell::default(),
            alignments: Default::default(),
            indexes: Default::default(),
            looped: Default::default(),
        }
    }

    pub(crate) fn fuel_for(limits: &Limits, values_of_data: u64) -> u64 {
        let steps = (limits.get(Limit::Steps) as u64).saturating_mul(FUEL_A_STEP);
        steps.saturating_add(values_of_data.saturating_mul(FUEL_A_VALUE))
    }

    pub(crate) fn finish(self) -> Session {
        self.changes.clear();
        memory::take_moved();
        self.session.into_inner()
    }

    #[inline]
    pub(crate) fn spend(&self, fuel: usize) -> Result<()> {
        let spent = self.since_check.get() + fuel;
        self.since_check.set(spent);
        if spent < FUEL_A_CHECK { Ok(()) } else { self.check() }
    }

    /// For cloning so many items.
    pub(crate) fn spend_on_items(&self, count: usize) -> Result<()> {
        if count > FUEL_A_CHECK {
            self.reserve(count.saturating_mul(size_of::<Value>()))?;
        }
        self.spend(count / 4)
    }

    /// For going through so many bytes one by one.
    pub(crate) fn spend_on_text(&self, bytes: usize) -> Result<()> {
        self.spend(bytes / 16)
    }

    /// For a search in so many bytes.
    pub(crate) fn spend_on_search(&self, bytes: usize) -> Result<()> {
        self.spend(bytes / 64)
    }

    /// Settles what has been spent since the last check.
    #[cold]
    pub(crate) fn check(&self) -> Result<()> {
        let spent = self.since_check.take() + memory::take_moved() / 4;
        let Some(left) = self.fuel.get().checked_sub(spent as u64) else {
            let what = "this takes too many evaluation steps";
            return Err(self.limits.exceeded(Limit::Steps, what, Span::NONE));
        };
        self.fuel.set(left);
        check_cancelled(Span::NONE)?;
        self.reserve(0)
    }

    /// Fails if so many bytes more would pass `memory-bytes`.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<()> {
        let made =
            memory::live_bytes().saturating_sub(self.earlier_bytes) + self.stored_bytes.get();
        let all = self.session.borrow().memory_bytes.saturating_add(made).saturating_add(bytes);
        if all > self.limits.get(Limit::MemoryBytes) {
            let what = "the values that this makes would take too much memory";
            return Err(self.limits.exceeded(Limit::MemoryBytes, what, Span::NONE));
        }
        Ok(())
    }

    /// For data that is made of values.
    fn keep_stored(&self, bytes: usize) -> Result<()> {
        if self.rules.is_data_fixed {
            self.stored_bytes.set(self.stored_bytes.get() + bytes);
        }
        self.spend_on_search(bytes)
    }

    /// For a list or table that is about to be walked, `depth` levels within others.
    pub(crate) fn descend(&self, depth: usize) -> Result<()> {
        self.limits.nest(depth, Span::NONE)?;
        self.spend(1)
    }

    /// Gives a warning, unless it has been given for this place and this data.
    pub(crate) fn warn(&self, problem: Problem, data: Span) {
        self.warn_as((problem.span(), data, problem.message().to_owned()), problem);
    }

    /// Gives a warning, of which each place has at most one.
    pub(crate) fn warn_once(&self, problem: Problem) {
        self.warn_as((problem.span(), Span::NONE, String::new()), problem);
    }

    pub(crate) fn has_warned(&self, at: Span) -> bool {
        let warned = self.warned.borrow();
        !warned.is_empty() && warned.contains(&(at, Span::NONE, String::new()))
    }

    fn warn_as(&self, key: (Span, Span, String), problem: Problem) {
        let mut warned = self.warned.borrow_mut();
        if warned.len() > MOST_WARNINGS || warned.contains(&key) {
            return;
        }
        warned.push(key);
        let rest = || Problem::new("there are more warnings, which are not shown", problem.span());
        let problem = if warned.len() > MOST_WARNINGS { rest() } else { problem };
        self.session.borrow_mut().warn(problem);
    }
}

/// An error whose place the evaluator adds.
pub(crate) fn refusal(message: impl Into<String>) -> Problem {
    Problem::new(message, Span::NONE)
}

/// The same, about a value.
pub(crate) fn refusal_of(message: String, value: &Value) -> Problem {
    refusal(message).note("the value is here", value.place)
}
