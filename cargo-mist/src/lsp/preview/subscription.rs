//! A preview that the editor has opened, and what the server last sent for it.

use super::links::PreviewLinks;
use gen_lsp_types::Diagnostic;
use mist_base::limits::Cancel;
use serde_json::Value;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How often a request that waits for a preview's links checks whether it has been cancelled.
const CANCEL_CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// How many intervals a request waits for a preview's links before it gives up: 30 seconds in all.
const MAX_WAIT_INTERVALS: usize = 300;

/// The editor's subscription to one output, made with `mist/openPreview`.
pub(crate) struct OpenPreview {
    /// The identifier that the editor chose for this preview.
    pub id: String,
    pub group: String,
    pub output_name: String,
    state: Mutex<PreviewState>,
    /// Notified when tracing has finished, to wake up the requests that wait for the links.
    pub links_ready: Condvar,
}

/// The part of an open preview that each analysis updates.
#[derive(Default)]
pub(crate) struct PreviewState {
    /// The text that was last sent to the editor.
    pub text: Option<String>,
    pub links: Option<Arc<PreviewLinks>>,
    /// Whether the current text has been sent but not yet traced, so its links are still to come.
    pub are_links_pending: bool,
    /// The compiler's diagnostics that were last sent for the text.
    pub diagnostics: Vec<Diagnostic>,
}

impl OpenPreview {
    /// Reads the parameters of `mist/openPreview`. Returns `None` if one is missing.
    pub(crate) fn from_params(params: &Value) -> Option<OpenPreview> {
        let string = |key: &str| params[key].as_str().map(str::to_owned);
        Some(OpenPreview {
            id: string("id")?,
            group: string("group")?,
            output_name: string("name")?,
            state: Mutex::default(),
            links_ready: Condvar::new(),
        })
    }

    pub(crate) fn lock_state(&self) -> MutexGuard<'_, PreviewState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until the text that the editor is showing has been traced, and returns its links.
    /// Returns `None` if that text has no links, or if the wait is cancelled or times out.
    pub(crate) fn wait_for_links(&self, cancel: &Cancel) -> Option<Arc<PreviewLinks>> {
        let mut state = self.lock_state();
        for _ in 0..MAX_WAIT_INTERVALS {
            if !state.are_links_pending || cancel.is_cancelled() {
                break;
            }
            let waited = self.links_ready.wait_timeout(state, CANCEL_CHECK_INTERVAL);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        state.links.clone().filter(|_| !state.are_links_pending)
    }
}
