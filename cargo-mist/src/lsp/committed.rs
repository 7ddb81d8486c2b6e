//! Compares a manifest's committed code with what the saved files give, and generates it on request.

use super::diagnostics::{DiagnosticsByFile, MAX_RELATED_LOCATIONS};
use super::documents::FileCache;
use super::progress::Progress;
use super::snapshot::Snapshot;
use super::{transport, uri};
use crate::stale::StaleFile;
use gen_lsp_types::{
    Code, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Message, MessageType,
};
use mist_base::input::{FileStamp, Inputs, is_same_file, real_path, relative_display_path};
use mist_base::limits::Cancel;
use mist_build::{DiagnosticKind, Report, Status};
use mist_core::project::{
    DestinationFilter, Evaluation, LoadOptions, ProgramPolicy, Project, SkipReason, skip_reason,
    write_outputs,
};
use mist_core::write::{Listing, WriteMode};
use serde_json::json;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

/// What is to be done with a manifest's committed code. Each task includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    Compare,
    /// Generate it, and say nothing unless the user must act.
    GenerateOnSave,
    /// Generate it, and tell the user the result.
    GenerateOnRequest,
}

/// What a task has found, and the files that this depends on.
#[derive(Default)]
pub(super) struct Comparison {
    pub diagnostics: DiagnosticsByFile,
    inputs: Inputs,
    /// The generated files, each as it was on the disk.
    outputs: Vec<(PathBuf, Option<FileStamp>)>,
}

/// Tracks the tasks of one manifest. They run one at a time, each on a thread of its own.
pub(super) struct CommittedState {
    pub comparison: Comparison,
    /// The input that was saved last. The diagnostic is shown there, where the user is looking.
    pub last_saved: Option<PathBuf>,
    due: Option<Task>,
    running: Option<(Task, Cancel)>,
}

impl CommittedState {
    /// The state of a newly found manifest, whose first comparison is due.
    pub(super) fn due() -> CommittedState {
        let comparison = Comparison::default();
        CommittedState { comparison, last_saved: None, due: Some(Task::Compare), running: None }
    }

    /// Schedules `task`. A running one is cancelled and done again, but finishes a write that it
    /// has begun.
    pub(super) fn request(&mut self, task: Task) {
        self.cancel();
        self.due = self.due.max(self.running.as_ref().map(|(task, _)| *task)).max(Some(task));
    }

