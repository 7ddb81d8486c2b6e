//! Runs work in parallel, within a shared limit on the number of threads.

use super::{Limits, join};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The number of additional threads that may still be started. Nested parallel work shares one.
pub struct ThreadBudget(AtomicUsize);

impl ThreadBudget {
    /// Allows `count` threads in total, including the calling thread.
    pub fn new(count: usize) -> ThreadBudget {
        ThreadBudget(AtomicUsize::new(count.saturating_sub(1)))
    }

    /// Returns how many additional threads could be started now.
    pub fn available(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    /// Calls `work(0)` on this thread, and `work(1)` to `work(wanted - 1)` on new threads, and
    /// waits for them all. Indexes for which no thread is available are skipped, so the caller must
    /// cope with their work not being done.
    pub fn run_parallel(&self, wanted: usize, limits: Limits, work: &(dyn Fn(usize) + Sync)) {
        std::thread::scope(|scope| {
            let mut handles = Vec::new();
            for index in 1..wanted {
                if !self.try_acquire() {
                    break;
                }
                let task = move || {
                    work(index);
                    self.0.fetch_add(1, Ordering::Relaxed);
                };
                if let Ok(handle) = limits.spawn(scope, task) {
                    handles.push(handle);
                }
            }
            work(0);
            for handle in handles {
                join(handle);
            }
        });
    }

    fn try_acquire(&self) -> bool {
        let decrement = |spare: usize| spare.checked_sub(1);
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, decrement).is_ok()
    }
}

/// Returns the number of jobs that Cargo allows a build script, or else the number of CPUs.
pub fn default_thread_count() -> usize {
    let allowed = std::env::var("NUM_JOBS").ok().and_then(|count| count.parse().ok());
    allowed.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}
