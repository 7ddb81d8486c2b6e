//! The state of one run, and its accounting of fuel, memory and warnings.

use super::usage::RunUsage;
use crate::data_size::MeasuredData;
use crate::value::memory::{self, MemoryCharge};
use crate::value::{DataCopies, JinjaString, JinjaValue};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::language::{PhfTable, Tracing, UndefinedPolicy};
use mist_base::limits::{Limit, Limits, check_cancelled};
use mist_base::span::Span;
use mist_base::value::Value;
use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

/// The fuel that one step of the step limit is worth. An operator, attribute or tag costs one fuel,
/// which is less work than a step of the other languages.
const FUEL_PER_STEP: u64 = 10;
/// The extra fuel for each value of the data: enough to sort, group and print all of it several
/// times.
const FUEL_PER_DATA_VALUE: u64 = 600;
/// The limits and cancellation are checked each time this much fuel has been spent.
const FUEL_BETWEEN_CHECKS: usize = 1024;
/// A run shows at most this many warnings, and this many errors that a template reports.
const MAX_REPORTED_PROBLEMS: usize = 100;
/// Searching this many bytes for a substring costs one fuel.
const SEARCHED_BYTES_PER_FUEL: usize = 256;

/// The settings of a group that change how values behave.
#[derive(Clone, Copy, Default)]
pub(crate) struct ValueRules {
    pub undefined_policy: UndefinedPolicy,
    pub is_jinja2: bool,
    /// Whether changing the data is an error. It is in `let`, whose data other groups share.
    pub is_data_read_only: bool,
}

/// The escaping that `autoescape` applies to printed values.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AutoEscape {
    Off,
    Html,
    Json,
}

/// The state of one run, which renders one output or evaluates one `let` entry. It counts fuel and
/// memory against the limits, and collects warnings.
pub(crate) struct Runtime {
    pub session: RefCell<Session>,
    pub limits: Limits,
    pub rules: ValueRules,
    /// Whether strings record which template and data each of their pieces came from.
    pub is_traced: bool,
    /// Whether the values of expressions are recorded for an editor.
    pub is_recording: bool,
    #[cfg(feature = "tool")]
    pub recording: RefCell<mist_base::language::ValueRecorder>,
    /// The perfect hash tables that this run has generated.
    pub phf_tables: RefCell<Vec<PhfTable>>,
    pub auto_escape: Cell<AutoEscape>,
    pub data_copies: Rc<DataCopies>,
    /// The tables of the data whose keys are visible as variables. Later tables hide earlier ones.
    pub data_scopes: RefCell<Vec<Value>>,
    /// What the run has read and called, which is complete only in `let`. Whatever reads the
    /// outermost of `data_scopes` must record that here.
    pub usage: RefCell<RunUsage>,
    /// The data whose size raises the step limit.
    whole_data: Rc<MeasuredData>,
    /// The fuel that was spent up to the last check of the limits.
    spent_fuel: Cell<u64>,
    peak_bytes: Cell<usize>,
    fuel_since_check: Cell<usize>,
    /// The memory that was charged on this thread before the run began, and so is not the run's.
    baseline_bytes: usize,
    /// The bytes of the values that `let` has converted to data, which outlive the run.
    stored_bytes: Cell<usize>,
    /// The span, data span and message of each warning so far, to suppress repeats.
    reported_warnings: RefCell<Vec<(Span, Span, String)>>,
    /// The same for each error that the template has reported with `error`.
    reported_errors: RefCell<Vec<(Span, Span, String)>>,
    pub(super) alignments: AlignmentCache,
    pub(super) piece_alignments: PieceAlignmentCache,
    pub(super) char_indexes: CharIndexCache,
    pub(super) iterated_tables: IteratedTables,
    pub(super) heights: Heights,
    pub(super) links: LinkCache,
    /// In a traced run, the spans of the lists and tables whose length has been taken.
    pub(super) counted: RefCell<HashSet<Span>>,
    /// In a traced run, the span of the item of the innermost loop whose item has one.
    pub loop_record: Cell<Span>,
}

/// The file ID of each link between spans so far, by the file that was linked and the related span.
/// It keeps a lookup that is repeated in a loop from taking more memory each time.
#[derive(Default)]
pub(super) struct LinkCache(pub RefCell<HashMap<(u32, Span), u32>>);

/// What the check for cycles remembers, besides the heights that lists and tables store themselves.
#[derive(Default)]
pub(super) struct Heights {
    /// The heights of the data's lists and tables, by their identity.
    pub(super) of_data: RefCell<HashMap<usize, i64>>,
    /// How many times all heights have been discarded.
    pub(super) generation: Cell<u32>,
}

/// The identity of each table that a loop is iterating over, with the span of that loop.
#[derive(Default)]
pub(super) struct IteratedTables(pub RefCell<Vec<(usize, Span)>>);

/// A range of a string that appears unchanged in its data file.
pub(super) struct VerbatimRange {
    pub(super) in_string: Range<usize>,
    pub(super) file_start: usize,
}