    pub(super) fn cancel(&self) {
        self.running.iter().for_each(|(_, cancel)| cancel.cancel());
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Whether a generation is scheduled or running.
    pub(super) fn is_generating(&self) -> bool {
        self.due.max(self.running.as_ref().map(|(task, _)| *task)) > Some(Task::Compare)
    }

    /// Schedules a comparison if an input or a generated file has changed on the disk.
    pub(super) fn poll_disk(&mut self) {
        let Comparison { inputs, outputs, .. } = &self.comparison;
        let has_changed =
            || inputs.changed() || outputs.iter().any(|(path, old)| stamp(path) != *old);
        if self.due.is_none() && !self.is_running() && has_changed() {
            self.request(Task::Compare);
        }
    }

    /// Starts the task that is due, unless one is running. Its thread ends by calling `on_end`.
    pub(super) fn start_due(
        &mut self,
        manifest: &Path,
        snapshot: &Snapshot,
        on_end: impl FnOnce(Comparison) + Send + 'static,
    ) {
        let Some(task) = self.due.filter(|_| !self.is_running()) else { return };
        let cancel = Cancel::new();
        let snapshot = Snapshot { cancel: cancel.clone(), ..snapshot.clone() };
        let (manifest, last_saved) = (manifest.to_owned(), self.last_saved.clone());
        let spawned = std::thread::Builder::new().spawn(move || {
            let work = || run(task, &manifest, last_saved.as_deref(), &snapshot);
            on_end(catch_unwind(AssertUnwindSafe(work)).unwrap_or_default());
        });
        if spawned.is_ok() {
            (self.due, self.running) = (None, Some((task, cancel)));
        }
    }

    /// Stores the result of the running task, unless that was cancelled.
    pub(super) fn finish(&mut self, comparison: Comparison) {
        if self.running.take().is_some_and(|(_, cancel)| !cancel.is_cancelled()) {
            self.comparison = comparison;
        }
    }
}

fn stamp(path: &Path) -> Option<FileStamp> {
    path.metadata().ok().as_ref().map(FileStamp::from_metadata)
}

fn run(task: Task, manifest: &Path, last_saved: Option<&Path>, snapshot: &Snapshot) -> Comparison {
    let client = &snapshot.client;
    let _progress =
        (task > Task::Compare).then(|| Progress::begin("cargo mist generate", false, client));
    // Nothing is cached, since the result must be what `cargo mist generate` would give now.
    let mut project = Project::load(manifest, LoadOptions::for_tool());
    project.options.execution.cancel = snapshot.cancel.clone();
    project.options.programs = ProgramPolicy {
        skip_formatted_groups: !client.is_trusted,
        allow_missing_rustfmt: false,
        ..client.program_policy()
    };
    // Outside a package, the default output directory counts as committed once it is in use.
    let default_dir = Some(manifest.with_file_name("generated")).filter(|directory| {
        !project.is_in_package()
            && (task == Task::GenerateOnRequest || !Listing::all_in(directory).is_empty())
    });
    if default_dir.is_none() {
        project.options.selection.destinations = DestinationFilter::Named;
    }
    let evaluation = project.evaluate();
    let out_dir = evaluation.out_dir().or(default_dir.as_deref());
    if task > Task::Compare && !snapshot.cancel.is_cancelled() {
        generate(task, &evaluation, out_dir, snapshot);
    }
    // The stamps are taken first, so that a change during the comparison is noticed later.
    let mut outputs: Vec<_> =
        output_paths(&evaluation, out_dir).map(|path| (stamp(&path), path)).collect();
    let mut stale = Vec::new();
    if let Ok(report) = write_outputs(&evaluation, out_dir, WriteMode::Check) {
        let files = report.files().iter();
        let left_over = files.clone().filter(|file| file.status() == Status::Removed);
        outputs.extend(left_over.map(|file| (stamp(file.path()), file.path().to_owned())));
        stale.extend(files.filter_map(StaleFile::of));
    }
    // The top-level `out-dir` of a package with a build script may only be for a second copy.
    let has_build_script =
        evaluation.package_root().is_some_and(|root| root.join("build.rs").is_file());
    if let Some(unused) = out_dir.filter(|dir| has_build_script && !dir.exists()) {
        stale.retain(|file| !file.path.starts_with(unused));
    }
    let inputs = evaluation.inputs();
    let shown_at =
        last_saved.filter(|saved| inputs.files().iter().any(|input| is_same_file(input, saved)));
    Comparison {
        diagnostics: stale_diagnostic(&stale, manifest, shown_at.unwrap_or(manifest), snapshot)
            .unwrap_or_default(),
        inputs,
        outputs: outputs.into_iter().map(|(stamp, path)| (path, stamp)).collect(),
    }
}

fn output_paths(evaluation: &Evaluation, out_dir: Option<&Path>) -> impl Iterator<Item = PathBuf> {
    evaluation.groups().iter().flat_map(move |group| {
        let out_dir = out_dir.unwrap_or(Path::new(""));
        group.outputs().iter().map(move |output| group.path_of(output, out_dir))
    })
}

/// Writes the outputs of `evaluation`, and tells the user what they need to know.
fn generate(task: Task, evaluation: &Evaluation, out_dir: Option<&Path>, snapshot: &Snapshot) {
    let is_requested = task == Task::GenerateOnRequest;
    if !snapshot.client.is_trusted {
        let is_in_workspace = |path: &Path| {
            snapshot.workspace_roots.iter().any(|root| real_path(path).starts_with(root))
        };
        let directories =
            evaluation.groups().iter().filter_map(|group| group.out_dir()).chain(out_dir);
        let mut destinations =
            output_paths(evaluation, out_dir).chain(directories.map(Path::to_owned));
        if let Some(outside) = destinations.find(|path| !is_in_workspace(path)) {
            let message =
                format!("mist writes to `{}` only for a trusted workspace", outside.display());
            return transport::show_message(MessageType::Error, &message);
        }
    }
    match write_outputs(evaluation, out_dir, WriteMode::Normal) {
        Ok(report) => {
            // These say where a file that was edited by hand has been kept.
            let warnings = report.warnings().iter();
            for warning in warnings.filter(|warning| warning.kind() == DiagnosticKind::Output) {
                transport::show_message(
                    MessageType::Warning,
                    &format!("mist: {}", warning.message()),
                );
            }
            if is_requested {
                transport::show_message(MessageType::Info, &summary(&report, evaluation));
            }
        }
        // The editor already underlines the errors of the evaluation.
        Err(_) if snapshot.cancel.is_cancelled() || (evaluation.failed() && !is_requested) => {}
        Err(error) => {
            for first in error.diagnostics().iter().filter(|found| found.is_error()).take(1) {
                let location = first.location().map_or(String::new(), |at| format!("{at:#}: "));
                let help = first.help().map_or(String::new(), |help| format!("; {help}"));
                let message =
                    format!("mist has written nothing: {location}{}{help}", first.message());
                transport::show_message(MessageType::Error, &message);
            }
        }
    }
}

fn summary(report: &Report, evaluation: &Evaluation) -> String {
    let changed = report.files().iter().filter(|file| file.status() != Status::Unchanged).count();
    let mut groups = evaluation.groups().iter();
    let untrusted = groups.find(|group| skip_reason(group) == Some(&SkipReason::Code));
    match untrusted {
        None if report.files().is_empty() => {
            "mist: no group has an `out-dir` or an `into`, so only a build generates code"
                .to_owned()
        }
        None => format!("mist: {changed} of {} generated files changed", report.files().len()),
        Some(group) => format!(
            "mist: {changed} generated files changed; the group `{}` runs a program, which needs a \
             trusted workspace",
            group.name()
        ),
    }
}

/// Returns one warning about all the `stale` files of `manifest`, on the first line of `shown_at`.
fn stale_diagnostic(
    stale: &[StaleFile],
    manifest: &Path,
    shown_at: &Path,
    snapshot: &Snapshot,
) -> Option<DiagnosticsByFile> {
    let (first, others) = stale.split_first()?;
    let mut files = FileCache::new(&snapshot.documents);
    let note = |file: &StaleFile| {
        let text = files.get(&file.path)?;
        let location = text.location(text.text.line_span(file.line - 1));
        Some(DiagnosticRelatedInformation {
            location,
            message: format!("this file is {}", file.state),
        })
    };
    let related: Vec<_> = stale.iter().take(MAX_RELATED_LOCATIONS).filter_map(note).collect();
    let name =
        relative_display_path(&real_path(&first.path), &real_path(&manifest.with_file_name("")));
    let more = match others.len() {
        0 => String::new(),
        count => format!(", and {count} more out of date"),
    };
    let file = files.get(shown_at)?;
    let diagnostic = Diagnostic {
        range: file.text.range(file.text.line_span(0)),
        severity: Some(DiagnosticSeverity::Warning),
        code: Some(Code::String("stale".to_owned())),
        source: Some("mist".to_owned()),
        message: Message::String(format!(
            "the generated file `{name}` is {}{more}\nhelp: run `cargo mist generate`, or use the quick fix",
            first.state
        )),
        data: Some(json!({"generate": uri::from_path(manifest)})),
        related_information: Some(related).filter(|_| snapshot.client.supports_related_information),
        ..Diagnostic::default()
    };
    Some([(real_path(shown_at), (file.uri.clone(), vec![diagnostic]))].into())
}
