//! A manifest to evaluate and the folder for its outputs: what most commands start from.

use crate::failure::{Failure, Outcome};
use crate::progress;
use crate::shell::{Shell, short};
use crate::workspace::{Selection, Target};
use clap::Args;
use mist_build::tool::{Evaluation, Project};
use mist_build::{Report, Status};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// More changed files than this are only counted, unless -v is given.
const MOST_NAMED: usize = 20;

#[derive(Args, Clone, Default)]
pub(crate) struct JobOptions {
    /// Where the outputs go; with several packages, `DIR/<package>`
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// Give every group a text value: `key=value`, `table.key=value` or `list[0]=value`
    #[arg(short = 'D', long = "define", value_name = "KEY=VALUE", value_parser = definition)]
    pub definitions: Vec<String>,
    #[command(flatten)]
    pub selection: Selection,
}

/// Makes a malformed definition an error of the command line.
pub(crate) fn definition(text: &str) -> Result<String, String> {
    match Project::new("").define(text) {
        Ok(_) => Ok(text.to_owned()),
        Err(error) => Err(error.diagnostics().iter().map(|d| d.message()).collect()),
    }
}

pub(crate) struct Job {
    pub project: Project,
    target: Target,
    chosen_out_dir: Option<PathBuf>,
    /// Set when there are several jobs, to tell them apart.
    label: Option<String>,
}

impl JobOptions {
    /// With `groups`, only those groups, of the manifests that have them.
    pub(crate) fn jobs(&self, groups: &[String]) -> Outcome<Vec<Job>> {
        let targets = self.selection.targets()?;
        let is_many = targets.len() > 1;
        let mut jobs = Vec::new();
        let mut unknown = groups.to_vec();
        for target in targets {
            let mut project = Project::new(&target.manifest);
            let has = (is_many && !groups.is_empty()).then(|| project.group_names()).flatten();
            let wanted: Vec<&String> =
                groups.iter().filter(|g| has.as_ref().is_none_or(|has| has.contains(g))).collect();
            if wanted.is_empty() && !groups.is_empty() {
                continue;
            }
            unknown.retain(|group| !wanted.contains(&group));
            project = wanted.iter().fold(project, |project, group| project.group(group));
            project =
                self.definitions.iter().try_fold(project, |project, text| project.define(text))?;
            project = project.progress(|group, done, all| {
                progress::set_label(&format!("{}/{all}: {group}", done + 1))
            });
            let name = target.package.as_ref().map(|(name, _)| name.clone()).filter(|_| is_many);
            let chosen_out_dir =
                self.out_dir.clone().map(|folder| name.iter().fold(folder, |f, name| f.join(name)));
            jobs.push(Job { project, target, chosen_out_dir, label: name });
        }
        match unknown.first() {
            Some(group) => {
                Err(Failure::new(format_args!("no selected package has a group `{group}`")))
            }
            None => Ok(jobs),
        }
    }
}

impl Job {
    pub(crate) fn manifest(&self) -> &Path {
        &self.target.manifest
    }

    pub(crate) fn package_name(&self) -> Option<&str> {
        self.target.package.as_ref().map(|(name, _)| name.as_str())
    }

    /// As the command line spells it, or else from the current folder if it lies inside.
    pub(crate) fn out_dir(&mut self, evaluation: &Evaluation) -> Outcome<PathBuf> {
        Ok(match (&self.chosen_out_dir, evaluation.out_dir()) {
            (Some(chosen), _) => chosen.clone(),
            (None, Some(named)) => short(named).to_owned(),
            (None, None) => {
                short(&self.target.default_out_dir(evaluation.package_root())?).to_owned()
            }
        })
    }

    /// Evaluates what has changed since `previous`, and says which groups that was.
    pub(crate) fn evaluate(&self, previous: Option<Evaluation>, shell: &Shell) -> Evaluation {
        let ticker = shell.ticker();
        let evaluation = match previous {
            Some(previous) => self.project.evaluate_again(previous),
            None => self.project.evaluate(),
        };
        drop(ticker);
        let owner = self.label.as_ref().map_or(String::new(), |label| format!(" ({label})"));
        for group in evaluation.groups() {
            let name = group.name().escape_debug();
            if group.is_reused() {
                if shell.is_verbose() {
                    shell.status("Fresh", format_args!("{name}{owner}"));
                }
                continue;
            }
            let (verb, reason, remark) = match group.is_skipped() {
                true => ("Skipped", "skipped", ": it is build-only"),
                false => ("Evaluated", "evaluated", ""),
            };
            shell.status(verb, format_args!("{name}{owner}{remark}"));
            shell.json(|| {
                let manifest = self.manifest().to_string_lossy();
                json!({"reason": reason, "manifest": manifest, "group": group.name()})
            });
        }
        evaluation
    }

    /// Shows the diagnostics of an evaluation that failed, and then fails too.
    pub(crate) fn stop_on_error(&self, evaluation: &Evaluation, shell: &Shell) -> Outcome {
        if !evaluation.failed() {
            return Ok(());
        }
        shell.diagnostics(&evaluation.diagnostics());
        Err(Failure::new(format_args!(
            "could not evaluate `{}`; nothing was written",
            short(self.manifest()).display()
        )))
    }

    /// Writes the outputs and says what that did. The result is whether any changed.
    pub(crate) fn write(
        &mut self,
        evaluation: &Evaluation,
        force: bool,
        start: Instant,
        shell: &Shell,
    ) -> Outcome<bool> {
        self.stop_on_error(evaluation, shell)?;
        let out_dir = self.out_dir(evaluation)?;
        progress::set_label("writing");
        let ticker = shell.ticker();
        let report = crate::interrupt::shielded(|| match force {
            true => evaluation.overwrite(&out_dir),
            false => evaluation.write(&out_dir),
        })?;
        drop(ticker);
        shell.diagnostics(report.warnings());
        let count = |status| report.files().iter().filter(|file| file.status() == status).count();
        let unchanged = count(Status::Unchanged);
        let removed = count(Status::Removed);
        let changed = report.files().len() - unchanged;
        name_files(&report, changed, shell);
        let written = changed - removed;
        let seconds = start.elapsed().as_secs_f32();
        let counts = format!("{written} written, {unchanged} unchanged, {removed} removed");
        shell.status(
            "Finished",
            format_args!("{counts} in `{}` ({seconds:.2}s)", out_dir.display()),
        );
        Ok(changed > 0)
    }
}

fn name_files(report: &Report, changed: usize, shell: &Shell) {
    for file in report.files() {
        let verb = match file.status() {
            Status::Created => "Created",
            Status::Updated => "Updated",
            Status::Removed => "Removed",
            _ => "Unchanged",
        };
        if shell.is_verbose() || changed <= MOST_NAMED && file.status() != Status::Unchanged {
            shell.status(verb, short(file.path()).display());
        }
        shell.json(|| {
            let path = file.path().to_string_lossy();
            json!({"reason": "file", "path": path, "status": verb.to_lowercase()})
        });
    }
}
