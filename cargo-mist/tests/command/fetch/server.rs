//! A web server on loopback, whose answers a test sets.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct State {
    /// For each path, the whole answers in turn. The last one repeats, and an empty one stalls.
    answers: HashMap<String, Vec<Vec<u8>>>,
    asked: Vec<String>,
    stalled: Vec<TcpStream>,
}

pub(crate) struct Server {
    pub url: String,
    state: Arc<Mutex<State>>,
}

pub(super) fn answer(status: u16, length: usize, body: &[u8]) -> Vec<u8> {
    [
        format!("HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n")
            .as_bytes(),
        body,
    ]
    .concat()
}

/// Reads a request's head, and gives its target.
fn requested(stream: &TcpStream) -> Option<String> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    Some(head.first()?.split(' ').nth(1)?.to_owned())
}

impl Server {
    pub(crate) fn start() -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Server {
            url: format!("http://{}/", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        let state = server.state.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(mut target) = requested(&stream) else { continue };
                let mut state = state.lock().unwrap();
                // As a proxy, it takes the tunnel and answers what comes through it itself.
                if !target.starts_with('/') {
                    state.asked.push(format!("tunnel to {target}"));
                    let _ = stream.write_all(b"HTTP/1.1 200 X\r\n\r\n");
                    let Some(inner) = requested(&stream) else { continue };
                    target = inner;
                }
                let path = &target[1..];
                state.asked.push(path.to_owned());
                let bytes = match state.answers.get_mut(path) {
                    Some(answers) if answers.len() > 1 => answers.remove(0),
                    Some(answers) => answers[0].clone(),
                    None => answer(404, 0, b""),
                };
                let _ = stream.write_all(&bytes);
                if bytes.is_empty() {
                    state.stalled.push(stream);
                }
            }
        });
        server
    }

    pub(super) fn answers(&self, path: &str, answers: Vec<Vec<u8>>) {
        self.state.lock().unwrap().answers.insert(path.to_owned(), answers);
    }

    pub(crate) fn has(&self, path: &str, body: impl AsRef<[u8]>) {
        self.answers(path, vec![answer(200, body.as_ref().len(), body.as_ref())]);
    }

    /// Since the last call.
    pub(super) fn asked(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().unwrap().asked)
    }
}
