//! Runs each request's handler on its own thread, and cancels it if the answer is no longer wanted.

use super::{code_actions, completion, definition, hover, preview, references, rename, symbols};
use crate::lsp::documents::{Cursor, FileCache};
use crate::lsp::snapshot::Snapshot;
use crate::lsp::{transport, uri};
use gen_lsp_types::{Diagnostic, Position};
use lsp_server::{ErrorCode, Request, RequestId, Response};
use mist_base::limits::Cancel;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The code and the message of an error response.
type RequestError = (ErrorCode, String);

/// A request whose handler is still running.
struct PendingRequest {
    cancel: Cancel,
    /// Whether an edit cancels the request, because its answer would then be wrong and not merely
    /// late. This holds for requests that return locations to jump to, or edits.
    is_invalidated_by_edits: bool,
    /// The error to send instead of the handler's result, once the request has been cancelled.
    cancellation: Option<RequestError>,
}

/// The requests that have not been answered yet, shared between the main loop and their threads.
#[derive(Clone, Default)]
pub(crate) struct PendingRequests(Arc<Mutex<HashMap<RequestId, PendingRequest>>>);

impl PendingRequests {
    fn lock(&self) -> MutexGuard<'_, HashMap<RequestId, PendingRequest>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Cancels the requests that match `predicate`. Each gets the given error as its response.
    fn cancel_where(
        &self,
        code: ErrorCode,
        message: &str,
        predicate: impl Fn(&RequestId, &PendingRequest) -> bool,
    ) {
        for (_, request) in self.lock().iter_mut().filter(|(id, request)| predicate(id, request)) {
            request.cancellation = Some((code, message.to_owned()));
            request.cancel.cancel();
        }
    }

    /// Cancels the request that a `$/cancelRequest` notification names.
    pub(crate) fn cancel(&self, id: &Value) {
        let message = "the request was cancelled";
        self.cancel_where(ErrorCode::RequestCanceled, message, |other, _| json!(other) == *id);
    }

    pub(crate) fn cancel_all(&self) {
        self.cancel_where(ErrorCode::RequestCanceled, "the server is exiting", |_, _| true);
    }

    /// Cancels the requests whose answers would be wrong now that a document has been edited.
    pub(crate) fn cancel_after_edit(&self) {
        let message = "a document changed while the request was being answered";
        self.cancel_where(ErrorCode::ContentModified, message, |_, request| {
            request.is_invalidated_by_edits
        });
    }

    /// Answers `request` on a new thread. `diagnostics` are those that the editor is showing for
    /// the request's document. If the handler panics, the editor gets an error response.
    pub(crate) fn spawn(&self, request: Request, snapshot: Snapshot, diagnostics: Vec<Diagnostic>) {
        let id = request.id.clone();
        let snapshot = Snapshot { cancel: Cancel::new(), ..snapshot };
        let pending_request = PendingRequest {
            cancel: snapshot.cancel.clone(),
            is_invalidated_by_edits: ["/definition", "/references", "/rename"]
                .iter()
                .any(|method| request.method.ends_with(method)),
            cancellation: None,
        };
        self.lock().insert(id.clone(), pending_request);
        let pending = self.clone();
        let spawned = std::thread::Builder::new().spawn(move || {
            let handler = AssertUnwindSafe(|| dispatch(&request, &snapshot, &diagnostics));
            let result = catch_unwind(handler).unwrap_or_else(|_| {
                let message = "the request's handler panicked, which is a bug in mist";
                Err((ErrorCode::InternalError, message.to_owned()))
            });
            pending.respond(request.id, result);
        });
        if let Err(error) = spawned {
            self.respond(id, Err((ErrorCode::InternalError, error.to_string())));
        }
    }

    /// Sends the response to a request. A cancelled request gets its cancellation error instead of
    /// `result`, which may be incomplete.
    fn respond(&self, id: RequestId, result: Result<Value, RequestError>) {
        let cancellation = self.lock().remove(&id).and_then(|request| request.cancellation);
        transport::send(match cancellation.map_or(result, Err) {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        });
    }
}

/// Deserializes the request's parameter at a JSON pointer. A missing parameter is read as null.
fn param<T: DeserializeOwned>(request: &Request, pointer: &str) -> Result<T, RequestError> {
    let value = request.params.pointer(pointer).cloned().unwrap_or_default();
    serde_json::from_value(value)
        .map_err(|error| (ErrorCode::InvalidParams, format!("{pointer}: {error}")))
}

