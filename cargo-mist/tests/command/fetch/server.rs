//! An HTTP server on loopback, whose responses a test sets.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct ServerState {
    /// The raw responses for each path, in order. The last one repeats, and an empty one stalls the
    /// connection.
    responses: HashMap<String, Vec<Vec<u8>>>,
    requests: Vec<String>,
    last_head: String,
    stalled: Vec<TcpStream>,
}

pub(crate) struct TestServer {
    pub url: String,
    state: Arc<Mutex<ServerState>>,
}

/// Builds a raw response whose `Content-Length` is `length`, which may differ from the body's.
pub(super) fn http_response(status: u16, length: usize, body: &[u8]) -> Vec<u8> {
    [
        format!("HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n")
            .as_bytes(),
        body,
    ]
    .concat()
}

/// Builds a raw response with one more `header`.
pub(super) fn response_with(status: u16, header: &str, body: &[u8]) -> Vec<u8> {
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n{header}\r\n\r\n"
    );
    [head.as_bytes(), body].concat()
}

fn read_request_head(stream: &TcpStream) -> Vec<String> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    lines.take_while(|line| !line.is_empty()).collect()
}

impl TestServer {
    pub(crate) fn start() -> TestServer {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = TestServer {
            url: format!("http://{}/", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        let state = server.state.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let head = read_request_head(&stream);
                let Some(target) = head.first().and_then(|line| line.split(' ').nth(1)) else {
                    continue;
                };
                let mut state = state.lock().unwrap();
                state.last_head = head.join("\n");
                // A request to a proxy has a whole URL as its target. It is answered here, and is
                // never forwarded.
                let path = target.strip_prefix('/').unwrap_or(target);
                state.requests.push(path.to_owned());
                let bytes = match state.responses.get_mut(path) {
                    Some(responses) if responses.len() > 1 => responses.remove(0),
                    Some(responses) => responses[0].clone(),
                    None => http_response(404, 0, b""),
                };
                let _ = stream.write_all(&bytes);
                if bytes.is_empty() {
                    state.stalled.push(stream);
                }
            }
        });
        server
    }

    pub(super) fn set_responses(&self, path: &str, responses: Vec<Vec<u8>>) {
        self.state.lock().unwrap().responses.insert(path.to_owned(), responses);
    }

    /// Responds to every request for `path` with `body`.
    pub(crate) fn serve(&self, path: &str, body: impl AsRef<[u8]>) {
        self.set_responses(path, vec![http_response(200, body.as_ref().len(), body.as_ref())]);
    }

    /// Returns the request line and the headers of the latest request.
    pub(super) fn last_head(&self) -> String {
        self.state.lock().unwrap().last_head.clone()
    }

    /// Returns the paths that were requested since the last call.
    pub(super) fn take_requests(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().unwrap().requests)
    }
}
