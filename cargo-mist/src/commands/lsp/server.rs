//! The main loop. It only keeps state: evaluations and requests run on threads of their own.

use super::diagnostics::Verdict;
use super::projects::{self, Manifest, Snapshot};
use super::text::Units;
use super::{requests, transport, uri};
use gen_lsp_types::{Diagnostic, DidChangeTextDocumentParams, PublishDiagnosticsParams, Uri};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use mist_build::tool::{Cancel, DataCache};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

/// How often the inputs are compared with the disk. Not every editor reports changes there.
const PATROL_INTERVAL: Duration = Duration::from_millis(500);
/// Of one manifest. A cancelled evaluation may take a moment to notice.
const MOST_EVALUATIONS: usize = 3;

enum Event {
    Message(Message),
    EndOfInput,
    Evaluated { manifest: usize, round: Cancel, verdict: Box<Verdict> },
}

#[derive(Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Serving,
    ShutDown,
}

/// What is known of the manifest at the same position in the snapshot.
#[derive(Default)]
struct Progress {
    verdict: Verdict,
    is_due: bool,
    /// The latest evaluation's, while that runs.
    round: Option<Cancel>,
    running: usize,
}

struct Server {
    phase: Phase,
    now: Snapshot,
    progress: Vec<Progress>,
    published: HashMap<Uri, Vec<Diagnostic>>,
    events: Sender<Event>,
}

/// Returns the exit status.
pub(super) fn serve() -> i32 {
    let (events, queue) = channel();
    let input = events.clone();
    std::thread::spawn(move || {
        while let Some(message) = transport::receive(&mut std::io::stdin().lock()) {
            let _ = input.send(Event::Message(message));
        }
        let _ = input.send(Event::EndOfInput);
    });
    let mut server = Server {
        phase: Phase::default(),
        now: Snapshot::default(),
        progress: Vec::new(),
        published: HashMap::new(),
        events,
    };
    let mut patrolled = Instant::now();
    loop {
        // All that is waiting comes first, so that a burst of keys causes one evaluation.
        for event in queue.recv_timeout(PATROL_INTERVAL).into_iter().chain(queue.try_iter()) {
            match event {
                Event::EndOfInput => return server.stop(&queue),
                Event::Message(Message::Notification(last)) if last.method == "exit" => {
                    return server.stop(&queue);
                }
                Event::Message(Message::Notification(notification)) => {
                    server.take_note(notification)
                }
                Event::Message(Message::Request(request)) => server.answer(request),
                Event::Message(Message::Response(_)) => {}
                Event::Evaluated { manifest, round, verdict } => {
                    server.publish(manifest, &round, *verdict)
                }
            }
        }
        if patrolled.elapsed() >= PATROL_INTERVAL {
            for progress in server.progress.iter_mut().filter(|progress| progress.round.is_none()) {
                progress.is_due |= progress.verdict.inputs.changed();
            }
            patrolled = Instant::now();
        }
        server.evaluate_due();
    }
}

fn path_at(params: &Value, pointer: &str) -> Option<PathBuf> {
    uri::to_path(params.pointer(pointer)?.as_str()?)
}

fn paths_at(params: &Value, pointer: &str, key: &str) -> Vec<PathBuf> {
    let items = params.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
    items.filter_map(|item| path_at(item, key)).collect()
}

