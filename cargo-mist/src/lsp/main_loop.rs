//! The main loop. It only keeps state: evaluations and requests run on threads of their own.

use super::client::Client;
use super::diagnostics::{self, ByFile, Verdict};
use super::projects::{self, Manifest, Snapshot};
use super::requests::Pending;
use super::rounds::Rounds;
use super::subscription::Preview;
use super::{transport, uri};
use gen_lsp_types::{DidChangeTextDocumentParams, Uri};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

/// How often the inputs are compared with the disk. Not every editor reports changes there.
const PATROL_INTERVAL: Duration = Duration::from_millis(500);
const LONGEST_FAREWELL: Duration = Duration::from_secs(2);

enum Event {
    Message(Message),
    EndOfInput,
    Evaluated { manifest: PathBuf, round: Cancel, verdict: Option<Box<Verdict>> },
}

#[derive(Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Serving,
    ShutDown,
}

struct Server {
    phase: Phase,
    now: Snapshot,
    /// For the manifest at the same position in the snapshot.
    rounds: Vec<Rounds>,
    roots: Vec<PathBuf>,
    published: ByFile,
    pending: Pending,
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
        rounds: Vec::new(),
        roots: Vec::new(),
        published: ByFile::new(),
        pending: Pending::default(),
        events,
    };
    let mut patrolled = Instant::now();
    loop {
        // All that is waiting comes first, so that a burst of keys causes one evaluation.
        for event in queue.recv_timeout(PATROL_INTERVAL).into_iter().chain(queue.try_iter()) {
            match event {
                Event::EndOfInput => return server.stop(),
                Event::Message(Message::Notification(last)) if last.method == "exit" => {
                    return server.stop();
                }
                Event::Message(Message::Notification(notification)) => {
                    server.take_note(notification)
                }
                Event::Message(Message::Request(request)) => server.answer(request),
                Event::Evaluated { manifest, round, verdict: Some(verdict) } => {
                    server.accept(&manifest, &round, *verdict)
                }
                Event::Message(Message::Response(_)) | Event::Evaluated { .. } => {}
            }
        }
        if patrolled.elapsed() >= PATROL_INTERVAL {
            for rounds in server.rounds.iter_mut().filter(|rounds| !rounds.is_awaited) {
                rounds.is_due |= rounds.verdict.inputs.changed();
            }
            patrolled = Instant::now();
        }
        server.evaluate_due();
    }
}

fn path_at(params: &Value, pointer: &str) -> Option<PathBuf> {
    uri::to_path(params.pointer(pointer)?.as_str()?)
}

