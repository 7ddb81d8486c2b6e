//! `cargo mist list`: shows each group with its inputs and outputs.

use crate::failure::{CommandResult, Failure};
use crate::job::{JobFlags, describe_skip};
use crate::terminal::style::SUCCESS;
use crate::terminal::{Shell, relative_to_cwd};
use clap::Args;
use mist_core::project::{Group, SkipReason, skip_reason};
use serde_json::json;
use std::path::{Path, PathBuf};

/// Show the groups, with their language, inputs and outputs
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist list
  cargo mist list --workspace --message-format json")]
pub(crate) struct List {
    #[command(flatten)]
    job: JobFlags,
}

impl List {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let mut result = Ok(());
        for mut job in self.job.jobs(&[])? {
            let progress_line = shell.progress_line();
            let evaluation = job.project.evaluate();
            drop(progress_line);
            let out_dir = job.out_dir(&evaluation)?;
            shell.status("Manifest", relative_to_cwd(job.manifest()).display());
            for group in evaluation.groups() {
                let outputs: Vec<PathBuf> = group
                    .outputs()
                    .iter()
                    .map(|output| relative_to_cwd(&group.path_of(output, &out_dir)).to_owned())
                    .collect();
                if shell.is_json() {
                    shell.json(|| group_json(group, &outputs, job.manifest(), job.package_name()));
                } else {
                    shell.print(&group_text(group, &outputs))?;
                }
            }
            shell.manifest_diagnostics(job.manifest(), &evaluation.diagnostics());
            if evaluation.failed() {
                result = Err(Failure::AlreadyReported);
            }
        }
        result
    }
}

fn group_text(group: &Group, outputs: &[PathBuf]) -> String {
    let skip_note = describe_skip(group)
        .map_or(String::new(), |reason| format!(", {}", reason.trim_start_matches("is ")));
    let language = group.language().unwrap_or("unknown language");
    let mut text =
        format!("{SUCCESS}{}{SUCCESS:#} ({language}{skip_note})\n", group.name().escape_debug());
    let inputs = group.inputs();
    let output_role = if group.region().is_some() { "region" } else { "output" };
    for (role, paths) in
        [("folder", &inputs.folders()[..]), ("input", &inputs.files()), (output_role, outputs)]
    {
        text.extend(
            paths.iter().map(|path| format!("  {role:<7}{}\n", relative_to_cwd(path).display())),
        );
    }
    text.extend(inputs.variables().iter().map(|name| format!("  {:<7}{name}\n", "env")));
    text
}

fn group_json(
    group: &Group,
    outputs: &[PathBuf],
    manifest: &Path,
    package: Option<&str>,
) -> serde_json::Value {
    let absolute_paths = |paths: &[PathBuf]| -> Vec<String> {
        let absolute = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
        paths.iter().map(|path| absolute(path).to_string_lossy().into_owned()).collect()
    };
    json!({
        "reason": "group",
        "manifest": manifest.to_string_lossy(),
        "package": package,
        "name": group.name(),
        "language": group.language(),
        "build_only": skip_reason(group) == Some(&SkipReason::BuildOnly),
        "skipped": group.is_skipped(),
        "inputs": absolute_paths(&group.inputs().files()),
        "folders": absolute_paths(&group.inputs().folders()),
        "env": group.inputs().variables(),
        "outputs": absolute_paths(outputs),
        "region": group.region().is_some(),
    })
}
