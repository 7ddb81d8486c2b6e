//! The configurable limits that turn runaway input into an error, rather than a hang, a stack
//! overflow or exhausted memory.

mod budget;
mod cancel;
mod threads;

pub use budget::Budget;
pub use cancel::{Cancel, check_cancelled, with_cancel};
pub use threads::{ThreadBudget, default_thread_count};

use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::span::Span;
use std::cell::Cell;
use std::thread::{self, Scope, ScopedJoinHandle};

const MIB: usize = 1 << 20;

/// Identifies one of the limits under `[limits]` in the manifest.
#[derive(Clone, Copy)]
pub enum Limit {
    InputBytes,
    OutputBytes,
    OutputFiles,
    Nesting,
    CallDepth,
    Steps,
    PythonSeconds,
    MemoryBytes,
    ProgramSeconds,
}

/// For each [`Limit`], in the enum's order: its key under `[limits]`, its default, and the largest
/// value that it may be set to.
pub const LIMIT_KEYS: [(&str, usize, usize); 9] = [
    // Offsets in spans are 32-bit, and decoding to UTF-8 can triple a file's size.
    ("input-bytes", 256 * MIB, 1024 * MIB),
    ("output-bytes", 256 * MIB, usize::MAX / 4),
    ("output-files", 100_000, usize::MAX),
    ("nesting", 200, 20_000),
    ("call-depth", 1_000, usize::MAX),
    ("steps", 5_000_000, usize::MAX),
    ("python-seconds", 60, 1_000_000),
    ("memory-bytes", 2048 * MIB, usize::MAX),
    ("program-seconds", 600, 1_000_000),
];

/// The value of every limit, indexed by [`Limit`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Limits(pub [usize; LIMIT_KEYS.len()]);

impl Default for Limits {
    fn default() -> Limits {
        Limits(LIMIT_KEYS.map(|(_, default, _)| default))
    }
}

thread_local! {
    /// The address below which this thread's stack must not grow.
    static STACK_FLOOR: Cell<usize> = const { Cell::new(0) };
}

/// Returns the approximate address of the top of this thread's stack.
fn stack_address() -> usize {
    let marker = 0u8;
    std::hint::black_box(&raw const marker) as usize
}

impl Limits {
    pub fn get(&self, limit: Limit) -> usize {
        self.0[limit as usize]
    }

    /// Builds the error for exceeding `limit`. Its message starts with `what`, and its help names
    /// the manifest key that raises the limit.
    pub fn exceeded(&self, limit: Limit, what: &str, at: Span) -> Problem {
        let key = LIMIT_KEYS[limit as usize].0;
        let max = self.get(limit);
        Problem::new(format!("{what}: the `{key}` limit is {max}"), at)
            .or_kind(DiagnosticKind::Limit)
            .help(format!("if this is intended, raise `{key}` under [limits] in mist.toml"))
    }

    /// Fails if `depth` exceeds the `nesting` limit, or the stack is nearly full. A recursive
    /// parser calls this before it enters each level.
    pub fn check_nesting(&self, depth: usize, at: Span) -> Result<()> {
        if depth > self.get(Limit::Nesting) {
            return Err(self.exceeded(Limit::Nesting, "this is nested too deeply", at));
        }
        self.check_stack(at)
    }

    /// Fails if this thread's stack is nearly full. Call depth and nesting multiply, so staying
    /// within each of those limits is not enough to prevent an overflow.
    pub fn check_stack(&self, at: Span) -> Result<()> {
        if stack_address() < STACK_FLOOR.get() {
            let what = "calls and nesting together go too deep";
            return Err(self.exceeded(Limit::CallDepth, what, at));
        }
        Ok(())
    }

    /// Runs `work` on a new thread whose stack is large enough for these limits, even in an
    /// unoptimised build. The caller's own stack may be as small as 1 MiB.
    pub fn with_large_stack<T: Send>(self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        thread::scope(|scope| match self.spawn(scope, work) {
            Ok(handle) => join(handle),
            Err(error) => Err(Problem::new(format!("cannot start a thread: {error}"), Span::NONE)),
        })
    }

    /// Returns how many bytes of stack a worker thread may use before `check_stack` fails.
    fn usable_stack_bytes(&self) -> usize {
        let levels = self.get(Limit::CallDepth).saturating_add(self.get(Limit::Nesting));
        levels.saturating_mul(40 << 10).clamp(8 * MIB, 1024 * MIB)
    }

    /// Starts `work` on a scoped thread whose stack is large enough for these limits. The new
    /// thread inherits the current thread's cancellation token.
    fn spawn<'scope, T: Send + 'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
        let cancel = Cancel::current();
        let usable = self.usable_stack_bytes();
        thread::Builder::new().stack_size(usable / 4 * 5).spawn_scoped(scope, move || {
            STACK_FLOOR.set(stack_address().saturating_sub(usable));
            cancel.set_current();
            work()
        })
    }
}

/// Waits for a thread and returns its result. A panic can only come from a user's custom filter, so
/// it is resumed on the calling thread.
fn join<T>(handle: ScopedJoinHandle<T>) -> T {
    handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