fn paths_at(params: &Value, pointer: &str) -> Vec<PathBuf> {
    let items = params.pointer(pointer).and_then(Value::as_array).into_iter().flatten();
    items.filter_map(|item| path_at(item, "/uri")).collect()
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
            (_, "mist/openPreview") => match self.open_preview(&request.params) {
                Some(()) => Response::new_ok(request.id, ()),
                None => refusal(
                    ErrorCode::InvalidParams,
                    "it needs `id`, `manifest`, `group` and `name`",
                ),
            },
            _ => {
                let mut shown = Vec::new();
                if let Some(path) = path_at(&request.params, "/textDocument/uri") {
                    self.adopt(projects::manifests_around(&path, &self.now.documents));
                    shown.extend(
                        self.published
                            .get(&real_path(&path))
                            .into_iter()
                            .flat_map(|(_, all)| all)
                            .cloned(),
                    );
                }
                return self.pending.answer_aside(request, self.now.clone(), shown);
            }
        });
    }

    fn initialize(&mut self, params: &Value) -> Value {
        self.phase = Phase::Serving;
        self.now.client = Client::of(params);
        self.now.documents.units = self.now.client.units;
        let mut roots = paths_at(params, "/workspaceFolders");
        if roots.is_empty() {
            roots.extend(path_at(params, "/rootUri"));
        }
        self.change_roots(roots, &[]);
        self.now.client.greeting()
    }

    fn adopt(&mut self, manifests: Vec<PathBuf>) {
        for path in manifests {
            if self.now.manifest_at(&path).is_none() {
                self.now.manifests.push(Manifest::new(path));
                self.rounds.push(Rounds::due());
            }
        }
    }

    fn change_roots(&mut self, added: Vec<PathBuf>, removed: &[PathBuf]) {
        let removed: Vec<PathBuf> = removed.iter().map(|root| real_path(root)).collect();
        self.roots.retain(|root| !removed.contains(root));
        for root in added {
            self.adopt(projects::manifests_below(&root));
            self.roots.push(real_path(&root));
        }
        for position in (0..self.rounds.len()).rev() {
            let path = real_path(&self.now.manifests[position].path);
            let lies_in = |roots: &[PathBuf]| roots.iter().any(|root| path.starts_with(root));
            if lies_in(&removed) && !lies_in(&self.roots) {
                self.now.manifests.remove(position);
                self.rounds.remove(position).cancel();
                self.publish();
            }
        }
    }

    fn open_preview(&mut self, params: &Value) -> Option<()> {
        let path = path_at(params, "/manifest")?;
        let preview = Preview::asked_for(params)?;
        self.close_preview(params);
        self.adopt(vec![path.clone()]);
        let position = self
            .now
            .manifests
            .iter()
            .position(|known| real_path(&known.path) == real_path(&path))?;
        self.now.manifests[position].previews.push(preview.into());
        self.rounds[position].is_due = true;
        Some(())
    }

    fn close_preview(&mut self, params: &Value) {
        for manifest in &mut self.now.manifests {
            manifest.previews.retain(|preview| params["id"] != preview.id);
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
            ("textDocument/didChange", Some(path)) => {
                let Ok(edits) = serde_json::from_value::<DidChangeTextDocumentParams>(params)
                else {
                    return;
                };
                for change in edits.content_changes {
                    self.now.documents.change(path, &uri, change);
                }
                self.pending.outdate();
            }
            ("textDocument/didClose", Some(path)) => self.now.documents.close(path, &uri),
            ("textDocument/didSave", _) => {}
            ("workspace/didChangeWatchedFiles", _) => changed = paths_at(&params, "/changes"),
            ("workspace/didChangeWorkspaceFolders", _) => self.change_roots(
                paths_at(&params, "/event/added"),
                &paths_at(&params, "/event/removed"),
            ),
            ("$/cancelRequest", _) => self.pending.cancel(&params["id"]),
            ("mist/closePreview", _) => self.close_preview(&params),
            _ => return,
        }
        for path in changed {
            // The files of a folder that was removed are closed afterwards.
            if method != "textDocument/didClose" {
                self.adopt(projects::manifests_around(&path, &self.now.documents));
            }
            for rounds in &mut self.rounds {
                // What one that is running reads is not known yet.
                rounds.is_due |= rounds.is_awaited || rounds.verdict.depends_on(&path);
            }
        }
    }

    fn evaluate_due(&mut self) {
        for (manifest, rounds) in self.now.manifests.iter().zip(&mut self.rounds) {
            if rounds.is_due && self.phase == Phase::Serving {
                let events = self.events.clone();
                let path = manifest.path.clone();
                rounds.start(manifest, &self.now, move |round, verdict| {
                    let _ = events.send(Event::Evaluated {
                        manifest: path.clone(),
                        round,
                        verdict: verdict.map(Box::new),
                    });
                });
            }
        }
    }

    fn accept(&mut self, manifest: &Path, round: &Cancel, verdict: Verdict) {
        let Some(position) = self.now.manifests.iter().position(|known| known.path == manifest)
        else {
            return;
        };
        let rounds = &mut self.rounds[position];
        if !round.is_cancelled() && !rounds.is_due && self.phase == Phase::Serving {
            rounds.is_awaited = false;
            rounds.verdict = verdict;
            self.publish();
        }
    }

    fn publish(&mut self) {
        diagnostics::publish(
            self.rounds.iter().map(|rounds| &rounds.verdict),
            &self.now.documents,
            &mut self.published,
        );
    }

    /// A Python that is still running would outlive the server.
    fn stop(&self) -> i32 {
        self.pending.cancel_all();
        for rounds in &self.rounds {
            rounds.cancel();
        }
        let start = Instant::now();
        while self.now.client.runs_python
            && self.rounds.iter().any(Rounds::is_running)
            && start.elapsed() < LONGEST_FAREWELL
        {
            std::thread::sleep(Duration::from_millis(10));
        }
        i32::from(self.phase != Phase::ShutDown)
    }
}
