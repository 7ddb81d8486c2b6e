//! Cancels an evaluation whose result is no longer needed.

use crate::diagnostic::{Problem, Result};
use crate::span::Span;
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    /// The cancellation token of the evaluation that this thread is running. It is thread-local so
    /// that the limit checks in every parser and evaluator can poll it without an argument.
    static CURRENT: RefCell<Cancel> = RefCell::default();
}

/// A token with which another thread can cancel an evaluation. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Creates a token that is not cancelled.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// Requests cancellation. The evaluation fails at its next check.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// Returns the token of the evaluation that this thread is running.
    pub(crate) fn current() -> Cancel {
        CURRENT.with_borrow(Cancel::clone)
    }

    /// Makes this the current thread's token. A newly spawned worker calls it.
    pub(crate) fn set_current(self) {
        CURRENT.replace(self);
    }
}

/// Runs `work` with `cancel` as the cancellation token of this thread and of any that it spawns.
pub fn with_cancel<T>(cancel: &Cancel, work: impl FnOnce() -> T) -> T {
    let previous = CURRENT.replace(cancel.clone());
    let result = work();
    CURRENT.replace(previous);
    result
}

/// Fails if the evaluation that this thread is running has been cancelled.
pub fn check_cancelled(at: Span) -> Result<()> {
    if CURRENT.with_borrow(Cancel::is_cancelled) {
        Err(Problem::new("the evaluation was cancelled", at))
    } else {
        Ok(())
    }
}
