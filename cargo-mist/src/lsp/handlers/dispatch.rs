//! Answering a request on a thread of its own, which stops if the answer is no longer wanted.

use super::documents::{Cursor, Locator};
use super::projects::Snapshot;
use super::{fix, names, navigation, preview, transport, uri};
use gen_lsp_types::{Diagnostic, Position, Range};
use lsp_server::{ErrorCode, Request, RequestId, Response};
use mist_base::limits::Cancel;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type Refusal = (ErrorCode, String);

struct Work {
    cancel: Cancel,
    /// Its answer would be wrong, and not merely late, after an edit.
    is_perishable: bool,
    why_stopped: Option<Refusal>,
}

#[derive(Clone, Default)]
pub(super) struct Pending(Arc<Mutex<HashMap<RequestId, Work>>>);

impl Pending {
    fn all(&self) -> MutexGuard<'_, HashMap<RequestId, Work>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self, code: ErrorCode, why: &str, is_meant: impl Fn(&RequestId, &Work) -> bool) {
        for (_, work) in self.all().iter_mut().filter(|(id, work)| is_meant(id, work)) {
            work.why_stopped = Some((code, why.to_owned()));
            work.cancel.cancel();
        }
    }

    pub(super) fn cancel(&self, id: &Value) {
        self.stop(ErrorCode::RequestCanceled, "it was cancelled", |own, _| json!(own) == *id);
    }

    pub(super) fn cancel_all(&self) {
        self.stop(ErrorCode::RequestCanceled, "the server ends", |_, _| true);
    }

    pub(super) fn outdate(&self) {
        self.stop(ErrorCode::ContentModified, "a document has changed meanwhile", |_, work| {
            work.is_perishable
        });
    }

    /// `shown` are the document's diagnostics.
    pub(super) fn answer_aside(
        &self,
        request: Request,
        snapshot: Snapshot,
        shown: Vec<Diagnostic>,
    ) {
        let id = request.id.clone();
        let snapshot = Snapshot { cancel: Cancel::new(), ..snapshot };
        let is_perishable =
            request.method.ends_with("/definition") || request.method.ends_with("/references");
        self.all().insert(
            id.clone(),
            Work { cancel: snapshot.cancel.clone(), is_perishable, why_stopped: None },
        );
        let pending = self.clone();
        let work = move || {
            let failed = |_| Err((ErrorCode::InternalError, "mist has a fault here".to_owned()));
            let outcome = catch_unwind(AssertUnwindSafe(|| answer(&request, &snapshot, &shown)))
                .unwrap_or_else(failed);
            pending.finish(request.id, outcome);
        };
        if let Err(error) = std::thread::Builder::new().spawn(work) {
            self.finish(id, Err((ErrorCode::InternalError, error.to_string())));
        }
    }

    fn finish(&self, id: RequestId, outcome: Result<Value, Refusal>) {
        let why_stopped = self.all().remove(&id).and_then(|work| work.why_stopped);
        transport::send(match why_stopped.map_or(outcome, Err) {
            Ok(result) => Response::new_ok(id, result),
            Err((code, why)) => Response::new_err(id, code as i32, why),
        });
    }
}

fn parameter<T: DeserializeOwned>(request: &Request, pointer: &str) -> Result<T, Refusal> {
    let given = request.params.pointer(pointer).cloned().unwrap_or_default();
    serde_json::from_value(given)
        .map_err(|error| (ErrorCode::InvalidParams, format!("{pointer}: {error}")))
}

/// `None` if the document cannot be read. Without `pointer`, the cursor is at its start.
fn cursor(
    request: &Request,
    pointer: Option<&str>,
    snapshot: &Snapshot,
) -> Result<Option<Cursor>, Refusal> {
    let path = uri::to_path(&parameter::<String>(request, "/textDocument/uri")?);
    let file = path.as_ref().and_then(|path| Locator::new(&snapshot.documents).file(path));
    let (Some(path), Some(file)) = (path, file) else { return Ok(None) };
    let position = pointer.map(|pointer| parameter::<Position>(request, pointer)).transpose()?;
    Ok(Some(Cursor {
        offset: position.map_or(0, |position| file.text.offset(position)),
        path,
        file,
    }))
}

fn answer(request: &Request, snapshot: &Snapshot, shown: &[Diagnostic]) -> Result<Value, Refusal> {
    let at_position = || cursor(request, Some("/position"), snapshot);
    let at_start = || cursor(request, None, snapshot);
    Ok(match request.method.as_str() {
        "textDocument/completion" => {
            json!(at_position()?.map(|cursor| names::complete(&cursor, snapshot)))
        }
        "textDocument/hover" => {
            json!(at_position()?.and_then(|cursor| names::hover(&cursor, snapshot)))
        }
        "textDocument/references" => json!(at_position()?.map(|cursor| {
            names::macro_uses(&cursor, snapshot)
                .unwrap_or_else(|| navigation::uses(&cursor, snapshot))
        })),
        "textDocument/definition" => json!(at_position()?.map(|cursor| {
            navigation::sources(&cursor, snapshot)
                .unwrap_or_else(|| names::definitions(&cursor, snapshot))
        })),
        "textDocument/documentSymbol" => {
            json!(at_start()?.and_then(|cursor| names::symbols(&cursor, snapshot)))
        }
        "textDocument/foldingRange" => {
            json!(at_start()?.and_then(|cursor| names::folds(&cursor, snapshot)))
        }
        "textDocument/codeAction" => {
            let Some(cursor) = at_start()?.filter(|_| snapshot.client.has_code_actions) else {
                return Ok(Value::Null);
            };
            let Range { start, end } = parameter(request, "/range")?;
            let near = shown.iter().filter(|shown| {
                shown.range.start.line <= end.line && start.line <= shown.range.end.line
            });
            near.filter_map(|shown| fix::for_diagnostic(shown, &cursor, snapshot))
                .map(|action| json!(action))
                .collect()
        }
        "mist/outputs" => json!(at_start()?.map(|cursor| preview::outputs(&cursor.path, snapshot))),
        "mist/sources" => {
            json!(at_position()?.and_then(|cursor| navigation::sources(&cursor, snapshot)))
        }
        "mist/previewRanges" => {
            let id: String = parameter(request, "/id")?;
            let near: Option<u32> = parameter(request, "/nearLine")?;
            json!(at_position()?.and_then(|cursor| preview::ranges(
                &id,
                &cursor,
                near.unwrap_or(0),
                snapshot
            )))
        }
        "mist/previewSources" => json!(preview::sources(
            &parameter::<String>(request, "/id")?,
            parameter(request, "/position")?,
            snapshot
        )),
        other => {
            return Err((ErrorCode::MethodNotFound, format!("mist does not answer `{other}`")));
        }
    })
}