/// Caches which ranges of a string appear unchanged in its data file, by the string's address. Each
/// entry keeps its string alive, so that the address cannot be reused.
#[derive(Default)]
pub(super) struct AlignmentCache(pub RefCell<HashMap<usize, (JinjaString, Vec<VerbatimRange>)>>);

/// Caches the same for the pieces of joined strings, by the span and the length of a piece. It
/// keeps no string alive, since that could then no longer grow in place.
#[derive(Default)]
pub(super) struct PieceAlignmentCache(pub RefCell<HashMap<(Span, usize), Vec<VerbatimRange>>>);

/// Maps character indexes to byte offsets in one long string, so that indexing it in a loop is not
/// quadratic.
pub(super) struct CharIndex {
    /// The indexed string. It is kept alive because the cache finds it by its address, which
    /// another allocation could reuse.
    pub(super) string: JinjaString,
    pub(super) char_count: usize,
    /// The byte offset of every `CHAR_INDEX_STRIDE`th character. This is empty for an ASCII
    /// string.
    pub(super) offsets: Vec<usize>,
}

/// The character indexes of recently used strings, with the most recent last.
#[derive(Default)]
pub(super) struct CharIndexCache(pub RefCell<Vec<Rc<CharIndex>>>);

impl Runtime {
    pub(crate) fn new(
        session: Session,
        rules: ValueRules,
        whole_data: Rc<MeasuredData>,
        tracing: Tracing,
    ) -> Runtime {
        let limits = session.limits;
        Runtime {
            session: RefCell::new(session),
            limits,
            rules,
            is_traced: tracing == Tracing::On,
            is_recording: tracing == Tracing::Values,
            #[cfg(feature = "tool")]
            recording: RefCell::default(),
            stored_bytes: Cell::new(0),
            phf_tables: RefCell::default(),
            auto_escape: Cell::new(AutoEscape::Off),
            data_copies: Rc::default(),
            data_scopes: RefCell::default(),
            usage: RefCell::default(),
            whole_data,
            spent_fuel: Cell::new(0),
            peak_bytes: Cell::new(0),
            fuel_since_check: Cell::new(0),
            baseline_bytes: memory::live_bytes(),
            reported_warnings: RefCell::default(),
            reported_errors: RefCell::default(),
            alignments: Default::default(),
            piece_alignments: Default::default(),
            char_indexes: Default::default(),
            iterated_tables: Default::default(),
            heights: Default::default(),
            links: Default::default(),
            counted: Default::default(),
            loop_record: Cell::new(Span::NONE),
        }
    }

    /// Returns the fuel that a run may spend, which grows with the amount of data.
    pub(crate) fn total_fuel(limits: &Limits, data_value_count: u64) -> u64 {
        let steps = (limits.get(Limit::Steps) as u64).saturating_mul(FUEL_PER_STEP);
        steps.saturating_add(data_value_count.saturating_mul(FUEL_PER_DATA_VALUE))
    }

    /// Returns what the run has read, called and spent.
    pub(crate) fn take_usage(&self) -> RunUsage {
        RunUsage {
            fuel: self.spent_fuel.get(),
            peak_bytes: self.peak_bytes.get(),
            ..self.usage.take()
        }
    }

    /// Ends the run, and returns the session that it has used.
    pub(crate) fn finish(self) -> Session {
        self.data_copies.clear();
        memory::take_recorded_work();
        self.session.into_inner()
    }

    /// Spends `fuel`, and checks the limits if enough has been spent since the last check.
    #[inline]
    pub(crate) fn spend(&self, fuel: usize) -> Result<()> {
        let spent = self.fuel_since_check.get() + fuel;
        self.fuel_since_check.set(spent);
        if spent < FUEL_BETWEEN_CHECKS { Ok(()) } else { self.check_limits() }
    }

    /// Spends the fuel for cloning `count` items, and checks that many of them fit in memory.
    pub(crate) fn spend_on_items(&self, count: usize) -> Result<()> {
        if count > FUEL_BETWEEN_CHECKS {
            self.check_memory(count.saturating_mul(size_of::<JinjaValue>()))?;
        }
        self.spend(count / 4)
    }

    /// Adds to `charge` the memory of `count` values in a temporary `Vec`, after checking that they
    /// fit. Without a charge, each of several temporaries could take all that the limit allows.
    pub(crate) fn reserve_items(&self, charge: &MemoryCharge, count: usize) -> Result<()> {
        if count > FUEL_BETWEEN_CHECKS {
            let bytes = count.saturating_mul(size_of::<JinjaValue>());
            self.check_memory(bytes)?;
            charge.add(bytes);
        }
        Ok(())
    }

    /// Appends `item` to `items`, a temporary of unknown length whose growth is added to `charge`.
    #[inline]
    pub(crate) fn push_item(
        &self,
        items: &mut Vec<JinjaValue>,
        charge: &MemoryCharge,
        item: JinjaValue,
    ) -> Result<()> {
        if items.len() == items.capacity() {
            self.reserve_items(charge, items.len())?;
        }
        items.push(item);
        Ok(())
    }

