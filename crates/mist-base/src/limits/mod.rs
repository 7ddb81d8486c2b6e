//! The bounds that turn a runaway input into an error.

mod budget;
mod cancel;
mod threads;

pub use budget::Budget;
pub use cancel::{Cancel, check_cancelled, with_cancel};
pub use threads::{Threads, default_thread_count};

use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::span::Span;
use std::cell::Cell;
use std::thread::{self, Scope, ScopedJoinHandle};

const MIB: usize = 1 << 20;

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

/// In the order of [`Limit`]: the key under `[limits]`, the default, and the most that works.
pub const KEYS: [(&str, usize, usize); 9] = [
    // Spans have 32 bits, and decoding can triple a file's size.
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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Limits(pub [usize; KEYS.len()]);

impl Default for Limits {
    fn default() -> Limits {
        Limits(KEYS.map(|(_, default, _)| default))
    }
}

thread_local! {
    /// The address below which this thread's stack must not grow.
    static STACK_FLOOR: Cell<usize> = const { Cell::new(0) };
}

fn stack_position() -> usize {
    let marker = 0u8;
    std::hint::black_box(&raw const marker) as usize
}

impl Limits {
    pub fn get(&self, limit: Limit) -> usize {
        self.0[limit as usize]
    }

    pub fn exceeded(&self, limit: Limit, what: &str, at: Span) -> Problem {
        let key = KEYS[limit as usize].0;
        let most = self.get(limit);
        Problem::new(format!("{what}: the `{key}` limit is {most}"), at)
            .or_kind(DiagnosticKind::Limit)
            .help(format!("if this is intended, raise `{key}` under [limits] in mist.toml"))
    }

    /// For a parser that is about to go `depth` levels deep.
    pub fn nest(&self, depth: usize, at: Span) -> Result<()> {
        if depth > self.get(Limit::Nesting) {
            return Err(self.exceeded(Limit::Nesting, "this is nested too deeply", at));
        }
        self.check_stack(at)
    }

    /// Calls and nesting multiply, so staying within each limit does not bound the stack.
    pub fn check_stack(&self, at: Span) -> Result<()> {
        if stack_position() < STACK_FLOOR.get() {
            let what = "calls and nesting together go too deep";
            return Err(self.exceeded(Limit::CallDepth, what, at));
        }
        Ok(())
    }

    /// Runs `work` on a stack that holds what these limits allow, in an unoptimised build too.
    /// The caller's own may be as small as 1 MiB.
    pub fn with_stack<T: Send>(self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        thread::scope(|scope| match self.spawn(scope, work) {
            Ok(handle) => join(handle),
            Err(error) => Err(Problem::new(format!("cannot start a thread: {error}"), Span::NONE)),
        })
    }

    fn usable_stack(&self) -> usize {
        let levels = self.get(Limit::CallDepth).saturating_add(self.get(Limit::Nesting));
        levels.saturating_mul(40 << 10).clamp(8 * MIB, 1024 * MIB)
    }

    /// Starts `work` on a thread with such a stack, and with this thread's switch to cancel it.
    pub fn spawn<'scope, T: Send + 'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
        let cancel = Cancel::current();
        let usable = self.usable_stack();
        thread::Builder::new().stack_size(usable / 4 * 5).spawn_scoped(scope, move || {
            STACK_FLOOR.set(stack_position().saturating_sub(usable));
            cancel.adopt();
            work()
        })
    }
}

/// A panic is that of a caller's filter, so it goes on in the caller's thread.
pub fn join<T>(handle: ScopedJoinHandle<T>) -> T {
    handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
