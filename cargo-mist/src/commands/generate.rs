//! `cargo mist generate`

use crate::depfile::Depfile;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::flags::{Force, NetworkFlags};
use crate::job::{Job, JobOptions};
use crate::terminal::style::{BAD, GOOD, NOTE};
use crate::terminal::{Shell, short};
use anstyle::Style;
use clap::Args;
use mist_build::Status;
use mist_core::cargo::FeatureChoice;
use mist_core::postprocess::Output;
use mist_core::project::{Evaluation, Group, Project};
use serde_json::json;
use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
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
    #[command(flatten)]
    force: Force,
    /// Write nothing; show what is stale, missing or left over, and fail if anything is
    #[arg(long, conflicts_with_all = ["force", "depfile"])]
    check: bool,
    /// Write the inputs to FILE in Make's syntax
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    /// Name FILE as the depfile's target, in place of the outputs; may be repeated
    #[arg(long, value_name = "FILE", requires = "depfile")]
    depfile_target: Vec<PathBuf>,
    #[command(flatten)]
    job: JobOptions,
}

impl Generate {
    pub(crate) fn run(self, mut restraints: NetworkFlags, shell: &Shell) -> Outcome {
        let start = Instant::now();
        restraints.locked |= self.check;
        let mut jobs = self.job.jobs(&self.groups)?;
        for job in &mut jobs {
            job.fetch(restraints, shell)?;
        }
        let evaluate = |job: Job| (job.evaluate(None, shell), job);
        let mut runs: Vec<(Evaluation, Job)> = jobs.into_iter().map(evaluate).collect();
        let mut outcome = Ok(());
        for (evaluation, job) in &runs {
            if let Err(failure) = job.stop_on_error(evaluation, shell) {
                shell.failure(&failure);
                outcome = Err(Failure::Shown);
            }
        }
        outcome?;
        if self.check {
            return check(&mut runs, shell);
        }
        let mut depfile = self.depfile.map(|path| Depfile::new(path, self.depfile_target));
        if let Some(depfile) = &mut depfile {
            for (evaluation, job) in &mut runs {
                depfile.add(evaluation, job)?;
            }
        }
        for (evaluation, job) in &mut runs {
            let out_dir = job.out_dir(evaluation)?;
            warn_of_committed(&job.project, evaluation, &out_dir, shell);
            job.write(evaluation, self.force.foreign_files(), start, shell)?;
        }
        depfile.map_or(Ok(()), |depfile| depfile.write())
    }
}

fn check(runs: &mut [(Evaluation, Job)], shell: &Shell) -> Outcome {
    let mut all = 0;
    let mut wrong = 0;
    for (evaluation, job) in runs {
        let report = evaluation.compare(&job.out_dir(evaluation)?)?;
        shell.diagnostics(report.warnings());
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
            let new = file.text().unwrap_or_default();
            let diff = diff(short(file.path()), state, &files::text_of(&old), new);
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

/// `assert_fresh` has the default features, and would fail for a file that others have shaped.
fn warn_of_committed(project: &Project, evaluation: &Evaluation, out_dir: &Path, shell: &Shell) {
    let FeatureChoice { named, all, no_default, .. } = &project.options.selection.features;
    if named.is_empty() && !all && !no_default {
        return;
    }
    let mut with_defaults = project.clone();
    with_defaults.options.selection.features = FeatureChoice::default();
    with_defaults.options.execution.progress = None;
    let usual = LazyCell::new(|| with_defaults.evaluate());
    let mut tracked_in = HashMap::new();
    for group in evaluation.groups() {
        let folder = group
            .region()
            .and_then(|region| region.path().parent())
            .or(group.out_dir())
            .unwrap_or(out_dir);
        let tracked = tracked_in.entry(folder).or_insert_with(|| tracked_files(folder));
        let mut committed = HashMap::new();
        for output in group.outputs() {
            if tracked.contains(&group.path_of(output, out_dir)) {
                committed.insert(output.name(), output);
            }
        }
        if committed.is_empty() {
            continue;
        }
        let twin = usual.groups().iter().find(|twin| twin.name() == group.name());
        let differs = |twin: &&Output| {
            committed.get(twin.name()).is_some_and(|output| output.text() != twin.text())
        };
        if let Some(output) = twin.map_or(&[][..], Group::outputs).iter().find(differs) {
            let path = group.path_of(output, out_dir);
            let name = short(&path).display().to_string();
            let message = format!("the chosen features change `{name}`, which is committed");
            let help = "committed code is checked with the default features; \
                        generate without the flags before you commit";
            shell.caution(&Failure::with_help(message, help));
        }
    }
}

fn tracked_files(folder: &Path) -> HashSet<PathBuf> {
    let mut git = Command::new("git");
    git.args(["ls-files", "-z"]).current_dir(folder).stdin(Stdio::null());
    let listed = git.output().map(|done| done.stdout).unwrap_or_default();
    String::from_utf8_lossy(&listed).split_terminator('\0').map(|name| folder.join(name)).collect()
}
