//! A job is one manifest to evaluate, with the directory for its outputs. Most commands start by
//! turning their flags into jobs.

use crate::failure::{CommandResult, Failure};
use crate::fetch::{self, Downloader, FetchOptions};
use crate::flags::{FeatureFlags, ForeignFiles, NetworkFlags};
use crate::terminal::{Shell, progress, relative_to_cwd};
use crate::workspace::{PackageSelection, SelectedManifest};
use crate::{files, interrupt};
use clap::Args;
use mist_build::{Report, Status};
use mist_core::project::{
    DestinationFilter, Evaluation, ExecutionOptions, Group, LoadOptions, Project, SkipReason,
    skip_reason, write_outputs,
};
use mist_core::render::CallerValues;
use mist_core::write::WriteMode;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// If more files than this have changed, they are counted but not listed, unless `-v` is given.
const MAX_LISTED_FILES: usize = 20;

/// The content of `CACHEDIR.TAG`, which tells backup tools to skip a directory.
const CACHEDIR_TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # This folder is a cache: https://bford.info/cachedir/\n";

#[derive(Args, Clone, Default)]
pub(crate) struct JobFlags {
    /// Where the outputs go; with several packages, `DIR/<package>`
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// Define a string value for every group: `key=value`, `table.key=value` or `list[0]=value`
    #[arg(short = 'D', long = "define", value_name = "KEY=VALUE", value_parser = parse_definition)]
    pub definitions: Vec<String>,
    /// The number of threads; a negative one counts back from the number of cores
    #[arg(short, long, value_name = "N", value_parser = parse_thread_count, allow_negative_numbers = true)]
    jobs: Option<usize>,
    #[command(flatten)]
    pub selection: PackageSelection,
    #[command(flatten)]
    pub features: FeatureFlags,
}

/// Validates the argument of `-D`, so that a malformed one is reported as a usage error.
pub(crate) fn parse_definition(text: &str) -> Result<String, String> {
    CallerValues::default().define(text).map_err(|error| error.message().to_owned())?;
    Ok(text.to_owned())
}

/// Parses the argument of `--jobs` as Cargo does.
fn parse_thread_count(text: &str) -> Result<usize, &'static str> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    match text.parse::<isize>() {
        Ok(count @ 1..) => Ok(count.unsigned_abs()),
        Ok(count @ ..=-1) => Ok(cores.saturating_add_signed(count).max(1)),
        _ if text == "default" => Ok(cores),
        _ => Err("it must be a number other than 0"),
    }
}

/// A loaded project, set up as the command line asks.
pub(crate) struct Job {
    pub project: Project,
    selected: SelectedManifest,
    /// The output directory from `--out-dir`, with the package's name appended if there are several
    /// jobs.
    out_dir_flag: Option<PathBuf>,
    /// The package's name for status lines. It is set only if there are several jobs to tell apart.
    package_label: Option<String>,
}

