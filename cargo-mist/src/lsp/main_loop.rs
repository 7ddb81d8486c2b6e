//! The server's main loop, which handles the protocol's lifecycle and its notifications.
//!
//! The main thread only updates state. Analyses and requests run on threads of their own, so a
//! slow template never blocks the editor.

use super::analysis::AnalysisEvent;
use super::client::ClientConfig;
use super::handlers::PendingRequests;
use super::preview::OpenPreview;
use super::state::ServerState;
use super::{transport, uri};
use gen_lsp_types::{DidChangeTextDocumentParams, Uri};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::Value;
use std::path::PathBuf;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

/// How often to check the inputs for changes on disk, since not every editor reports those.
const DISK_POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long the server waits for cancelled analyses to stop before it exits.
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);

/// What wakes up the main loop.
enum LoopEvent {
    Message(Message),
    EndOfInput,
    Analysis(AnalysisEvent),
}

/// The server's stage in the protocol's lifecycle, from `initialize` to `shutdown`.
#[derive(Default, PartialEq)]
enum Lifecycle {
    #[default]
    Uninitialized,
    Running,
    ShutDown,
}

#[derive(Default)]
struct Server {
    lifecycle: Lifecycle,
    state: ServerState,
    pending_requests: PendingRequests,
}

/// Serves the editor until it sends `exit` or closes standard input. Returns the exit code.
pub(super) fn run() -> i32 {
    let (sender, events) = channel();
    let input_sender = sender.clone();
    std::thread::spawn(move || {
        while let Some(message) = transport::receive(&mut std::io::stdin().lock()) {
            let _ = input_sender.send(LoopEvent::Message(message));
        }
        let _ = input_sender.send(LoopEvent::EndOfInput);
    });
    let on_analysis_event = move |event| _ = sender.send(LoopEvent::Analysis(event));
    let mut server = Server::default();
    let mut last_poll = Instant::now();
    loop {
        // Drain the queue before analysing, so that a burst of keystrokes causes one analysis.
        for event in events.recv_timeout(DISK_POLL_INTERVAL).into_iter().chain(events.try_iter()) {
            match event {
                LoopEvent::EndOfInput => return server.exit(),
                LoopEvent::Message(Message::Notification(notification)) => {
                    if notification.method == "exit" {
                        return server.exit();
                    }
                    server.handle_notification(notification);
                }
                LoopEvent::Message(Message::Request(request)) => server.handle_request(request),
                LoopEvent::Analysis(AnalysisEvent::Finished { manifest, cancel, diagnostics }) => {
                    if server.lifecycle == Lifecycle::Running && !cancel.is_cancelled() {
                        server.state.finish_analysis(&manifest, *diagnostics);
                    }
                }
                LoopEvent::Message(Message::Response(_))
                | LoopEvent::Analysis(AnalysisEvent::ThreadExited) => {}
            }
        }
        if last_poll.elapsed() >= DISK_POLL_INTERVAL {
            server.state.poll_disk();
            last_poll = Instant::now();
        }
        if server.lifecycle == Lifecycle::Running {
            server.state.start_due_analyses(&on_analysis_event);
        }
    }
}

/// The path of the `file:` URI that is at the JSON pointer `pointer` in `params`.
fn path_param(params: &Value, pointer: &str) -> Option<PathBuf> {
    uri::to_path(params.pointer(pointer)?.as_str()?)
}

/// The paths of an array of objects with a `uri`, which is at the JSON pointer `pointer`.
fn paths_param(params: &Value, pointer: &str) -> Vec<PathBuf> {
    let items = params.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
    items.filter_map(|item| path_param(item, "/uri")).collect()
}

impl Server {
    /// Answers the requests that change the server's state, and hands all others to a thread.
    fn handle_request(&mut self, request: Request) {
        let error = |code: ErrorCode, message: &str| {
            Response::new_err(request.id.clone(), code as i32, message.to_owned())
        };
        let response = match (&self.lifecycle, request.method.as_str()) {
            (Lifecycle::Uninitialized, "initialize") => {
                Response::new_ok(request.id, self.initialize(&request.params))
            }
            (Lifecycle::Uninitialized, _) => {
                error(ErrorCode::ServerNotInitialized, "the first request must be `initialize`")
            }
            (Lifecycle::ShutDown, _) => {
                error(ErrorCode::InvalidRequest, "the server has been shut down")
            }
            (_, "initialize") => {
                error(ErrorCode::InvalidRequest, "the server is already initialized")
            }
            (_, "shutdown") => {
                self.lifecycle = Lifecycle::ShutDown;
                Response::new_ok(request.id, ())
            }
            (_, "mist/openPreview") => match self.open_preview(&request.params) {
                Some(()) => Response::new_ok(request.id, ()),
                None => error(
                    ErrorCode::InvalidParams,
                    "`mist/openPreview` needs `id`, `manifest`, `group` and `name`",
                ),
            },
            _ => return self.spawn_handler(request),
        };
        transport::send(response);
    }

