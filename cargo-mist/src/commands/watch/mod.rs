//! `cargo mist watch`

mod exec;
mod waiter;
mod watch_set;

use crate::failure::{Failure, Outcome};
use crate::flags::{Force, NetworkFlags};
use crate::job::JobOptions;
use crate::terminal::Shell;
use clap::Args;
use exec::Exec;
use mist_base::input::Inputs;
use mist_core::project::Evaluation;
use std::time::Instant;
use waiter::Waiter;
use watch_set::Watched;

/// Generate, and again whenever an input changes
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist watch
  cargo mist watch --workspace --exec 'cargo test'
  cargo mist watch --poll          on a network drive or a shared folder")]
pub(crate) struct Watch {
    /// Only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<String>,
    /// Run this shell command after each run that changed an output
    #[arg(long, value_name = "CMD")]
    exec: Option<String>,
    /// Run it after the first run too, even if that changed nothing
    #[arg(long, requires = "exec")]
    exec_at_start: bool,
    /// Look for changes at intervals, for file systems without events
    #[arg(long)]
    poll: bool,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    job: JobOptions,
}

impl Watch {
    pub(crate) fn run(self, restraints: NetworkFlags, shell: &Shell) -> Outcome {
        let exec = Exec::default();
        let to_stop = exec.clone();
        // The lock is never released, so no command can start between here and the exit.
        crate::interrupt::handle(0, move || std::mem::forget(to_stop.stop()));
        let mut jobs = self.job.jobs(&self.groups)?;
        let mut evaluations: Vec<Option<Evaluation>> = jobs.iter().map(|_| None).collect();
        let mut watched: Vec<Watched> =
            jobs.iter().map(|job| Watched::new(job.manifest(), Inputs::default(), &[])).collect();
        let mut waiter = if self.poll { Waiter::polling(*shell) } else { Waiter::new(*shell) };
        let mut is_exec_owed = self.exec_at_start;
        let mut due = vec![true; jobs.len()];
        loop {
            let mut has_changed = false;
            let mut outcome = Ok(());
            for (position, job) in
                jobs.iter_mut().enumerate().filter(|(position, _)| due[*position])
            {
                let start = Instant::now();
                if evaluations[position].is_some() {
                    job.project.reload();
                }
                // After a failure, the evaluation still tells what to watch.
                let fetched = job.fetch(restraints, shell);
                let evaluation = job.evaluate(evaluations[position].take(), shell);
                let outputs = if evaluation.failed() {
                    Vec::new()
                } else {
                    job.output_paths(&evaluation).unwrap_or_default()
                };
                watched[position] = Watched::new(job.manifest(), evaluation.inputs(), &outputs);
                let foreign = self.force.foreign_files();
                match fetched.and_then(|()| job.write(&evaluation, foreign, start, shell)) {
                    Ok(changed) => {
                        has_changed |= changed;
                        watched[position].note_written();
                    }
                    Err(failure) => {
                        shell.failure(&failure);
                        outcome = Err(Failure::Shown);
                    }
                }
                evaluations[position] = Some(evaluation);
            }
            waiter.arm(&mut watched);
            has_changed |= outcome.is_ok() && std::mem::take(&mut is_exec_owed);
            shell.finish(outcome);
            shell.status("Watching", "for changes; Ctrl-C ends it");
            if let Some(line) = self.exec.as_ref().filter(|_| has_changed) {
                exec.start(line, *shell);
            }
            due = waiter.wait(&mut watched);
        }
    }
}
