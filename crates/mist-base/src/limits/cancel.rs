//! Ending an evaluation whose result is no longer wanted.

use crate::diagnostic::{Problem, Result};
use crate::span::Span;
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    /// That of the evaluation that this thread works for. The limits are checked all through
    /// every parser and evaluator, and look at this too.
    static CURRENT: RefCell<Cancel> = RefCell::default();
}

/// A switch that another thread can throw. Its clones are the same switch.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A switch that is not thrown.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// Makes the evaluation fail soon.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn current() -> Cancel {
        CURRENT.with_borrow(Cancel::clone)
    }

    /// Makes this the switch of a new thread.
    pub(crate) fn adopt(self) {
        CURRENT.replace(self);
    }
}

/// Runs `work` so that `cancel` stops it, and the threads that it starts.
pub fn with_cancel<T>(cancel: &Cancel, work: impl FnOnce() -> T) -> T {
    let outer = CURRENT.replace(cancel.clone());
    let result = work();
    CURRENT.replace(outer);
    result
}

/// Fails if the evaluation that this thread works for has been cancelled.
pub fn check_cancelled(at: Span) -> Result<()> {
    if CURRENT.with_borrow(Cancel::is_cancelled) {
        Err(Problem::new("the evaluation was cancelled", at))
    } else {
        Ok(())
    }
}
