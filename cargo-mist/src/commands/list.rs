//! `cargo mist list`

use crate::failure::{Failure, Outcome};
use crate::job::{JobOptions, why_skipped};
use crate::terminal::style::GOOD;
use crate::terminal::{Shell, short};
use clap::Args;
use mist_core::project::{Group, Skip, skip_of};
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
    job: JobOptions,
}

impl List {
    pub(crate) fn run(self, shell: &Shell) -> Outcome {
        let mut outcome = Ok(());
        for mut job in self.job.jobs(&[])? {
            let ticker = shell.ticker();
            let evaluation = job.project.evaluate();
            drop(ticker);
            let out_dir = job.out_dir(&evaluation)?;
            shell.status("Manifest", short(job.manifest()).display());
            for group in evaluation.groups() {
                let outputs: Vec<PathBuf> = group
                    .outputs()
                    .iter()
                    .map(|output| short(&group.path_of(output, &out_dir)).to_owned())
                    .collect();
                if shell.is_json() {
                    shell.json(|| as_json(group, &outputs, job.manifest(), job.package_name()));
                } else {
                    shell.print(&as_text(group, &outputs))?;
                }
            }
            shell.diagnostics(&evaluation.diagnostics());
            if evaluation.failed() {
                outcome = Err(Failure::Shown);
            }
        }
        outcome
    }
}

fn as_text(group: &Group, outputs: &[PathBuf]) -> String {
    let remark = why_skipped(group)
        .map_or(String::new(), |why| format!(", {}", why.trim_start_matches("is ")));
    let language = group.language().unwrap_or("unknown language");
    let mut text = format!("{GOOD}{}{GOOD:#} ({language}{remark})\n", group.name().escape_debug());
    let inputs = group.inputs();
    let written = if group.region().is_some() { "region" } else { "output" };
    for (role, paths) in
        [("folder", &inputs.folders()[..]), ("input", &inputs.files()), (written, outputs)]
    {
        text.extend(paths.iter().map(|path| format!("  {role:<7}{}\n", short(path).display())));
    }
    text.extend(inputs.variables().iter().map(|name| format!("  {:<7}{name}\n", "env")));
    text
}

fn as_json(
    group: &Group,
    outputs: &[PathBuf],
    manifest: &Path,
    package: Option<&str>,
) -> serde_json::Value {
    let names = |paths: &[PathBuf]| -> Vec<String> {
        let absolute = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
        paths.iter().map(|path| absolute(path).to_string_lossy().into_owned()).collect()
    };
    json!({
        "reason": "group",
        "manifest": manifest.to_string_lossy(),
        "package": package,
        "name": group.name(),
        "language": group.language(),
        "build_only": skip_of(group) == Some(&Skip::BuildOnly),
    "skipped": group.is_skipped(),
        "inputs": names(&group.inputs().files()),
        "folders": names(&group.inputs().folders()),
        "env": group.inputs().variables(),
        "outputs": names(outputs),
        "region": group.region().is_some(),
    })
}
