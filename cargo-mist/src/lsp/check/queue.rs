//! The packages that wait for a check, the check that is running, and the diagnostics so far.

use super::messages::CompilerDiagnostic;
use super::process::{self, CheckEvent, CheckOutcome};
use crate::lsp::client::ClientConfig;
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// Checks one package at a time, since Cargo's lock would let no more run. A package is identified
/// by the real path of its `Cargo.toml`.
pub(crate) struct CheckQueue {
    /// The path of this program. It is taken at the start, because Linux no longer reports it once
    /// an update has replaced the file.
    program: PathBuf,
    waiting: VecDeque<PathBuf>,
    running: Option<RunningCheck>,
    /// The diagnostics of the checks that have ended.
    diagnostics: Vec<CompilerDiagnostic>,
}

struct RunningCheck {
    package: PathBuf,
    cancel: Cancel,
    /// What it has found so far. This is shown at once, beside the diagnostics that it will replace.
    diagnostics: Vec<CompilerDiagnostic>,
}

/// A check that has run to its end.
pub(crate) struct FinishedCheck {
    pub package: PathBuf,
    /// Why it has failed, unless the compiler has reported an error.
    pub failure: Option<String>,
}

impl Default for CheckQueue {
    fn default() -> CheckQueue {
        CheckQueue {
            program: std::env::current_exe().unwrap_or_else(|_| "cargo-mist".into()),
            waiting: VecDeque::new(),
            running: None,
            diagnostics: Vec::new(),
        }
    }
}

impl CheckQueue {
    /// Puts `package` first in the queue. The running check is cancelled, and starts again later.
    pub(crate) fn request(&mut self, package: &Path) {
        let package = real_path(package);
        if let Some(running) = self.running.as_ref().filter(|check| !check.cancel.is_cancelled()) {
            running.cancel.cancel();
            self.waiting.push_back(running.package.clone());
        }
        self.waiting.retain(|other| *other != package);
        self.waiting.push_front(package);
    }

    pub(crate) fn cancel_all(&mut self) {
        self.waiting.clear();
        if let Some(running) = &self.running {
            running.cancel.cancel();
        }
    }

    /// Whether a check's thread is alive, even that of a cancelled one.
    pub(crate) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Cancels the checks of the packages that `is_gone` accepts, and drops their diagnostics.
    pub(crate) fn forget(&mut self, is_gone: impl Fn(&Path) -> bool) {
        self.waiting.retain(|package| !is_gone(package));
        self.diagnostics.retain(|diagnostic| !is_gone(&diagnostic.package));
        if let Some(running) = self.running.as_mut().filter(|check| is_gone(&check.package)) {
            running.cancel.cancel();
            running.diagnostics.clear();
        }
    }

    /// Starts the next check, unless one is running. Its thread reports by calling `on_event`.
    pub(crate) fn start_next(
        &mut self,
        client: ClientConfig,
        on_event: impl Fn(CheckEvent) + Send + 'static,
    ) {
        if self.is_running() {
            return;
        }
        let Some(package) = self.waiting.front().cloned() else { return };
        let check = RunningCheck {
            package: package.clone(),
            cancel: Cancel::new(),
            diagnostics: Vec::new(),
        };
        let (program, cancel) = (self.program.clone(), check.cancel.clone());
        let spawned = std::thread::Builder::new().spawn(move || {
            let on_diagnostic = |found| on_event(CheckEvent::Diagnostic(Box::new(found)));
            let outcome = process::run(&program, &package, &client, &cancel, on_diagnostic);
            on_event(CheckEvent::Ended(outcome.unwrap_or_else(|error| {
                let failure = Some(format!("cannot run `{}`: {error}", program.display()));
                Some(CheckOutcome { failure, ..CheckOutcome::default() })
            })));
        });
        if spawned.is_ok() {
            self.waiting.pop_front();
            self.running = Some(check);
        }
    }

    /// Applies an event of the running check. Returns that check if it has now run to its end.
    pub(crate) fn handle(&mut self, event: CheckEvent) -> Option<FinishedCheck> {
        match event {
            CheckEvent::Diagnostic(found) => {
                let running = self.running.as_mut().filter(|check| !check.cancel.is_cancelled())?;
                running.diagnostics.push(*found);
                None
            }
            CheckEvent::Ended(outcome) => {
                let RunningCheck { package, cancel, mut diagnostics } = self.running.take()?;
                let outcome = outcome.filter(|_| !cancel.is_cancelled())?;
                self.diagnostics.retain(|old| {
                    old.package != package && !outcome.packages.contains(&old.package)
                });
                self.diagnostics.append(&mut diagnostics);
                Some(FinishedCheck { package, failure: outcome.failure })
            }
        }
    }

    pub(crate) fn diagnostics(&self) -> impl Iterator<Item = &CompilerDiagnostic> {
        self.running.iter().flat_map(|check| &check.diagnostics).chain(&self.diagnostics)
    }
}
