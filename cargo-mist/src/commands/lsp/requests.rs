//! Answering a request about a document.

use super::documents::{Cursor, Locator};
use super::projects::Snapshot;
use super::{fix, names, navigation, transport, uri};
use gen_lsp_types::{Diagnostic, Position, Range};
use lsp_server::{ErrorCode, Request, Response};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::panic::{AssertUnwindSafe, catch_unwind};

type Refusal = (ErrorCode, String);
type Answerer = fn(&Cursor, &Snapshot) -> Value;

/// `shown` are the document's diagnostics.
pub(super) fn answer_aside(request: Request, snapshot: Snapshot, shown: Vec<Diagnostic>) {
    let id = request.id.clone();
    let work = move || {
        let failed = |_| Err((ErrorCode::InternalError, "mist has a fault here".to_owned()));
        let mut outcome = catch_unwind(AssertUnwindSafe(|| answer(&request, &snapshot, &shown)))
            .unwrap_or_else(failed);
        // Only a definition or references may be wrong, and not merely late, when cut short.
        let is_traced =
            request.method.ends_with("/definition") || request.method.ends_with("/references");
        if is_traced && snapshot.cancel.is_cancelled() {
            outcome =
                Err((ErrorCode::ContentModified, "a document has changed meanwhile".to_owned()));
        }
        transport::send(match outcome {
            Ok(result) => Response::new_ok(request.id, result),
            Err((code, why)) => Response::new_err(request.id, code as i32, why),
        });
    };
    if let Err(error) = std::thread::Builder::new().spawn(work) {
        transport::send(Response::new_err(id, ErrorCode::InternalError as i32, error.to_string()));
    }
}

fn parameter<T: DeserializeOwned>(request: &Request, pointer: &str) -> Result<T, Refusal> {
    let given = request.params.pointer(pointer).cloned().unwrap_or_default();
    serde_json::from_value(given)
        .map_err(|error| (ErrorCode::InvalidParams, format!("{pointer}: {error}")))
}

fn answer(request: &Request, snapshot: &Snapshot, shown: &[Diagnostic]) -> Result<Value, Refusal> {
    let answerer: Option<Answerer> = match request.method.as_str() {
        "textDocument/completion" => {
            Some(|cursor, snapshot| json!(names::complete(cursor, snapshot)))
        }
        "textDocument/hover" => Some(|cursor, snapshot| json!(names::hover(cursor, snapshot))),
        "textDocument/references" => {
            Some(|cursor, snapshot| json!(navigation::uses(cursor, snapshot)))
        }
        "textDocument/definition" => Some(|cursor, snapshot| {
            json!(
                navigation::sources(cursor, snapshot)
                    .unwrap_or_else(|| names::definitions(cursor, snapshot))
            )
        }),
        "textDocument/codeAction" => None,
        other => {
            return Err((ErrorCode::MethodNotFound, format!("mist does not answer `{other}`")));
        }
    };
    let path = uri::to_path(&parameter::<String>(request, "/textDocument/uri")?);
    let file = path.as_ref().and_then(|path| Locator::new(&snapshot.documents).file(path));
    let (Some(path), Some(file)) = (path, file) else { return Ok(Value::Null) };
    let Some(answerer) = answerer else {
        let Range { start, end } = parameter(request, "/range")?;
        let near = shown.iter().filter(|shown| {
            shown.range.start.line <= end.line && start.line <= shown.range.end.line
        });
        return Ok(near
            .filter_map(|shown| fix::for_diagnostic(shown, &file))
            .map(|action| json!(action))
            .collect());
    };
    let offset = file.text.offset(parameter::<Position>(request, "/position")?);
    Ok(answerer(&Cursor { path, file, offset }, snapshot))
}
