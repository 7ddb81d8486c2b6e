//! A minimal LSP client, which plays the editor in the tests.

use crate::support::{BINARY, Sandbox};
use serde_json::{Value, json};
use std::collections::{HashMap, VecDeque};
use std::io::{BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

pub(super) struct LspClient<'a> {
    sandbox: &'a Sandbox,
    server: Child,
    messages: Receiver<Value>,
    diagnostics: HashMap<String, Vec<Value>>,
    last_request_id: i32,
    /// The notifications and requests from the server that `wait_for` has not taken yet.
    unread: VecDeque<Value>,
}

fn read_message(input: &mut impl std::io::BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        (input.read_line(&mut header).ok()? > 0).then_some(())?;
    }
    let mut body =
        vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
    input.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}

impl<'a> LspClient<'a> {
    pub(super) fn start(sandbox: &'a Sandbox) -> Self {
        let document = json!({"hover": {"contentFormat": ["markdown"]}, "codeAction": {"codeActionLiteralSupport": {}}});
        LspClient::with(sandbox, json!({"capabilities": {"textDocument": document}}))
    }

    pub(super) fn with(sandbox: &'a Sandbox, params: Value) -> Self {
        LspClient::spawn(sandbox, sandbox.command(BINARY).args(["lsp", "--stdio"]), params)
    }

    /// Starts the language server `command`, and initializes it with `params`.
    pub(super) fn spawn(sandbox: &'a Sandbox, command: &mut Command, mut params: Value) -> Self {
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = channel();
        std::thread::spawn(move || {
            while let Some(message) = read_message(&mut output) {
                let _ = sender.send(message);
            }
        });
        let mut editor = LspClient {
            sandbox,
            server,
            messages,
            diagnostics: HashMap::new(),
            last_request_id: 0,
            unread: VecDeque::new(),
        };
        params["rootUri"] = editor.uri("").into();
        editor.request("initialize", params);
        editor.notify("initialized", json!({}));
        editor
    }

    pub(super) fn uri(&self, name: &str) -> String {
        format!("file://{}", self.sandbox.path(name).display()).replace(' ', "%20")
    }

    pub(super) fn send_bytes(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    fn send(&mut self, message: Value) {
        let body = message.to_string();
        self.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub(super) fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({"jsonrpc": "2.0", "method": method, "params": params}));
    }

    /// Waits for the server's next message. The timeout only turns a hang into a failure.
    fn receive(&mut self) -> Value {
        let message = self.messages.recv_timeout(Duration::from_secs(120)).unwrap();
        if message["method"] == "textDocument/publishDiagnostics" {
            let diagnostics = message["params"]["diagnostics"].as_array().unwrap();
            self.diagnostics
                .insert(message["params"]["uri"].as_str().unwrap().to_owned(), diagnostics.clone());
        }
        if message["method"].is_string() {
            self.unread.push_back(message.clone());
        }
        message
    }

    /// Waits for a message with this `method` whose parameters `is_wanted` accepts, and returns
    /// them. All messages before it count as read.
    pub(super) fn wait_for(&mut self, method: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let Some(mut message) = self.unread.pop_front() else {
                self.receive();
                continue;
            };
            if message["method"] == method && is_wanted(&message["params"]) {
                return message["params"].take();
            }
        }
    }

    /// Whether a message with this `method` is among those received and not yet read.
    pub(super) fn has_received(&self, method: &str) -> bool {
        self.unread.iter().any(|message| message["method"] == method)
    }

    /// Sends a request, and returns the whole response, which may be an error.
    pub(super) fn response(&mut self, method: &str, params: Value) -> Value {
        self.last_request_id += 1;
        self.send(
            json!({"jsonrpc": "2.0", "id": self.last_request_id, "method": method, "params": params}),
        );
        loop {
            let message = self.receive();
            if message["id"] == self.last_request_id && message["method"].is_null() {
                return message;
            }
        }
    }

    /// Sends a request that must succeed, and returns its result.
    pub(super) fn request(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.response(method, params);
        assert_eq!(response["error"], Value::Null);
        response["result"].take()
    }

    /// Opens the file `name` with the unsaved content `text`.
    pub(super) fn set_buffer(&mut self, name: &str, text: &str) {
        let document = json!({"uri": self.uri(name), "languageId": "", "version": 0, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    /// Sets the buffer of the file `name` to `text`, and saves it.
    pub(super) fn save(&mut self, name: &str, text: &str) {
        self.set_buffer(name, text);
        self.sandbox.write(name, text);
        self.notify("textDocument/didSave", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    /// Sends the request `textDocument/{request}` for a position in the file `name`.
    pub(super) fn request_at(
        &mut self,
        request: &str,
        name: &str,
        [line, character]: [usize; 2],
    ) -> Value {
        let params = json!({"textDocument": {"uri": self.uri(name)}, "position": {"line": line, "character": character}});
        self.request(&format!("textDocument/{request}"), params)
    }

    /// Sets the buffer to `text` without its `^`, and sends `request` for the position of the `^`.
    pub(super) fn request_at_caret(&mut self, request: &str, name: &str, text: &str) -> Value {
        self.set_buffer(name, &text.replace('^', ""));
        self.request_at(request, name, end_position(text.split_once('^').unwrap().0))
    }

    pub(super) fn completion_labels(&mut self, name: &str, text: &str) -> Vec<String> {
        let items = self.request_at_caret("completion", name, text);
        items
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().to_owned())
            .collect()
    }

    /// Formats each of the LSP `locations` as `name:line:character`.
    pub(super) fn format_locations(&self, locations: &Value) -> Vec<String> {
        let format_location = |location: &Value| {
            let name = location["uri"].as_str().unwrap().replace(&self.uri(""), "");
            let start = &location["range"]["start"];
            format!("{name}:{}:{}", start["line"], start["character"])
        };
        locations.as_array().unwrap().iter().map(format_location).collect()
    }

    /// Waits until the file `name` has `count` diagnostics, and returns them.
    pub(super) fn diagnostics(&mut self, name: &str, count: usize) -> Vec<Value> {
        loop {
            match self.diagnostics.get(&self.uri(name)) {
                Some(found) if found.len() == count => return found.clone(),
                _ => _ = self.receive(),
            }
        }
    }

    /// Waits for a preview notification that `is_wanted` accepts, and returns its parameters.
    pub(super) fn preview(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut message = self.receive();
            if message["method"] == "mist/preview" && is_wanted(&message["params"]) {
                return message["params"].take();
            }
        }
    }

    /// Sends a request and cancels it at once. Returns the response.
    pub(super) fn send_and_cancel(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({"jsonrpc": "2.0", "id": "c", "method": method, "params": params}));
        self.notify("$/cancelRequest", json!({"id": "c"}));
        std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == "c").unwrap()
    }

    /// Ends the server as a crash would.
    pub(super) fn kill(&mut self) {
        self.server.kill().unwrap();
    }

    pub(super) fn quit(mut self) {
        self.request("shutdown", Value::Null);
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

impl Drop for LspClient<'_> {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

/// Returns the LSP position, as line and UTF-16 offset, of the end of `text`.
pub(super) fn end_position(text: &str) -> [usize; 2] {
    [text.matches('\n').count(), text.rsplit('\n').next().unwrap().encode_utf16().count()]
}
