//! Follows a running Cargo, and turns its output into events.

use super::build::{Build, FailedInclude};
use super::findings::{self, Finding};
use super::messages::{CompilerMessage, MessageTracer};
use super::request::CheckRequest;
use crate::terminal::input_path_from_cwd;
use crate::trace::Tracer;
use crate::workspace::{MANIFEST, PackageSelection};
use cargo_metadata::{Message, Metadata, PackageId};
use mist_base::input::normalise_lexically;
use serde_json::Value;
use std::io::{self, BufRead, BufReader, Read};
use std::process::Child;
use std::sync::mpsc::{Receiver, Sender, channel};

/// One line of Cargo's output.
pub(crate) enum CheckEvent {
    /// A line of Cargo's standard error: its progress, its own errors, or a build script's.
    Status(String),
    /// A line of standard output that is not JSON, such as one that a procedural macro printed.
    Text(String),
    /// A compiler message, with the JSON object that Cargo printed for it.
    Compiler { message: Box<CompilerMessage>, json: Value },
    /// Any other JSON message of Cargo's.
    Cargo(Value),
}

/// The end of a check.
pub(crate) struct CheckOutcome {
    /// Whether Cargo has succeeded. The findings do not change that.
    pub is_success: bool,
    pub findings: Vec<Finding>,
}

enum PipedLine {
    Stdout(String),
    Stderr(String),
}

/// Iterates over the events of a check as Cargo reports them. Call [`finish`](Self::finish) after
/// the last.
pub(crate) struct RunningCheck {
    request: CheckRequest,
    cargo: Child,
    lines: Receiver<PipedLine>,
    messages: MessageTracer,
    build: Build,
}

impl RunningCheck {
    /// Follows `cargo`, which the caller has spawned from [`CheckRequest::command`] and so is able
    /// to kill.
    pub(crate) fn new(request: CheckRequest, mut cargo: Child) -> RunningCheck {
        let (sender, lines) = channel();
        send_lines(cargo.stdout.take(), PipedLine::Stdout, sender.clone());
        send_lines(cargo.stderr.take(), PipedLine::Stderr, sender);
        let manifest_path = request.manifest_path.clone();
        let selection = PackageSelection { manifest_path, ..PackageSelection::default() };
        let messages = MessageTracer::new(Tracer::new(&selection, Vec::new()));
        RunningCheck { request, cargo, lines, messages, build: Build::default() }
    }

    /// Waits for Cargo to exit, and then compares the outputs with the code that it has compiled.
    pub(crate) fn finish(mut self) -> io::Result<CheckOutcome> {
        self.build.is_success = self.cargo.wait()?.success();
        let findings = findings::collect(&self.request, &self.build, self.messages);
        Ok(CheckOutcome { is_success: self.build.is_success, findings })
    }

    fn stdout_event(&mut self, line: String) -> CheckEvent {
        let Ok(json) = serde_json::from_str(&line) else { return CheckEvent::Text(line) };
        match serde_json::from_str(&line) {
            Ok(Message::CompilerMessage(found)) => {
                self.build.package(&found.package_id);
                let message = Box::new(self.messages.trace(found.message));
                let failed = failed_include(&message, found.package_id, &self.messages.tracer);
                let includes = &mut self.build.failed_includes;
                includes.extend(failed.filter(|failed| !includes.contains(failed)));
                return CheckEvent::Compiler { message, json };
            }
            Ok(Message::CompilerArtifact(artifact)) => self.build.add_artifact(artifact),
            Ok(Message::BuildScriptExecuted(run)) => {
                self.messages.tracer.builds.push(self.build.add_script_run(run));
            }
            _ => {}
        }
        CheckEvent::Cargo(json)
    }
}

impl Iterator for RunningCheck {
    type Item = CheckEvent;

    fn next(&mut self) -> Option<CheckEvent> {
        Some(match self.lines.recv().ok()? {
            PipedLine::Stdout(line) => self.stdout_event(line),
            PipedLine::Stderr(line) => {
                let metadata = self.messages.tracer.metadata();
                let respelled = metadata.and_then(|metadata| with_path_from_cwd(&line, metadata));
                CheckEvent::Status(respelled.unwrap_or(line))
            }
        })
    }
}

/// Sends the lines of a child's pipe from a new thread, replacing invalid UTF-8.
pub(crate) fn send_lines<Line: Send + 'static>(
    pipe: Option<impl Read + Send + 'static>,
    wrap: fn(String) -> Line,
    sender: Sender<Line>,
) {
    let Some(pipe) = pipe else { return };
    std::thread::spawn(move || {
        let mut lines = BufReader::new(pipe).split(b'\n').map_while(Result::ok);
        lines.try_for_each(|line| sender.send(wrap(String::from_utf8_lossy(&line).into_owned())))
    });
}

/// Recognises rustc's error for an `include!` whose file does not exist.
fn failed_include(
    message: &CompilerMessage,
    package: PackageId,
    tracer: &Tracer,
) -> Option<FailedInclude> {
    let (name, _reason) =
        message.diagnostic.message.strip_prefix("couldn't read ")?.rsplit_once(": ")?;
    let included = tracer.metadata()?.workspace_root.join(name.trim_matches('`'));
    let (file, line, _) = message.position.clone()?;
    let included = normalise_lexically(included.as_std_path());
    (!included.exists()).then_some(FailedInclude { package, included, file, line })
}

/// A build script's diagnostic spells paths from its manifest, and Cargo prints each of its lines
/// after `name@version: `. If `line` is such a line and has a location, this spells its path from
/// the current directory.
fn with_path_from_cwd(line: &str, metadata: &Metadata) -> Option<String> {
    let location_start = [" --> ", ", called at "]
        .iter()
        .find_map(|marker| Some(line.find(marker)? + marker.len()))?;
    let (before, location) = line.split_at(location_start);
    let mut packages = metadata.packages.iter();
    let package = packages
        .find(|package| before.contains(&format!(" {}@{}: ", package.name, package.version)))?;
    let (name, position) = location.split_once(':')?;
    let manifest = package.manifest_path.with_file_name(MANIFEST);
    Some(format!("{before}{}:{position}", input_path_from_cwd(manifest.as_std_path(), name)))
}