    fn spawn_handler(&mut self, request: Request) {
        let mut diagnostics = Vec::new();
        if let Some(path) = path_param(&request.params, "/textDocument/uri") {
            self.state.add_manifests_above(&path);
            diagnostics = self.state.published_diagnostics(&path).to_vec();
        }
        self.pending_requests.spawn(request, self.state.snapshot.clone(), diagnostics);
    }

    /// Applies the parameters of the `initialize` request, and returns its result.
    fn initialize(&mut self, params: &Value) -> Value {
        self.lifecycle = Lifecycle::Running;
        let client = ClientConfig::from_initialize_params(params);
        self.state.snapshot.client = client;
        self.state.snapshot.documents.encoding = client.encoding;
        let mut roots = paths_param(params, "/workspaceFolders");
        if roots.is_empty() {
            roots.extend(path_param(params, "/rootUri"));
        }
        self.state.change_workspace_roots(roots, &[]);
        client.initialize_result()
    }

    /// Handles `mist/openPreview`. Returns `None` if a parameter is missing.
    fn open_preview(&mut self, params: &Value) -> Option<()> {
        let manifest = path_param(params, "/manifest")?;
        self.state.open_preview(manifest, OpenPreview::from_params(params)?);
        Some(())
    }

    /// Applies a notification to the state, and schedules the analyses that it makes necessary.
    /// An unknown or malformed notification is ignored, since the protocol has no reply for it.
    fn handle_notification(&mut self, Notification { method, params }: Notification) {
        if self.lifecycle != Lifecycle::Running {
            return;
        }
        let mut changed_files = Vec::from_iter(path_param(&params, "/textDocument/uri"));
        let uri = Uri(params["textDocument"]["uri"].as_str().unwrap_or_default().to_owned());
        let documents = &mut self.state.snapshot.documents;
        match (method.as_str(), changed_files.first()) {
            ("textDocument/didOpen", Some(path)) => {
                let Some(text) = params["textDocument"]["text"].as_str() else { return };
                documents.open(path, uri, text);
            }
            ("textDocument/didChange", Some(path)) => {
                let Ok(params) = serde_json::from_value::<DidChangeTextDocumentParams>(params)
                else {
                    return;
                };
                for change in params.content_changes {
                    documents.apply_change(path, &uri, change);
                }
                self.pending_requests.cancel_after_edit();
            }
            ("textDocument/didClose", Some(path)) => documents.close(path, &uri),
            ("textDocument/didSave", _) => {}
            ("workspace/didChangeWatchedFiles", _) => {
                changed_files = paths_param(&params, "/changes");
            }
            ("workspace/didChangeWorkspaceFolders", _) => self.state.change_workspace_roots(
                paths_param(&params, "/event/added"),
                &paths_param(&params, "/event/removed"),
            ),
            ("$/cancelRequest", _) => self.pending_requests.cancel(&params["id"]),
            ("mist/closePreview", _) => {
                let Some(id) = params["id"].as_str() else { return };
                self.state.close_preview(id);
            }
            _ => return,
        }
        for path in changed_files {
            // An editor closes a workspace folder's files after it has removed that folder, so
            // closing a file must not bring its manifest back.
            if method != "textDocument/didClose" {
                self.state.add_manifests_above(&path);
            }
            self.state.file_changed(&path);
        }
    }

    /// Cancels all work, and returns the exit code that the protocol prescribes. If templates may
    /// run Python, it waits for the analyses to stop, so that no Python process outlives the
    /// server.
    fn exit(&self) -> i32 {
        self.pending_requests.cancel_all();
        self.state.cancel_analyses();
        let start = Instant::now();
        while self.state.snapshot.client.may_run_python
            && self.state.has_analysis_threads()
            && start.elapsed() < EXIT_TIMEOUT
        {
            std::thread::sleep(Duration::from_millis(10));
        }
        i32::from(self.lifecycle != Lifecycle::ShutDown)
    }
}
