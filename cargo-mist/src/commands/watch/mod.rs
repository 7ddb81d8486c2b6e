//! `cargo mist watch`: generates the outputs, and again whenever an input changes.

mod exec;
mod waiter;
mod watch_set;

use crate::failure::{CommandResult, Failure};
use crate::fetch::Downloader;
use crate::flags::{ForceFlag, NetworkFlags};
use crate::job::{Job, JobFlags};
use crate::terminal::Shell;
use clap::Args;
use exec::ExecRunner;
use mist_base::input::{Inputs, InputsExt};
use mist_core::project::Evaluation;
use std::sync::Arc;
use std::time::Instant;
use waiter::ChangeWaiter;
use watch_set::WatchedJob;

/// How many times an evaluation is repeated because a program's input was written to meanwhile.
/// There is a limit because a program may write to its own inputs.
const MAX_REPEATS: usize = 2;

/// Generate, and again whenever an input changes
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist watch
  cargo mist watch --workspace --exec 'cargo test'
  cargo mist watch --poll          on a network drive or a shared directory")]
pub(crate) struct Watch {
    /// Generate only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<String>,
    /// Run this shell command after each run that changed an output
    #[arg(long, value_name = "CMD")]
    exec: Option<String>,
    /// Run that command after the first run too, even if that changed nothing
    #[arg(long, requires = "exec")]
    exec_at_start: bool,
    /// Look for changes at intervals, for file systems without events
    #[arg(long)]
    poll: bool,
    #[command(flatten)]
    force: ForceFlag,
    #[command(flatten)]
    job: JobFlags,
}

impl Watch {
    pub(crate) fn run(self, network: NetworkFlags, shell: &Shell) -> CommandResult {
        let runner = ExecRunner::default();
        let runner_to_stop = runner.clone();
        // Leak the runner's lock guard, so that no command can start before the process exits.
        crate::interrupt::set_handler(0, move || std::mem::forget(runner_to_stop.stop()));
        let mut jobs = self.job.jobs(&self.groups)?;
        let mut evaluations: Vec<Option<Evaluation>> = jobs.iter().map(|_| None).collect();
        let mut watched: Vec<WatchedJob> = jobs
            .iter()
            .map(|job| WatchedJob::new(job.manifest(), Inputs::default(), &[]))
            .collect();
        // A warning about watching or about `--exec` is no reason to fail the next run.
        let between_runs = shell.allowing_warnings();
        let mut waiter = if self.poll {
            ChangeWaiter::polling(between_runs)
        } else {
            ChangeWaiter::new(between_runs)
        };
        let mut is_first_exec_pending = self.exec_at_start;
        let mut needs_run = vec![true; jobs.len()];
        loop {
            let mut downloader = Downloader::default();
            let mut has_changed = false;
            let mut result = Ok(());
            for (index, job) in jobs.iter_mut().enumerate().filter(|(index, _)| needs_run[*index]) {
                let start = Instant::now();
                if evaluations[index].is_some() {
                    job.project.reload();
                }
                // Evaluate even if fetching fails, because the evaluation tells which files to
                // watch.
                let fetched = job.fetch(&mut downloader, network, shell);
                let evaluation = evaluate_settled(job, evaluations[index].take(), shell);
                let outputs = if evaluation.failed() {
                    Vec::new()
                } else {
                    job.output_paths(&evaluation).unwrap_or_default()
                };
                watched[index] = WatchedJob::new(job.manifest(), evaluation.inputs(), &outputs);
                let foreign_files = self.force.foreign_files();
                let written = fetched
                    .and_then(|()| job.deny_warnings(&evaluation, shell))
                    .and_then(|()| job.write(&evaluation, foreign_files, start, shell));
                match written {
                    Ok(changed) => {
                        has_changed |= changed;
                        watched[index].mark_written();
                    }
                    Err(failure) => {
                        shell.failure(&failure);
                        result = Err(Failure::AlreadyReported);
                    }
                }
                evaluations[index] = Some(evaluation);
            }
            waiter.update_watches(&mut watched);
            has_changed |= result.is_ok() && std::mem::take(&mut is_first_exec_pending);
            shell.finish(result);
            shell.status("Watching", "for changes; Ctrl-C ends it");
            if let Some(command_line) = self.exec.as_ref().filter(|_| has_changed) {
                runner.start(command_line, between_runs);
            }
            needs_run = waiter.wait(&mut watched);
        }
    }
}

/// Evaluates `job`, and again if a program's input was written to meanwhile. Comparing contents
/// afterwards would miss a file that changed and changed back, as by `git stash` and `git stash
/// pop`.
fn evaluate_settled(job: &mut Job, previous: Option<Evaluation>, shell: &Shell) -> Evaluation {
    let mut evaluation = job.evaluate(previous, shell);
    for _ in 0..MAX_REPEATS {
        let mut evaluated = evaluation.groups().iter().filter(|group| !group.is_reused());
        if !evaluated.any(|group| group.inputs().was_program_input_written()) {
            break;
        }
        job.project.options.caches.commands = Arc::default();
        evaluation = job.evaluate(None, shell);
    }
    evaluation
}
