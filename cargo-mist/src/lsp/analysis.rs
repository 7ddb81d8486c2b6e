//! Evaluating one manifest after each change, on a thread of its own.

use super::diagnostics::Verdict;
use super::preview;
use super::projects::{Manifest, Snapshot};
use mist_base::limits::Cancel;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A cancelled evaluation may take a moment to notice.
const MOST_AT_ONCE: usize = 3;

#[derive(Default)]
pub(super) struct Rounds {
    pub verdict: Verdict,
    pub is_due: bool,
    /// The latest one's, which goes on to link the previews after it has given its verdict.
    latest: Cancel,
    pub is_awaited: bool,
    running: Arc<AtomicUsize>,
}

impl Rounds {
    pub(super) fn due() -> Rounds {
        Rounds { is_due: true, ..Rounds::default() }
    }

    pub(super) fn cancel(&self) {
        self.latest.cancel();
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.load(Ordering::Relaxed) > 0
    }

    /// `report` gets the verdict, and later `None` when the thread ends.
    pub(super) fn start(
        &mut self,
        manifest: &Manifest,
        now: &Snapshot,
        report: impl Fn(Cancel, Option<Verdict>) + Send + 'static,
    ) {
        self.cancel();
        if self.running.load(Ordering::Relaxed) >= MOST_AT_ONCE {
            return;
        }
        let round = Cancel::new();
        let snapshot = Snapshot { cancel: round.clone(), ..now.clone() };
        let manifest = manifest.clone();
        let running = self.running.clone();
        running.fetch_add(1, Ordering::Relaxed);
        let started = std::thread::Builder::new().spawn(move || {
            let verdict = catch_unwind(AssertUnwindSafe(|| {
                let evaluation = snapshot.project(&manifest).evaluate();
                preview::show(&evaluation, &manifest, &snapshot);
                Verdict::of(&evaluation, &manifest, &snapshot)
            }));
            report(snapshot.cancel.clone(), Some(verdict.unwrap_or_default()));
            let _ = catch_unwind(AssertUnwindSafe(|| preview::link(&manifest, &snapshot)));
            running.fetch_sub(1, Ordering::Relaxed);
            report(snapshot.cancel, None);
        });
        if started.is_ok() {
            self.is_due = false;
            self.is_awaited = true;
            self.latest = round;
        } else {
            self.running.fetch_sub(1, Ordering::Relaxed);
        }
    }
}
