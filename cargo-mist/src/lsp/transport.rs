//! Reads and writes the protocol's messages on standard input and output.
//!
//! The reader of `lsp-server` is not used, because it stops for good at the first malformed
//! message.

use gen_lsp_types::MessageType;
use lsp_server::{ErrorCode, Message, Notification};
use serde_json::{Value, json};
use std::io::{self, BufRead, Read, Write};

const CONTENT_LENGTH_HEADER: &str = "content-length:";
const MAX_MESSAGE_BYTES: u64 = 1 << 30;

/// Reads the next message, or returns `None` at the end of the input. A malformed message gets an
/// error response and is skipped.
pub(super) fn receive(input: &mut impl BufRead) -> Option<Message> {
    loop {
        let length = read_content_length(input)?;
        let mut body = Vec::new();
        input.take(length).read_to_end(&mut body).ok()?;
        let json = match serde_json::from_slice::<Value>(&body) {
            Ok(json) => json,
            Err(error) => {
                send_error(&Value::Null, ErrorCode::ParseError, &error.to_string());
                continue;
            }
        };
        let id = json.get("id").cloned().unwrap_or_default();
        let error = match serde_json::from_value(json) {
            // `lsp-server` parses a request whose id has the wrong type as a notification.
            Ok(Message::Notification(_)) if !id.is_null() => {
                "a request's id must be a string or a 32-bit integer"
            }
            Ok(message) => return Some(message),
            Err(_) => "the message is not a request, a response or a notification",
        };
        send_error(&id, ErrorCode::InvalidRequest, error);
    }
}

/// Reads a message's headers and returns its content length, or `None` at the end of the input.
/// The header is found anywhere in a line, because the rest of a previous message whose length
/// was wrong may precede it.
fn read_content_length(input: &mut impl BufRead) -> Option<u64> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.read_until(b'\n', &mut line).ok()? == 0 {
            return None;
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, number)) = line.rsplit_once(CONTENT_LENGTH_HEADER) {
            length = number.trim().parse().ok().filter(|length| *length <= MAX_MESSAGE_BYTES);
        } else if length.is_some() && line.trim().is_empty() {
            return length;
        }
    }
}

/// Sends the error response to a malformed message. It is written by hand, because the `Response`
/// type of `lsp-server` cannot hold a null or invalid id.
fn send_error(id: &Value, code: ErrorCode, message: &str) {
    let error = json!({"code": code as i32, "message": message});
    let body = json!({"jsonrpc": "2.0", "id": id, "error": error}).to_string();
    let mut out = io::stdout().lock();
    let _ = write!(out, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| out.flush());
}

/// Sends a message to the editor. A write error is ignored: it means that the editor has gone, and
/// the end of standard input then stops the server.
pub(super) fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub(super) fn notify(method: &str, params: impl serde::Serialize) {
    send(Notification::new(method.to_owned(), params));
}

/// Shows `message` to the user, who does not have to answer.
pub(super) fn show_message(kind: MessageType, message: &str) {
    notify("window/showMessage", json!({"type": kind, "message": message}));
}
