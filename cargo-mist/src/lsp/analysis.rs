//! Background analysis. After each change, a thread evaluates the manifest in order to refresh its
//! diagnostics and its previews.

use super::diagnostics::ManifestDiagnostics;
use super::handlers::preview;
use super::snapshot::{KnownManifest, Snapshot};
use mist_base::limits::Cancel;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many analysis threads one manifest may have. A cancelled analysis takes a moment to stop,
/// so without a limit, fast typing would pile up threads.
const MAX_THREADS_PER_MANIFEST: usize = 3;

/// What an analysis thread reports to the main loop.
pub(super) enum AnalysisEvent {
    /// The manifest has been evaluated. If `cancel` is set, the diagnostics are out of date.
    Finished { manifest: PathBuf, cancel: Cancel, diagnostics: Box<ManifestDiagnostics> },
    /// An analysis thread has ended, so an analysis that the thread limit held back can start.
    ThreadExited,
}

/// Tracks the analyses of one manifest: the last result, and what is scheduled or running.
#[derive(Default)]
pub(super) struct AnalysisState {
    /// The result of the last analysis that finished without becoming out of date.
    pub diagnostics: ManifestDiagnostics,
    /// Whether the manifest needs a new analysis, because something changed since the last start.
    pub is_due: bool,
    /// Whether an analysis has started and has not yet delivered its diagnostics.
    pub is_in_progress: bool,
    /// Cancels the newest analysis. It is kept after the diagnostics arrive, because the thread
    /// then goes on to trace the previews.
    cancel_newest: Cancel,
    thread_count: Arc<AtomicUsize>,
}

impl AnalysisState {
    /// The state of a newly found manifest, whose first analysis is due.
    pub(super) fn due() -> AnalysisState {
        AnalysisState { is_due: true, ..AnalysisState::default() }
    }

    /// Whether `diagnostics` are those of the current documents.
    pub(super) fn is_settled(&self) -> bool {
        !self.is_due && !self.is_in_progress
    }

    pub(super) fn cancel(&self) {
        self.cancel_newest.cancel();
    }

    pub(super) fn has_threads(&self) -> bool {
        self.thread_count.load(Ordering::Relaxed) > 0
    }

    /// Cancels the running analysis and starts a new one on its own thread. If no thread is
    /// available, the analysis stays due, and the main loop tries again.
    pub(super) fn start(
        &mut self,
        manifest: &KnownManifest,
        snapshot: &Snapshot,
        on_event: impl Fn(AnalysisEvent) + Send + 'static,
    ) {
        self.cancel();
        if self.thread_count.load(Ordering::Relaxed) >= MAX_THREADS_PER_MANIFEST {
            return;
        }
        let cancel = Cancel::new();
        let snapshot = Snapshot { cancel: cancel.clone(), ..snapshot.clone() };
        let manifest = manifest.clone();
        let thread_count = self.thread_count.clone();
        thread_count.fetch_add(1, Ordering::Relaxed);
        let spawned = std::thread::Builder::new().spawn(move || {
            let diagnostics = catch_unwind(AssertUnwindSafe(|| {
                let project = snapshot.project(&manifest);
                let evaluation = project.evaluate();
                preview::send_updates(&evaluation, &manifest, &snapshot);
                ManifestDiagnostics::new(&project, &evaluation, &manifest, &snapshot)
            }));
            on_event(AnalysisEvent::Finished {
                manifest: manifest.path.clone(),
                cancel: snapshot.cancel.clone(),
                diagnostics: Box::new(diagnostics.unwrap_or_default()),
            });
            let _ = catch_unwind(AssertUnwindSafe(|| preview::update_links(&manifest, &snapshot)));
            thread_count.fetch_sub(1, Ordering::Relaxed);
            on_event(AnalysisEvent::ThreadExited);
        });
        if spawned.is_ok() {
            self.is_due = false;
            self.is_in_progress = true;
            self.cancel_newest = cancel;
        } else {
            self.thread_count.fetch_sub(1, Ordering::Relaxed);
        }
    }
}