impl JobFlags {
    /// Loads a job for each selected manifest. If `groups` is not empty, the jobs are limited to
    /// those groups, and a manifest that has none of them is left out.
    pub(crate) fn jobs(&self, groups: &[String]) -> CommandResult<Vec<Job>> {
        let manifests = self.selection.manifests()?;
        let has_several = manifests.len() > 1;
        let load =
            |selected: &SelectedManifest| Project::load(&selected.path, LoadOptions::for_tool());
        let projects: Vec<Project> = manifests.iter().map(load).collect();
        let features = self.features.choice_for(&projects)?;
        let mut jobs = Vec::new();
        let mut unknown = groups.to_vec();
        for (selected, mut project) in manifests.into_iter().zip(projects) {
            let group_names =
                (has_several && !groups.is_empty()).then(|| project.group_names()).flatten();
            let wanted: Vec<&String> = groups
                .iter()
                .filter(|group| group_names.as_ref().is_none_or(|names| names.contains(group)))
                .collect();
            if wanted.is_empty() && !groups.is_empty() {
                continue;
            }
            unknown.retain(|group| !wanted.contains(&group));
            let options = &mut project.options;
            for definition in &self.definitions {
                options.values.define(definition).map_err(mist_build::Error::from)?;
            }
            options.execution = ExecutionOptions {
                threads: self.jobs,
                cancel: interrupt::CANCEL.clone(),
                progress: Some(Arc::new(|group, done, total| {
                    progress::set_label(&format!("{}/{total}: {group}", done + 1))
                })),
            };
            let name =
                selected.package.as_ref().map(|member| member.name.clone()).filter(|_| has_several);
            let out_dir_flag = match (&self.out_dir, &name) {
                (Some(dir), Some(name)) => Some(dir.join(name)),
                (dir, _) => dir.clone(),
            };
            options.selection.groups = wanted.into_iter().cloned().collect();
            options.selection.features = features.clone();
            options.selection.out_dir = out_dir_flag.clone();
            jobs.push(Job { project, selected, out_dir_flag, package_label: name });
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
        &self.selected.path
    }

    pub(crate) fn package_name(&self) -> Option<&str> {
        self.selected.package.as_ref().map(|member| member.name.as_str())
    }

    /// Returns the output directory. One from `--out-dir` keeps its spelling, and any other is
    /// relative to the current directory if it lies inside.
    pub(crate) fn out_dir(&mut self, evaluation: &Evaluation) -> CommandResult<PathBuf> {
        Ok(match (&self.out_dir_flag, evaluation.out_dir()) {
            (Some(chosen), _) => chosen.clone(),
            (None, Some(named)) => relative_to_cwd(named).to_owned(),
            (None, None) => {
                relative_to_cwd(&self.selected.default_out_dir(evaluation.package_root())?)
                    .to_owned()
            }
        })
    }

    /// Returns the paths of the files that `evaluation` generates, without those that only hold a
    /// region.
    pub(crate) fn output_paths(&mut self, evaluation: &Evaluation) -> CommandResult<Vec<PathBuf>> {
        let out_dir = self.out_dir(evaluation)?;
        let mut paths = Vec::new();
        for group in evaluation.groups().iter().filter(|group| group.region().is_none()) {
            let dir = group.out_dir().map_or(out_dir.as_path(), relative_to_cwd);
            paths.extend(group.outputs().iter().map(|output| dir.join(output.name())));
        }
        Ok(paths)
    }

    /// Leaves out the groups that go to Cargo's target directory because the manifest names no
    /// destination for them. Outside a package they go to `generated`, and so they stay.
    pub(crate) fn select_committed_groups(&mut self) {
        if self.project.is_in_package() {
            self.project.options.selection.destinations = DestinationFilter::Named;
        }
    }

    /// Downloads the `[fetch]` directories that the selected groups read. What `downloader` has
    /// received for other jobs is reused.
    pub(crate) fn fetch(
        &self,
        downloader: &mut Downloader,
        network: NetworkFlags,
        shell: &Shell,
    ) -> CommandResult {
        // An error in the manifest is left for the evaluation to report.
        let Ok(mut downloads) = self.project.downloads() else { return Ok(()) };
        let options = FetchOptions { network, ..FetchOptions::default() };
        loop {
            fetch::run(&downloads, options, downloader, shell)
                .map_err(|failure| failure.of_manifest(self.manifest()))?;
            if !self.project.find_undeclared_downloads(&mut downloads) {
                return Ok(());
            }
        }
    }

    /// Evaluates the groups that have changed since `previous`, and prints a status line for each.
    pub(crate) fn evaluate(&self, previous: Option<Evaluation>, shell: &Shell) -> Evaluation {
        let progress_line = shell.progress_line();
        let evaluation = match previous {
            Some(previous) => self.project.evaluate_again(previous),
            None => self.project.evaluate(),
        };
        drop(progress_line);
        interrupt::park_if_interrupted();
        let package_suffix = self
            .package_label
            .as_ref()
            .map_or(String::new(), |package_label| format!(" ({package_label})"));
        for group in evaluation.groups() {
            let name = group.name().escape_debug();
            if group.is_reused() {
                if shell.is_verbose() {
                    shell.status("Fresh", format_args!("{name}{package_suffix}"));
                }
                continue;
            }
            let (verb, reason, skip_note) = match describe_skip(group) {
                Some(why) => ("Skipped", "skipped", format!(": it {why}")),
                None => ("Evaluated", "evaluated", String::new()),
            };
            shell.status(verb, format_args!("{name}{package_suffix}{skip_note}"));
            shell.json(|| {
                let manifest = self.manifest().to_string_lossy();
                json!({"reason": reason, "manifest": manifest, "group": group.name()})
            });
        }
        shell.print_timings();
        evaluation
    }

    /// If `evaluation` has failed, prints its diagnostics and returns an error.
    pub(crate) fn report_errors(&self, evaluation: &Evaluation, shell: &Shell) -> CommandResult {
        if !evaluation.failed() {
            return Ok(());
        }
        shell.manifest_diagnostics(self.manifest(), &evaluation.diagnostics());
        Err(Failure::new(format_args!(
            "could not evaluate `{}`; nothing was written",
            relative_to_cwd(self.manifest()).display()
        )))
    }

    /// Reports what writing the outputs would change, and writes nothing.
    pub(crate) fn compare(&mut self, evaluation: &Evaluation) -> CommandResult<Report> {
        let out_dir = match self.project.options.selection.destinations {
            DestinationFilter::Named => evaluation.out_dir().map(Path::to_owned),
            _ => Some(self.out_dir(evaluation)?),
        };
        write_outputs(evaluation, out_dir.as_deref(), WriteMode::Check)
            .map_err(|error| Failure::in_manifest(self.manifest(), error))
    }

    /// With `--deny-warnings`, prints the warnings that writing `evaluation` would give, and fails
    /// if there has been any warning. Call it for every job before any of them writes.
    pub(crate) fn deny_warnings(
        &mut self,
        evaluation: &Evaluation,
        shell: &Shell,
    ) -> CommandResult {
        if shell.denies_warnings() {
            self.report_errors(evaluation, shell)?;
            let report = self.compare(evaluation)?;
            shell.manifest_diagnostics(self.manifest(), report.warnings());
        }
        shell.fail_on_denied_warnings()
    }

    /// Writes the outputs and prints what happened to them. Returns whether any file has changed.
    pub(crate) fn write(
        &mut self,
        evaluation: &Evaluation,
        foreign_files: ForeignFiles,
        start: Instant,
        shell: &Shell,
    ) -> CommandResult<bool> {
        self.report_errors(evaluation, shell)?;
        let out_dir = self.out_dir(evaluation)?;
        progress::set_label("writing");
        let progress_line = shell.progress_line();
        let target_dir = self.selected.package.as_ref().map(|member| &member.target_dir);
        let missing_target_dir = target_dir.filter(|dir| !dir.exists());
        let report = interrupt::defer_during(|| match foreign_files {
            ForeignFiles::Overwrite => evaluation.overwrite(&out_dir),
            ForeignFiles::Refuse => evaluation.write(&out_dir),
        })
        .map_err(|error| Failure::in_manifest(self.manifest(), error))?;
        // Cargo tags its target directory as a cache only if it creates that directory itself.
        if let Some(dir) = missing_target_dir.filter(|dir| dir.is_dir()) {
            files::replace(&dir.join("CACHEDIR.TAG"), CACHEDIR_TAG)?;
        }
        drop(progress_line);
        shell.manifest_diagnostics(self.manifest(), report.warnings());
        let count = |status| report.files().iter().filter(|file| file.status() == status).count();
        let unchanged = count(Status::Unchanged);
        let removed = count(Status::Removed);
        let changed = report.files().len() - unchanged;
        print_file_statuses(&report, changed, shell);
        let written = changed - removed;
        let seconds = start.elapsed().as_secs_f32();
        let counts = format!("{written} written, {unchanged} unchanged, {removed} removed");
        let has_own_destination =
            |group: &Group| group.out_dir().is_some() || group.region().is_some();
        let destination = if evaluation.groups().iter().any(has_own_destination) {
            String::new()
        } else {
            format!(" in `{}`", out_dir.display())
        };
        shell.status("Finished", format_args!("{counts}{destination} ({seconds:.2}s)"));
        Ok(changed > 0)
    }
}

/// Returns why `group` was skipped, as a phrase such as "is build-only" that follows its name.
pub(crate) fn describe_skip(group: &Group) -> Option<String> {
    skip_reason(group).map(|skip| match skip {
        SkipReason::Features(missing) => format!("requires --features {}", missing.join(",")),
        SkipReason::Destination => "is not committed".to_owned(),
        SkipReason::NoRecord(error) => error.to_string(),
        _ => "is build-only".to_owned(),
    })
}

/// The word that starts the status line of a file.
pub(crate) fn status_verb(status: Status) -> &'static str {
    match status {
        Status::Created => "Created",
        Status::Updated => "Updated",
        Status::Removed => "Removed",
        _ => "Unchanged",
    }
}

/// Prints what happened to each file of `report`, of which `changed` were written or removed.
fn print_file_statuses(report: &Report, changed: usize, shell: &Shell) {
    for file in report.files() {
        let verb = status_verb(file.status());
        if shell.is_verbose() || changed <= MAX_LISTED_FILES && file.status() != Status::Unchanged {
            shell.status(verb, relative_to_cwd(file.path()).display());
        }
        shell.json(|| {
            let path = file.path().to_string_lossy();
            json!({"reason": "file", "path": path, "status": verb.to_lowercase()})
        });
    }
}
