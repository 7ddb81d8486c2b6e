//! Measures where the time of an evaluation goes, for `--timings`.
//!
//! The totals belong to the whole process, as a profiler's do, so that any stage on any thread can
//! add to them. Until [`enable`] is called, starting a timer only reads a flag.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

static IS_ENABLED: AtomicBool = AtomicBool::new(false);
/// The time and the number of runs of each piece of work, by its kind and name.
static TOTALS: Mutex<BTreeMap<(WorkKind, String), (Duration, usize)>> = Mutex::new(BTreeMap::new());

thread_local! {
    /// The time of the timers that have ended inside this thread's innermost running timer.
    static NESTED_TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// What a timer measures.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum WorkKind {
    Data,
    Schema,
    Let,
    Template,
    Macro,
    Program,
}

impl WorkKind {
    pub fn name(self) -> &'static str {
        match self {
            WorkKind::Data => "data",
            WorkKind::Schema => "schema",
            WorkKind::Let => "let",
            WorkKind::Template => "template",
            WorkKind::Macro => "macro",
            WorkKind::Program => "program",
        }
    }
}

/// The total of all timers of one kind and name.
pub struct Timing {
    pub kind: WorkKind,
    pub name: String,
    /// The time of the work itself, without that of the timers that ran inside it.
    pub time: Duration,
    /// How many times the work was done.
    pub count: usize,
}

/// Adds the time since its start to the totals when it is dropped.
pub struct Timer {
    kind: WorkKind,
    name: String,
    start: Instant,
    /// What the timer adds to the number of runs.
    count: usize,
    /// The nested time of the enclosing timer when this one started.
    outer_nested_time: Duration,
}

/// Makes timers measure from now on.
pub fn enable() {
    IS_ENABLED.store(true, Ordering::Relaxed);
}

/// Starts a timer if timings are enabled. `name` is called only then.
#[inline]
#[must_use = "the timer stops when it is dropped"]
pub fn start(kind: WorkKind, name: impl FnOnce() -> String) -> Option<Timer> {
    if !IS_ENABLED.load(Ordering::Relaxed) {
        return None;
    }
    Some(Timer {
        kind,
        name: name(),
        count: 1,
        outer_nested_time: NESTED_TIME.take(),
        start: Instant::now(),
    })
}

/// Names a template or macro by the file that defines it too, unless it is that whole file.
pub fn name_in_file(name: &str, file: &str) -> String {
    if file.ends_with(name) { file.to_owned() } else { format!("{name} in {file}") }
}

/// Returns the totals since the previous call, longest first.
pub fn take() -> Vec<Timing> {
    let totals = std::mem::take(&mut *TOTALS.lock().unwrap_or_else(PoisonError::into_inner));
    let mut timings: Vec<Timing> = totals
        .into_iter()
        .map(|((kind, name), (time, count))| Timing { kind, name, time, count })
        .collect();
    timings.sort_by_key(|timing| std::cmp::Reverse(timing.time));
    timings
}

impl Timer {
    /// Makes the timer add its time but no run, for a further stage of a run that is counted.
    pub fn uncounted(mut self) -> Timer {
        self.count = 0;
        self
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        let own_time = self.start.elapsed().saturating_sub(NESTED_TIME.get());
        let mut totals = TOTALS.lock().unwrap_or_else(PoisonError::into_inner);
        let (time, count) = totals.entry((self.kind, std::mem::take(&mut self.name))).or_default();
        *time += own_time;
        *count += self.count;
        // The clock is read again, so that updating the totals does not count for the outer timer.
        NESTED_TIME.set(self.outer_nested_time + self.start.elapsed());
    }
}