impl Server {
    fn answer(&mut self, request: Request) {
        let refusal = |code: ErrorCode, why: &str| {
            Response::new_err(request.id.clone(), code as i32, why.to_owned())
        };
        transport::send(match (&self.phase, request.method.as_str()) {
            (Phase::Starting, "initialize") => {
                Response::new_ok(request.id, self.initialize(&request.params))
            }
            (Phase::Starting, _) => {
                refusal(ErrorCode::ServerNotInitialized, "`initialize` comes first")
            }
            (Phase::ShutDown, _) | (_, "initialize") => {
                refusal(ErrorCode::InvalidRequest, "it is too late for this")
            }
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Response::new_ok(request.id, ())
            }
            _ => {
                let file = request.params["textDocument"]["uri"].as_str().unwrap_or_default();
                let shown = self.published.get(&Uri(file.to_owned())).cloned().unwrap_or_default();
                if let Some(path) = uri::to_path(file) {
                    self.adopt(projects::manifests_around(&path, &self.now.documents));
                }
                return requests::answer_aside(request, self.now.clone(), shown);
            }
        });
    }

    /// Clients differ much in what they send here, so only what is needed is read.
    fn initialize(&mut self, params: &Value) -> Value {
        self.phase = Phase::Serving;
        self.now.runs_python =
            params.pointer("/initializationOptions/runPython") == Some(&json!(true));
        let offered =
            params.pointer("/capabilities/general/positionEncodings").and_then(Value::as_array);
        let has_utf8 = offered.is_some_and(|offered| offered.contains(&json!("utf-8")));
        self.now.documents.units = if has_utf8 { Units::Utf8 } else { Units::Utf16 };
        let mut roots = paths_at(params, "/workspaceFolders", "/uri");
        if roots.is_empty() {
            roots.extend(path_at(params, "/rootUri"));
        }
        for root in roots {
            self.adopt(projects::manifests_below(&root));
        }
        json!({
            "serverInfo": {"name": "mist", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "positionEncoding": if has_utf8 { "utf-8" } else { "utf-16" },
                "textDocumentSync": {"openClose": true, "change": 2, "save": true},
                "completionProvider": {"triggerCharacters": [".", "$", "|", ":", "("]},
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "codeActionProvider": {"codeActionKinds": ["quickfix"]},
                "workspace": {"workspaceFolders": {"supported": true, "changeNotifications": true}},
            },
        })
    }

    fn adopt(&mut self, manifests: Vec<PathBuf>) {
        for path in manifests {
            if self.now.manifest_at(&path).is_none() {
                self.now.manifests.push(Manifest { path, cache: DataCache::default() });
                self.progress.push(Progress { is_due: true, ..Progress::default() });
            }
        }
    }

    fn take_note(&mut self, Notification { method, params }: Notification) {
        if self.phase != Phase::Serving {
            return;
        }
        let mut changed: Vec<PathBuf> = path_at(&params, "/textDocument/uri").into_iter().collect();
        let uri = Uri(params["textDocument"]["uri"].as_str().unwrap_or_default().to_owned());
        match (method.as_str(), changed.first()) {
            ("textDocument/didOpen", Some(path)) => {
                let Some(text) = params["textDocument"]["text"].as_str() else { return };
                self.now.documents.open(path, uri, text);
            }
            ("textDocument/didChange", _) => {
                let Ok(edits) = serde_json::from_value::<DidChangeTextDocumentParams>(params)
                else {
                    return;
                };
                for change in edits.content_changes {
                    self.now.documents.change(&uri, change);
                }
                // The requests under way are about a text that is no more.
                std::mem::take(&mut self.now.cancel).cancel();
            }
            ("textDocument/didClose", _) => self.now.documents.close(&uri),
            ("textDocument/didSave", _) => {}
            ("workspace/didChangeWatchedFiles", _) => {
                changed = paths_at(&params, "/changes", "/uri")
            }
            ("workspace/didChangeWorkspaceFolders", _) => {
                for root in paths_at(&params, "/event/added", "/uri") {
                    self.adopt(projects::manifests_below(&root));
                }
            }
            _ => return,
        }
        for path in changed {
            self.adopt(projects::manifests_around(&path, &self.now.documents));
            for progress in &mut self.progress {
                // What one that is running reads is not known yet.
                progress.is_due |= progress.round.is_some() || progress.verdict.depends_on(&path);
            }
        }
    }

    fn evaluate_due(&mut self) {
        for (manifest, progress) in
            self.progress.iter_mut().enumerate().filter(|(_, progress)| progress.is_due)
        {
            if let Some(outdated) = &progress.round {
                outdated.cancel();
            }
            if progress.running == MOST_EVALUATIONS || self.phase != Phase::Serving {
                continue;
            }
            let round = Cancel::new();
            let snapshot = Snapshot { cancel: round.clone(), ..self.now.clone() };
            let events = self.events.clone();
            let started = std::thread::Builder::new().spawn(move || {
                let verdict = catch_unwind(AssertUnwindSafe(|| {
                    Verdict::of(&snapshot.manifests[manifest], &snapshot)
                }));
                let _ = events.send(Event::Evaluated {
                    manifest,
                    round: snapshot.cancel,
                    verdict: Box::new(verdict.unwrap_or_default()),
                });
            });
            if started.is_ok() {
                progress.is_due = false;
                progress.round = Some(round);
                progress.running += 1;
            }
        }
    }

    fn publish(&mut self, manifest: usize, round: &Cancel, verdict: Verdict) {
        let progress = &mut self.progress[manifest];
        progress.running -= 1;
        if round.is_cancelled() || progress.is_due || self.phase != Phase::Serving {
            return;
        }
        progress.round = None;
        progress.verdict = verdict;
        let mut all: HashMap<Uri, Vec<Diagnostic>> =
            self.published.keys().map(|uri| (uri.clone(), Vec::new())).collect();
        // Several groups, or manifests, may find the same fault in a file that they share.
        for (uri, diagnostics) in
            self.progress.iter().flat_map(|progress| &progress.verdict.by_file)
        {
            let known = all.entry(uri.clone()).or_default();
            for new in diagnostics {
                if !known.iter().any(|old| old.range == new.range && old.message == new.message) {
                    known.push(new.clone());
                }
            }
        }
        for (uri, diagnostics) in &all {
            let params = PublishDiagnosticsParams {
                uri: uri.clone(),
                version: None,
                diagnostics: diagnostics.clone(),
            };
            transport::notify("textDocument/publishDiagnostics", params);
        }
        all.retain(|_, diagnostics| !diagnostics.is_empty());
        self.published = all;
    }

    /// A Python that is still running would outlive the server.
    fn stop(&self, queue: &Receiver<Event>) -> i32 {
        self.now.cancel.cancel();
        for round in self.progress.iter().filter_map(|progress| progress.round.as_ref()) {
            round.cancel();
        }
        let mut running: usize = self.progress.iter().map(|progress| progress.running).sum();
        while self.now.runs_python && running > 0 {
            match queue.recv_timeout(PATROL_INTERVAL * 4) {
                Ok(Event::Evaluated { .. }) => running -= 1,
                Ok(_) => {}
                Err(_) => break,
            }
        }
        i32::from(self.phase != Phase::ShutDown)
    }
}
