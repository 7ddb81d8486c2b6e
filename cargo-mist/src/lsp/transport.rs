//! Messages in and out. `lsp-server`'s own reader stops for good at the first malformed one.

use lsp_server::{ErrorCode, Message, Notification};
use serde_json::{Value, json};
use std::io::{self, BufRead, Read, Write};

const LENGTH_HEADER: &str = "content-length:";
const LONGEST_MESSAGE: u64 = 1 << 30;

/// `None` at the end of the input. What is malformed is answered and passed over.
pub(super) fn receive(input: &mut impl BufRead) -> Option<Message> {
    loop {
        let length = read_headers(input)?;
        let mut body = Vec::new();
        input.take(length).read_to_end(&mut body).ok()?;
        let json = match serde_json::from_slice::<Value>(&body) {
            Ok(json) => json,
            Err(error) => {
                refuse(&Value::Null, ErrorCode::ParseError, &error.to_string());
                continue;
            }
        };
        let id = json.get("id").cloned().unwrap_or_default();
        match serde_json::from_value(json) {
            Ok(Message::Notification(_)) if !id.is_null() => {
                refuse(&id, ErrorCode::InvalidRequest, "the id is not valid")
            }
            Ok(message) => return Some(message),
            Err(_) => refuse(
                &id,
                ErrorCode::InvalidRequest,
                "this is no request, response or notification",
            ),
        }
    }
}

/// The rest of a message whose length was wrong may come before the header, on its line.
fn read_headers(input: &mut impl BufRead) -> Option<u64> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line).ok()? == 0 {
            return None;
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once(LENGTH_HEADER) {
            length = number.trim().parse().ok().filter(|length| *length <= LONGEST_MESSAGE);
        } else if length.is_some() && line.trim().is_empty() {
            return length;
        }
    }
}

/// A `Response` cannot have a null id.
fn refuse(id: &Value, code: ErrorCode, why: &str) {
    let body = json!({"jsonrpc": "2.0", "id": id, "error": {"code": code as i32, "message": why}})
        .to_string();
    let mut out = io::stdout().lock();
    let _ = write!(out, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| out.flush());
}

/// If the editor has gone, so has the input, which ends the server.
pub(super) fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub(super) fn notify(method: &str, params: impl serde::Serialize) {
    send(Notification::new(method.to_owned(), params));
}
