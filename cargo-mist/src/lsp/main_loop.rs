//! The server's main loop, which handles the protocol's lifecycle and its notifications.
//!
//! The main thread only updates state. Analyses, checks and requests run on threads of their own, so a
//! slow template never blocks the editor.

use super::client::{ClientConfig, GENERATE_COMMAND};
use super::handlers::PendingRequests;
use super::preview::OpenPreview;
use super::state::{ServerState, WorkEvent};
use super::{transport, uri};
use gen_lsp_types::{DidChangeTextDocumentParams, Uri};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::Value;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

/// How often to check the inputs for changes on disk, since not every editor reports those.
const DISK_POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long the server waits for cancelled work to stop before it exits.
const EXIT_TIMEOUT: Duration = Duration::from_secs(2);

/// What wakes up the main loop.
enum LoopEvent {
    Message(Message),
    EndOfInput,
    Work(WorkEvent),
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
    /// The requests to generate, which are answered once that is done.
    generate_requests: Vec<RequestId>,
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
    let on_work_event = move |event| _ = sender.send(LoopEvent::Work(event));
    let mut server = Server::default();
    let mut last_poll = Instant::now();
    loop {
        // Drain the queue before analysing, so that a burst of keystrokes causes one analysis.
        for event in events.recv_timeout(DISK_POLL_INTERVAL).into_iter().chain(events.try_iter()) {
            match event {
                LoopEvent::EndOfInput => return server.exit(&events),
                LoopEvent::Message(Message::Notification(notification)) => {
                    if notification.method == "exit" {
                        return server.exit(&events);
                    }
                    server.handle_notification(notification);
                }
                LoopEvent::Message(Message::Request(request)) => server.handle_request(request),
                LoopEvent::Work(event) => server.state.handle_event(event),
                LoopEvent::Message(Message::Response(_)) => {}
            }
        }
        if last_poll.elapsed() >= DISK_POLL_INTERVAL {
            server.state.poll_disk();
            last_poll = Instant::now();
        }
        if server.lifecycle == Lifecycle::Running {
            server.state.start_due_work(&on_work_event);
            server.state.publish_results();
        }
        if !server.state.is_generating() || server.lifecycle != Lifecycle::Running {
            for id in server.generate_requests.drain(..) {
                transport::send(Response::new_ok(id, ()));
            }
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
                self.state.cancel_all_work();
                Response::new_ok(request.id, ())
            }
            (_, "mist/openPreview") => match self.open_preview(&request.params) {
                Some(()) => Response::new_ok(request.id, ()),
                None => error(
                    ErrorCode::InvalidParams,
                    "`mist/openPreview` needs `id`, `manifest`, `group` and `name`",
                ),
            },
            (_, "workspace/executeCommand") if request.params["command"] == GENERATE_COMMAND => {
                self.state.generate(path_param(&request.params, "/arguments/0").as_deref());
                return self.generate_requests.push(request.id);
            }
            (_, "workspace/executeCommand") => error(
                ErrorCode::InvalidParams,
                &format!("the only command is `{GENERATE_COMMAND}`"),
            ),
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
        self.pending_requests.spawn(request, self.state.request_snapshot(), diagnostics);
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
            ("window/workDoneProgress/cancel", _) => self.state.cancel_checks(),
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
            if method == "textDocument/didSave" {
                self.state.file_saved(&path);
            }
        }
    }

    /// Cancels all work, and returns the exit code that the protocol prescribes. It first waits for
    /// the work to stop, so that no program outlives the server and no write is cut short.
    fn exit(&mut self, events: &Receiver<LoopEvent>) -> i32 {
        self.pending_requests.cancel_all();
        self.state.cancel_all_work();
        let start = Instant::now();
        while self.state.has_work_to_await() && start.elapsed() < EXIT_TIMEOUT {
            if let Ok(LoopEvent::Work(event)) = events.recv_timeout(EXIT_TIMEOUT / 100) {
                self.state.handle_event(event);
            }
        }
        i32::from(self.lifecycle != Lifecycle::ShutDown)
    }
}
