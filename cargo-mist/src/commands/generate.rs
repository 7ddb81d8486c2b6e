//! `cargo mist generate`: writes the outputs or, with `--check`, compares them with the disk.

use crate::depfile::Depfile;
use crate::failure::{CommandResult, Failure};
use crate::fetch::Downloader;
use crate::files;
use crate::flags::{ForceFlag, NetworkFlags};
use crate::job::{Job, JobFlags};
use crate::stale::StaleFile;
use crate::terminal::diff::{colorize_diff, diff_lines};
use crate::terminal::{Level, Shell, relative_to_cwd};
use clap::Args;
use mist_core::cargo::FeatureChoice;
use mist_core::postprocess::Output;
use mist_core::project::{Evaluation, Group, Project};
use serde_json::json;
use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// Write the outputs of mist.toml
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist generate
  cargo mist generate errors --out-dir src/generated -D flavour=mint
  cargo mist generate --workspace --committed --check
  cargo mist generate --out-dir build --depfile build/mist.d")]
pub(crate) struct Generate {
    /// Generate only these groups
    #[arg(value_name = "GROUP")]
    groups: Vec<String>,
    #[command(flatten)]
    force: ForceFlag,
    /// Write nothing; show what is stale, missing or left over, and fail if anything is
    #[arg(long, conflicts_with_all = ["force", "depfile"])]
    check: bool,
    /// Skip the groups that go to the target directory, as those of a build script do
    #[arg(long, conflicts_with = "out_dir")]
    committed: bool,
    /// Write the inputs to FILE in Make's syntax
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    /// Name FILE as the depfile's target, in place of the outputs; may be repeated
    #[arg(long, value_name = "FILE", requires = "depfile")]
    depfile_target: Vec<PathBuf>,
    #[command(flatten)]
    job: JobFlags,
}

impl Generate {
    pub(crate) fn run(self, mut network: NetworkFlags, shell: &Shell) -> CommandResult {
        let start = Instant::now();
        network.locked |= self.check;
        let mut jobs = self.job.jobs(&self.groups)?;
        let mut downloader = Downloader::default();
        for job in &mut jobs {
            if self.committed {
                job.select_committed_groups();
            }
            job.fetch(&mut downloader, network, shell)?;
        }
        // The downloader holds every download in memory.
        drop(downloader);
        let evaluate = |job: Job| (job.evaluate(None, shell), job);
        let mut runs: Vec<(Evaluation, Job)> = jobs.into_iter().map(evaluate).collect();
        let mut result = Ok(());
        for (evaluation, job) in &runs {
            if let Err(failure) = job.report_errors(evaluation, shell) {
                shell.failure(&failure);
                result = Err(Failure::AlreadyReported);
            }
        }
        result?;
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
            warn_if_features_change_committed(&job.project, evaluation, &out_dir, shell);
        }
        // Every job shows its warnings before the first failure ends the command.
        let denials: Vec<CommandResult> =
            runs.iter_mut().map(|(evaluation, job)| job.deny_warnings(evaluation, shell)).collect();
        denials.into_iter().collect::<CommandResult>()?;
        for (evaluation, job) in &mut runs {
            job.write(evaluation, self.force.foreign_files(), start, shell)?;
        }
        depfile.map_or(Ok(()), |depfile| depfile.write())
    }
}

/// Prints a diff for each generated file that is out of date, and fails if there is any.
fn check(runs: &mut [(Evaluation, Job)], shell: &Shell) -> CommandResult {
    let mut total = 0;
    let mut outdated = 0;
    for (evaluation, job) in runs {
        let report = job.compare(evaluation)?;
        shell.manifest_diagnostics(job.manifest(), report.warnings());
        total += report.files().len();
        for file in report.files() {
            let Some(stale) = StaleFile::of(file) else { continue };
            let state = stale.state;
            outdated += 1;
            let old = std::fs::read(file.path()).unwrap_or_default();
            let new = file.text().unwrap_or_default();
            let diff = diff(relative_to_cwd(file.path()), state, &files::decode_text(&old), new);
            shell.json(|| {
                let path = file.path().to_string_lossy();
                json!({"reason": "file", "path": path, "status": state, "diff": diff})
            });
            if shell.is_github() {
                let message =
                    format!("error: {}\n  = help: run `cargo mist generate`", stale.describe());
                shell.annotate(Level::Error, Some(&stale.position()), &message);
            }
            if !shell.is_json() {
                shell.print(&colorize_diff(&diff))?;
            }
        }
    }
    if outdated > 0 {
        let message = format!("{outdated} of {total} generated files are out of date");
        return Err(Failure::with_help(message, "run `cargo mist generate` without --check"));
    }
    shell.fail_on_denied_warnings()?;
    shell.status("Checked", format_args!("{total} generated files are up to date"));
    Ok(())
}

/// Returns the unified diff from a file's `old` text to its `new` one, ignoring line endings.
fn diff(path: &Path, state: &str, old: &str, new: &str) -> String {
    let old = old.replace("\r\n", "\n");
    let new = new.replace("\r\n", "\n");
    let lines = diff_lines(&old, &new);
    format!("--- {0}\t({state})\n+++ {0}\t(generated)\n{1}", path.display(), lines.unified_diff())
}

/// Warns if the feature flags change an output that git tracks. `assert_fresh` evaluates with the
/// default features, so it would fail once that output is committed.
fn warn_if_features_change_committed(
    project: &Project,
    evaluation: &Evaluation,
    out_dir: &Path,
    shell: &Shell,
) {
    let FeatureChoice { named, all, no_default, .. } = &project.options.selection.features;
    if named.is_empty() && !all && !no_default {
        return;
    }
    let mut with_defaults = project.clone();
    with_defaults.options.selection.features = FeatureChoice::default();
    with_defaults.options.execution.progress = None;
    let default_evaluation = LazyCell::new(|| with_defaults.evaluate());
    let mut tracked_by_dir = HashMap::new();
    for group in evaluation.groups() {
        let dir = group
            .region()
            .and_then(|region| region.path().parent())
            .or(group.out_dir())
            .unwrap_or(out_dir);
        let tracked = tracked_by_dir.entry(dir).or_insert_with(|| tracked_files(dir));
        let mut committed = HashMap::new();
        for output in group.outputs() {
            if tracked.contains(&group.path_of(output, out_dir)) {
                committed.insert(output.name(), output);
            }
        }
        if committed.is_empty() {
            continue;
        }
        let default_group =
            default_evaluation.groups().iter().find(|other| other.name() == group.name());
        let differs = |default_output: &&Output| {
            committed
                .get(default_output.name())
                .is_some_and(|output| output.text() != default_output.text())
        };
        if let Some(output) = default_group.map_or(&[][..], Group::outputs).iter().find(differs) {
            let path = group.path_of(output, out_dir);
            let name = relative_to_cwd(&path).display().to_string();
            let message = format!("the chosen features change `{name}`, which is committed");
            let help = "committed code is checked with the default features; \
                        generate without the flags before you commit";
            shell.warn_of(&Failure::with_help(message, help));
        }
    }
}

/// Returns the files under `dir` that git tracks. There are none if git cannot be run there.
fn tracked_files(dir: &Path) -> HashSet<PathBuf> {
    let mut git = Command::new("git");
    git.args(["ls-files", "-z"]).current_dir(dir).stdin(Stdio::null());
    let listed = git.output().map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&listed).split_terminator('\0').map(|name| dir.join(name)).collect()
}
