//! Runs `cargo mist check` for one package, and reports its messages as they come.
//!
//! The check is a process of its own, in its own process group. So cancelling it ends Cargo, rustc,
//! the build scripts and all that they have started, whichever of them hangs.

use super::messages::CompilerDiagnostic;
use crate::check::send_lines;
use crate::lsp::client::ClientConfig;
use crate::lsp::documents::{FileCache, OpenDocuments};
use crate::lsp::progress::Progress;
use mist_base::input::process::ProcessGroup;
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use serde_json::Value;
use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// How soon a silent check notices that it has been cancelled.
const CANCEL_CHECK_INTERVAL: Duration = Duration::from_millis(20);
/// How many of the compiler's messages one check reports. More would only slow the editor down.
const MAX_DIAGNOSTICS: usize = 1000;

/// What the thread of a check reports to the main loop.
pub(crate) enum CheckEvent {
    Diagnostic(Box<CompilerDiagnostic>),
    /// The last event of a check. It has no outcome if the check was cancelled.
    Ended(Option<CheckOutcome>),
}

#[derive(Default)]
pub(crate) struct CheckOutcome {
    /// The real path of the `Cargo.toml` of each package that Cargo has looked at.
    pub(super) packages: HashSet<PathBuf>,
    /// Why the check has failed, unless the compiler has reported an error.
    pub(super) failure: Option<String>,
}

enum PipedLine {
    Json(String),
    Status(String),
}

/// Checks the package of `cargo_manifest` with the `cargo-mist` at `program`, and returns `None`
/// if `cancel` is set meanwhile.
pub(super) fn run(
    program: &Path,
    cargo_manifest: &Path,
    client: &ClientConfig,
    cancel: &Cancel,
    on_diagnostic: impl Fn(CompilerDiagnostic),
) -> io::Result<Option<CheckOutcome>> {
    let progress = Progress::begin("cargo mist check", true, client);
    let mut process = ProcessGroup::start(&mut command(program, cargo_manifest))?;
    let (sender, lines) = channel();
    send_lines(process.program.stdout.take(), PipedLine::Json, sender.clone());
    send_lines(process.program.stderr.take(), PipedLine::Status, sender);
    // The compiler's positions are those of the saved files.
    let no_documents = OpenDocuments::with_encoding(client.encoding);
    let mut saved_files = FileCache::new(&no_documents);
    let mut outcome = CheckOutcome::default();
    let mut has_compiler_error = false;
    let mut diagnostic_count = 0;
    loop {
        match lines.recv_timeout(CANCEL_CHECK_INTERVAL) {
            _ if cancel.is_cancelled() => return Ok(None),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
            Ok(PipedLine::Status(line)) => match line.strip_prefix("error: ") {
                Some(error) => _ = outcome.failure.get_or_insert_with(|| error.to_owned()),
                // Cargo indents its status lines, such as the one that says it waits for a lock.
                None if line.trim_start().starts_with(char::is_uppercase) => {
                    progress.report(line.trim())
                }
                None => {}
            },
            Ok(PipedLine::Json(line)) => {
                let Ok(json) = serde_json::from_str::<Value>(&line) else { continue };
                let package = json["manifest_path"].as_str().map(|path| real_path(Path::new(path)));
                outcome.packages.extend(package.clone());
                has_compiler_error |= json["message"]["level"] == "error";
                if json["reason"] == "diagnostic" && json["level"] == "error" {
                    outcome.failure = json["message"].as_str().map(str::to_owned);
                }
                let Some(package) = package.filter(|_| diagnostic_count < MAX_DIAGNOSTICS) else {
                    continue;
                };
                if let Some(found) =
                    CompilerDiagnostic::new(&json, package, &mut saved_files, client)
                {
                    diagnostic_count += 1;
                    on_diagnostic(found);
                }
            }
        }
    }
    let status = process.program.wait()?;
    // A compiler cache that Cargo has started may go on.
    process.release();
    let failure = outcome.failure.take().unwrap_or_else(|| format!("it has ended with {status}"));
    outcome.failure = (!status.success() && !has_compiler_error).then_some(failure);
    Ok(Some(outcome))
}

fn command(program: &Path, cargo_manifest: &Path) -> Command {
    let mut command = Command::new(program);
    command
        .args(["check", "--no-fetch", "--message-format=json", "--color=never", "--manifest-path"])
        .arg(cargo_manifest)
        // Cargo's configuration and the toolchain depend on the current directory.
        .current_dir(cargo_manifest.with_file_name(""))
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}
