//! Shows the progress of background work in the editor.

use super::client::ClientConfig;
use super::transport;
use lsp_server::Request;
use serde_json::{Value, json};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The number of the next progress report, which makes its token unique.
static NEXT_NUMBER: AtomicUsize = AtomicUsize::new(0);

/// A progress report, which ends when it is dropped. It does nothing if the editor cannot show it.
pub(super) struct Progress {
    token: Option<String>,
}

impl Progress {
    /// Starts a report. If `is_cancellable`, the editor may send `window/workDoneProgress/cancel`.
    pub(super) fn begin(title: &str, is_cancellable: bool, client: &ClientConfig) -> Progress {
        let new_token = || format!("mist/{}", NEXT_NUMBER.fetch_add(1, Ordering::Relaxed));
        let progress = Progress { token: client.supports_progress.then(new_token) };
        if let Some(token) = &progress.token {
            let method = "window/workDoneProgress/create".to_owned();
            transport::send(Request::new(token.clone().into(), method, json!({"token": token})));
        }
        progress.send(json!({"kind": "begin", "title": title, "cancellable": is_cancellable}));
        progress
    }

    pub(super) fn report(&self, message: &str) {
        self.send(json!({"kind": "report", "message": message}));
    }

    fn send(&self, value: Value) {
        if let Some(token) = &self.token {
            transport::notify("$/progress", json!({"token": token, "value": value}));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.send(json!({"kind": "end"}));
    }
}
