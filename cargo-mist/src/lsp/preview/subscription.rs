//! A preview that the editor has open, and what it has been sent.

#[path = "links.rs"]
mod links;

pub(super) use links::Links;

use mist_base::limits::Cancel;
use serde_json::Value;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(100);
const MOST_PAUSES: usize = 300;

pub(super) struct Preview {
    /// The editor's name for it.
    pub id: String,
    pub group: String,
    pub name: String,
    state: Mutex<State>,
    pub linked: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    /// What the editor has.
    pub text: Option<String>,
    pub links: Option<Arc<Links>>,
    pub is_linking: bool,
}

impl Preview {
    pub(super) fn asked_for(params: &Value) -> Option<Preview> {
        let text = |key: &str| params[key].as_str().map(str::to_owned);
        Some(Preview {
            id: text("id")?,
            group: text("group")?,
            name: text("name")?,
            state: Mutex::default(),
            linked: Condvar::new(),
        })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for those of the text that the editor has.
    pub(super) fn links(&self, cancel: &Cancel) -> Option<Arc<Links>> {
        let mut state = self.state();
        for _ in 0..MOST_PAUSES {
            if !state.is_linking || cancel.is_cancelled() {
                break;
            }
            state =
                self.linked.wait_timeout(state, PAUSE).unwrap_or_else(PoisonError::into_inner).0;
        }
        state.links.clone().filter(|_| !state.is_linking)
    }
}