    /// Spends the fuel for processing `bytes` bytes one by one.
    pub(crate) fn spend_on_bytes(&self, bytes: usize) -> Result<()> {
        self.spend(bytes / 16)
    }

    /// Spends the fuel for searching `bytes` bytes for a substring, which skips most of them.
    pub(crate) fn spend_on_substring_search(&self, bytes: usize) -> Result<()> {
        self.spend(bytes / SEARCHED_BYTES_PER_FUEL)
    }

    /// Spends the fuel for a quick pass over `bytes` bytes, such as hashing or splitting them.
    pub(crate) fn spend_on_search(&self, bytes: usize) -> Result<()> {
        self.spend(bytes / 64)
    }

    /// Deducts the fuel spent since the last check. Fails if the step or memory limit is exceeded,
    /// or if the run was cancelled.
    #[cold]
    pub(crate) fn check_limits(&self) -> Result<()> {
        let spent = self.fuel_since_check.take() + memory::take_recorded_work() / 4;
        let spent = self.spent_fuel.get().saturating_add(spent as u64);
        if spent > Runtime::total_fuel(&self.limits, 0)
            && spent > Runtime::total_fuel(&self.limits, self.whole_data.size().in_memory)
        {
            let what = "this takes too many evaluation steps";
            return Err(self.limits.exceeded(Limit::Steps, what, Span::NONE));
        }
        self.spent_fuel.set(spent);
        check_cancelled(Span::NONE)?;
        self.check_memory(0)
    }

    /// Fails if allocating `bytes` more would exceed the limit `memory-bytes`.
    pub(crate) fn check_memory(&self, bytes: usize) -> Result<()> {
        let allocated =
            memory::live_bytes().saturating_sub(self.baseline_bytes) + self.stored_bytes.get();
        let own = allocated.saturating_add(bytes);
        self.peak_bytes.set(self.peak_bytes.get().max(own));
        let all = self.session.borrow().memory_bytes.saturating_add(own);
        if all > self.limits.get(Limit::MemoryBytes) {
            let what = "the values that this makes would take too much memory";
            return Err(self.limits.exceeded(Limit::MemoryBytes, what, Span::NONE));
        }
        Ok(())
    }

    /// Charges fuel, and in `let` also memory, for a value of `bytes` that is converted to data.
    pub(super) fn charge_stored_bytes(&self, bytes: usize) -> Result<()> {
        if self.rules.is_data_read_only {
            self.stored_bytes.set(self.stored_bytes.get() + bytes + memory::SHARED_OVERHEAD);
        }
        self.spend_on_search(bytes)
    }

    /// Checks the nesting limit and spends fuel before traversing a list or table that is `depth`
    /// levels deep.
    pub(crate) fn descend(&self, depth: usize) -> Result<()> {
        self.limits.check_nesting(depth, Span::NONE)?;
        self.spend(1)
    }

    /// Reports an error that lets the run go on, and fails it at the end. The same message for the
    /// same template span and `data` span is reported once.
    pub(crate) fn report_error(&self, problem: Problem, data: Span) {
        let key = (problem.span(), data, problem.message().to_owned());
        let mut reported = self.reported_errors.borrow_mut();
        if reported.len() > MAX_REPORTED_PROBLEMS || reported.contains(&key) {
            return;
        }
        reported.push(key);
        let rest = || Problem::new("there are more errors, which are not shown", problem.span());
        let problem = if reported.len() > MAX_REPORTED_PROBLEMS { rest() } else { problem };
        self.session.borrow_mut().report(problem);
    }

    /// Reports a warning, unless the same message was reported for the same template span and
    /// `data` span.
    pub(crate) fn warn(&self, problem: Problem, data: Span) {
        self.warn_with_key((problem.span(), data, problem.message().to_owned()), problem);
    }

    /// Reports a warning, unless this method has already reported one at the same span.
    pub(crate) fn warn_once(&self, problem: Problem) {
        self.warn_with_key((problem.span(), Span::NONE, String::new()), problem);
    }

    /// Whether [`warn_once`](Self::warn_once) has reported a warning at `at`.
    pub(crate) fn has_warned(&self, at: Span) -> bool {
        let reported = self.reported_warnings.borrow();
        !reported.is_empty() && reported.contains(&(at, Span::NONE, String::new()))
    }

    fn warn_with_key(&self, key: (Span, Span, String), problem: Problem) {
        let mut reported = self.reported_warnings.borrow_mut();
        if reported.len() > MAX_REPORTED_PROBLEMS || reported.contains(&key) {
            return;
        }
        reported.push(key);
        let rest = || Problem::new("there are more warnings, which are not shown", problem.span());
        let problem = if reported.len() > MAX_REPORTED_PROBLEMS { rest() } else { problem };
        self.session.borrow_mut().warn(problem);
    }
}
