//! A manifest to evaluate and the folder for its outputs: what most commands start from.

use crate::failure::{Failure, Outcome};
use crate::fetch::{self, Policy};
use crate::flags::{FeatureOptions, ForeignFiles, NetworkFlags};
use crate::terminal::{Shell, progress, short};
use crate::workspace::{Selection, Target};
use crate::{files, interrupt};
use clap::Args;
use mist_build::{Report, Status};
use mist_core::project::{Evaluation, Execution, Group, LoadOptions, Project, Skip, skip_of};
use mist_core::render::CallerValues;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// More changed files than this are only counted, unless -v is given.
const MOST_NAMED: usize = 20;

const CACHE_TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # This folder is a cache: https://bford.info/cachedir/\n";

#[derive(Args, Clone, Default)]
pub(crate) struct JobOptions {
    /// Where the outputs go; with several packages, `DIR/<package>`
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// Give every group a text value: `key=value`, `table.key=value` or `list[0]=value`
    #[arg(short = 'D', long = "define", value_name = "KEY=VALUE", value_parser = definition)]
    pub definitions: Vec<String>,
    /// The number of threads; a negative one counts back from the number of cores
    #[arg(short, long, value_name = "N", value_parser = thread_count, allow_negative_numbers = true)]
    jobs: Option<usize>,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub features: FeatureOptions,
}

/// Makes a malformed definition an error of the command line.
pub(crate) fn definition(text: &str) -> Result<String, String> {
    CallerValues::default().define(text).map_err(|error| error.message().to_owned())?;
    Ok(text.to_owned())
}

fn thread_count(text: &str) -> Result<usize, &'static str> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    match text.parse::<isize>() {
        Ok(count @ 1..) => Ok(count.unsigned_abs()),
        Ok(count @ ..=-1) => Ok(cores.saturating_add_signed(count).max(1)),
        _ if text == "default" => Ok(cores),
        _ => Err("it must be a number other than 0"),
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
        let load = |target: &Target| Project::load(&target.manifest, LoadOptions::for_tool());
        let projects: Vec<Project> = targets.iter().map(load).collect();
        let features = self.features.choice_for(&projects)?;
        let mut jobs = Vec::new();
        let mut unknown = groups.to_vec();
        for (target, mut project) in targets.into_iter().zip(projects) {
            let has = (is_many && !groups.is_empty()).then(|| project.group_names()).flatten();
            let wanted: Vec<&String> =
                groups.iter().filter(|g| has.as_ref().is_none_or(|has| has.contains(g))).collect();
            if wanted.is_empty() && !groups.is_empty() {
                continue;
            }
            unknown.retain(|group| !wanted.contains(&group));
            let options = &mut project.options;
            for definition in &self.definitions {
                options.values.define(definition).map_err(mist_build::Error::from)?;
            }
            options.execution = Execution {
                threads: self.jobs,
                cancel: interrupt::CANCEL.clone(),
                progress: Some(Arc::new(|group, done, all| {
                    progress::set_label(&format!("{}/{all}: {group}", done + 1))
                })),
            };
            let name =
                target.package.as_ref().map(|member| member.name.clone()).filter(|_| is_many);
            let chosen_out_dir = match (&self.out_dir, &name) {
                (Some(folder), Some(name)) => Some(folder.join(name)),
                (folder, _) => folder.clone(),
            };
            options.selection.groups = wanted.into_iter().cloned().collect();
            options.selection.features = features.clone();
            options.selection.out_dir = chosen_out_dir.clone();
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
        self.target.package.as_ref().map(|member| member.name.as_str())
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

    /// Every file that `evaluation` generates whole.
    pub(crate) fn output_paths(&mut self, evaluation: &Evaluation) -> Outcome<Vec<PathBuf>> {
        let out_dir = self.out_dir(evaluation)?;
        let mut paths = Vec::new();
        for group in evaluation.groups().iter().filter(|group| group.region().is_none()) {
            let folder = group.out_dir().map_or(out_dir.as_path(), short);
            paths.extend(group.outputs().iter().map(|output| folder.join(output.name())));
        }
        Ok(paths)
    }

    /// Fetches what the groups that will be evaluated read.
    pub(crate) fn fetch(&self, restraints: NetworkFlags, shell: &Shell) -> Outcome {
        // The evaluation reports what is wrong with the manifest.
        let Ok(downloads) = self.project.downloads() else { return Ok(()) };
        let policy = Policy {
            restraints,
            prunes: !self.project.options.selection.is_partial(),
            ..Policy::default()
        };
        fetch::run(&downloads, policy, shell).map(drop)
    }

    /// Evaluates what has changed since `previous`, and says which groups that was.
    pub(crate) fn evaluate(&self, previous: Option<Evaluation>, shell: &Shell) -> Evaluation {
        let ticker = shell.ticker();
        let evaluation = match previous {
            Some(previous) => self.project.evaluate_again(previous),
            None => self.project.evaluate(),
        };
        drop(ticker);
        interrupt::give_way();
        let owner = self.label.as_ref().map_or(String::new(), |label| format!(" ({label})"));
        for group in evaluation.groups() {
            let name = group.name().escape_debug();
            if group.is_reused() {
                if shell.is_verbose() {
                    shell.status("Fresh", format_args!("{name}{owner}"));
                }
                continue;
            }
            let (verb, reason, remark) = match why_skipped(group) {
                Some(why) => ("Skipped", "skipped", format!(": it {why}")),
                None => ("Evaluated", "evaluated", String::new()),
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
        foreign: ForeignFiles,
        start: Instant,
        shell: &Shell,
    ) -> Outcome<bool> {
        self.stop_on_error(evaluation, shell)?;
        let out_dir = self.out_dir(evaluation)?;
        progress::set_label("writing");
        let ticker = shell.ticker();
        let target_folder = self.target.package.as_ref().map(|member| &member.target_folder);
        let missing_target = target_folder.filter(|folder| !folder.exists());
        let report = interrupt::shielded(|| match foreign {
            ForeignFiles::Overwrite => evaluation.overwrite(&out_dir),
            ForeignFiles::Refuse => evaluation.write(&out_dir),
        })?;
        // Cargo marks only a target folder that it creates itself.
        if let Some(folder) = missing_target.filter(|folder| folder.is_dir()) {
            files::replace(&folder.join("CACHEDIR.TAG"), CACHE_TAG)?;
        }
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
        let has_own_place = |group: &Group| group.out_dir().is_some() || group.region().is_some();
        let place = if evaluation.groups().iter().any(has_own_place) {
            String::new()
        } else {
            format!(" in `{}`", out_dir.display())
        };
        shell.status("Finished", format_args!("{counts}{place} ({seconds:.2}s)"));
        Ok(changed > 0)
    }
}

/// What follows "it" or the group's name.
pub(crate) fn why_skipped(group: &Group) -> Option<String> {
    skip_of(group).map(|skip| match skip {
        Skip::Features(missing) => format!("requires --features {}", missing.join(",")),
        _ => "is build-only".to_owned(),
    })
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
