//! Running work side by side, on no more threads than are allowed.

use super::{Limits, join};
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many threads may still start.
pub struct Threads(AtomicUsize);

impl Threads {
    /// `count` includes the caller's.
    pub fn new(count: usize) -> Threads {
        Threads(AtomicUsize::new(count.saturating_sub(1)))
    }

    pub fn spare(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    /// Calls `work` with 0 here, and with 1, 2 and so on below `wanted` on the threads that are
    /// spare. Whatever is not called for lack of one is the caller's to make up for.
    pub fn run(&self, wanted: usize, limits: Limits, work: &(dyn Fn(usize) + Sync)) {
        std::thread::scope(|scope| {
            let mut helpers = Vec::new();
            for number in 1..wanted {
                if !self.take_one() {
                    break;
                }
                let help = move || {
                    work(number);
                    self.0.fetch_add(1, Ordering::Relaxed);
                };
                if let Ok(helper) = limits.spawn(scope, help) {
                    helpers.push(helper);
                }
            }
            work(0);
            for helper in helpers {
                join(helper);
            }
        });
    }

    fn take_one(&self) -> bool {
        let one_less = |spare: usize| spare.checked_sub(1);
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_less).is_ok()
    }
}

/// As many as Cargo allows a build script, or else as the machine has.
pub fn default_thread_count() -> usize {
    let allowed = std::env::var("NUM_JOBS").ok().and_then(|count| count.parse().ok());
    allowed.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}
