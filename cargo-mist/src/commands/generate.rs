//! `cargo mist generate`

use crate::depfile::Depfile;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::job::{Job, JobOptions};
use crate::shell::{Shell, short};
use crate::style::{BAD, GOOD, NOTE};
use anstyle::Style;
use clap::Args;
use mist_build::Status;
use mist_build::tool::is_same_file;
use mist_build::tool::{Evaluation, Group};
use serde_json::json;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// After this, a diff is still right but may be longer than it need be.
const DIFF_TIME: Duration = Duration::from_secs(2);

/// Write the outputs of mist.toml
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist generate
  cargo mist generate errors --out-dir src/generated -D flavour=mint
  cargo mist generate --workspace --check
  cargo mist generate --out-dir build --depfile build/mist.d")]
pub(crate) struct Generate {
    /// Only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<String>,
    /// Overwrite files that mist did not generate
    #[arg(long)]
    force: bool,
    /// Write nothing; show what is stale, missing or left over, and fail if anything is
    #[arg(long, conflicts_with_all = ["force", "depfile"])]
    check: bool,
    /// Write the inputs to FILE in Make's syntax
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    #[command(flatten)]
    job: JobOptions,
}

impl Generate {
    pub(crate) fn run(self, shell: &Shell) -> Outcome {
        let start = Instant::now();
        let evaluate = |job: Job| (job.evaluate(None, shell), job);
        let mut runs: Vec<(Evaluation, Job)> =
            self.job.jobs(&self.groups)?.into_iter().map(evaluate).collect();
        let failures =
            runs.iter().filter_map(|(evaluation, job)| job.stop_on_error(evaluation, shell).err());
        if failures.inspect(|failure| shell.failure(failure)).count() > 0 {
            return Err(Failure::Shown);
        }
        if self.check {
            return check(&mut runs, shell);
        }
        let depfile = self.depfile.as_deref().map(|path| depfile(path, &mut runs)).transpose()?;
        for (evaluation, job) in &mut runs {
            job.write(evaluation, self.force, start, shell)?;
        }
        self.depfile
            .zip(depfile)
            .map_or(Ok(()), |(path, depfile)| files::replace(&path, depfile.text()))
    }
}

fn depfile(path: &Path, runs: &mut [(Evaluation, Job)]) -> Outcome<Depfile> {
    let mut depfile = Depfile::default();
    for (evaluation, job) in runs {
        let out_dir = job.out_dir(evaluation)?;
        let read = evaluation.inputs();
        let outputs = evaluation.groups().iter().flat_map(Group::outputs);
        let mut targets: Vec<PathBuf> = outputs.map(|output| out_dir.join(output.name())).collect();
        let mut inputs = read.files();
        if inputs.iter().chain(&targets).any(|other| other == path || is_same_file(other, path)) {
            return Err(Failure::io(
                "write",
                path,
                "the depfile would replace an input or an output",
            ));
        }
        // A folder's time changes when a file appears in it, which writing the outputs must not cause.
        inputs.extend(read.folders().into_iter().filter(|folder| !is_same_file(folder, &out_dir)));
        if targets.is_empty() {
            targets.push(path.to_owned());
        }
        depfile.add_rule(&targets, &inputs)?;
    }
    Ok(depfile)
}

fn check(runs: &mut [(Evaluation, Job)], shell: &Shell) -> Outcome {
    let mut all = 0;
    let mut wrong = 0;
    for (evaluation, job) in runs {
        let report = evaluation.compare(&job.out_dir(evaluation)?)?;
        shell.diagnostics(report.warnings());
        let outputs = evaluation.groups().iter().flat_map(Group::outputs);
        let texts: HashMap<&str, &str> =
            outputs.map(|output| (output.name(), output.text())).collect();
        all += report.files().len();
        for file in report.files() {
            let state = match file.status() {
                Status::Created => "missing",
                Status::Updated => "stale",
                Status::Removed => "left over",
                _ => continue,
            };
            wrong += 1;
            let old = std::fs::read(file.path()).unwrap_or_default();
            let new = texts.get(file.name()).unwrap_or(&"");
            let diff = diff(short(file.path()), state, &String::from_utf8_lossy(&old), new);
            shell.json(|| {
                let path = file.path().to_string_lossy();
                json!({"reason": "file", "path": path, "status": state, "diff": diff})
            });
            if !shell.is_json() {
                shell.print(&paint(&diff))?;
            }
        }
    }
    if wrong > 0 {
        let message = format!("{wrong} of {all} generated files are out of date");
        return Err(Failure::with_help(message, "run `cargo mist generate` without --check"));
    }
    shell.status("Checked", format_args!("{all} generated files are up to date"));
    Ok(())
}

fn diff(path: &Path, state: &str, old: &str, new: &str) -> String {
    let old = old.replace("\r\n", "\n");
    let new = new.replace("\r\n", "\n");
    let lines = similar::TextDiff::configure().timeout(DIFF_TIME).diff_lines(&old, &new);
    format!("--- {0}\t({state})\n+++ {0}\t(generated)\n{1}", path.display(), lines.unified_diff())
}

fn paint(diff: &str) -> String {
    let paint_line = |line: &str| {
        let style = match line.bytes().next() {
            Some(b'-') => BAD,
            Some(b'+') => GOOD,
            Some(b'@') => NOTE,
            _ => Style::new(),
        };
        format!("{style}{}{style:#}\n", line.replace('\x1b', "␛"))
    };
    diff.lines().map(paint_line).collect()
}