/// A cursor at the start of the request's document, or `None` if that document cannot be read.
fn cursor_at_start(request: &Request, snapshot: &Snapshot) -> Result<Option<Cursor>, RequestError> {
    let path = uri::to_path(&param::<String>(request, "/textDocument/uri")?);
    Ok(path.and_then(|path| {
        let file = FileCache::new(&snapshot.documents).get(&path)?;
        Some(Cursor { path, file, offset: 0 })
    }))
}

/// A cursor at the request's `position`, or `None` if the request's document cannot be read.
fn cursor_at_position(
    request: &Request,
    snapshot: &Snapshot,
) -> Result<Option<Cursor>, RequestError> {
    let Some(cursor) = cursor_at_start(request, snapshot)? else { return Ok(None) };
    let offset = cursor.file.text.offset(param::<Position>(request, "/position")?);
    Ok(Some(Cursor { offset, ..cursor }))
}

/// Calls the handler for the request's method. A request about an unreadable document gets null.
fn dispatch(
    request: &Request,
    snapshot: &Snapshot,
    diagnostics: &[Diagnostic],
) -> Result<Value, RequestError> {
    let at_position = || cursor_at_position(request, snapshot);
    let at_start = || cursor_at_start(request, snapshot);
    let refused = |reason: String| (ErrorCode::RequestFailed, reason);
    Ok(match request.method.as_str() {
        "textDocument/completion" => {
            json!(at_position()?.map(|cursor| completion::complete(&cursor, snapshot)))
        }
        "textDocument/hover" => {
            json!(at_position()?.and_then(|cursor| hover::hover(&cursor, snapshot)))
        }
        "textDocument/references" => {
            let with_definitions = request.params["context"]["includeDeclaration"] != false;
            let find = |cursor| references::find_references(&cursor, with_definitions, snapshot);
            json!(at_position()?.map(find))
        }
        "textDocument/prepareRename" => {
            let Some(cursor) = at_position()? else { return Ok(Value::Null) };
            json!(rename::prepare(&cursor, snapshot).map_err(refused)?)
        }
        "textDocument/rename" => {
            let Some(cursor) = at_position()? else { return Ok(Value::Null) };
            let new_name: String = param(request, "/newName")?;
            json!(rename::rename(&cursor, &new_name, snapshot).map_err(refused)?)
        }
        "textDocument/definition" => {
            json!(at_position()?.map(|cursor| definition::find_definitions(&cursor, snapshot)))
        }
        "textDocument/documentSymbol" => {
            json!(at_start()?.and_then(|cursor| symbols::document_symbols(&cursor, snapshot)))
        }
        "textDocument/foldingRange" => {
            json!(at_start()?.and_then(|cursor| symbols::folding_ranges(&cursor, snapshot)))
        }
        "textDocument/codeAction" => {
            let is_supported = snapshot.client.supports_code_action_literals;
            let Some(cursor) = at_start()?.filter(|_| is_supported) else { return Ok(Value::Null) };
            let range = param(request, "/range")?;
            let kinds: Option<Vec<String>> = param(request, "/context/only")?;
            json!(code_actions::quick_fixes(diagnostics, range, kinds, &cursor, snapshot))
        }
        "mist/outputs" => {
            json!(at_start()?.map(|cursor| preview::list_outputs(&cursor.path, snapshot)))
        }
        "mist/sources" => {
            let cursor = at_position()?;
            json!(cursor.and_then(|cursor| definition::generated_text_sources(&cursor, snapshot)))
        }
        "mist/previewRanges" => {
            let id: String = param(request, "/id")?;
            let near_line = param::<Option<u32>>(request, "/nearLine")?.unwrap_or(0);
            let cursor = at_position()?;
            json!(cursor.and_then(|cursor| preview::ranges(&id, &cursor, near_line, snapshot)))
        }
        "mist/previewSources" => {
            let id: String = param(request, "/id")?;
            json!(preview::sources(&id, param(request, "/position")?, snapshot))
        }
        method => {
            let message = format!("mist does not support the request `{method}`");
            return Err((ErrorCode::MethodNotFound, message));
        }
    })
}
