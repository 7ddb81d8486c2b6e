//! The state that the main thread owns: the known manifests, the background work on them, and their
//! diagnostics.

use super::analysis::{AnalysisEvent, AnalysisState};
use super::check::{self, CheckEvent, CheckQueue};
use super::committed::{CommittedState, Comparison, Task};
use super::diagnostics::{self, DiagnosticsByFile, ManifestDiagnostics};
use super::preview::OpenPreview;
use super::search::find_manifests_below;
use super::snapshot::{KnownManifest, Snapshot};
use super::{transport, uri};
use crate::workspace::{MANIFEST, enclosing_cargo_manifest};
use gen_lsp_types::{Diagnostic, MessageType};
use mist_base::input::{has_extension, real_path};
use serde_json::json;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// What a background thread reports to the main loop.
pub(super) enum WorkEvent {
    Analysis(AnalysisEvent),
    Committed { manifest: PathBuf, comparison: Box<Comparison> },
    Check(CheckEvent),
}

/// The background work on one manifest.
struct ManifestWork {
    analysis: AnalysisState,
    committed: CommittedState,
    /// The saved files of which only the running analysis can tell whether they are inputs.
    saved_files: Vec<PathBuf>,
}

/// Everything that the server remembers between messages.
#[derive(Default)]
pub(super) struct ServerState {
    /// The current documents and manifests. Each analysis and each request gets a clone.
    pub snapshot: Snapshot,
    /// The work on each manifest, in the order of `snapshot.manifests`.
    work: Vec<ManifestWork>,
    checks: CheckQueue,
    /// The failure of a check that the user was last told of, which is not shown at every save.
    shown_failure: Option<String>,
    /// The diagnostics that the editor is showing now.
    published: DiagnosticsByFile,
    /// The inputs that the editor was last told of.
    published_inputs: BTreeSet<PathBuf>,
    /// Whether background work has ended since the diagnostics were published.
    has_unpublished_results: bool,
}

impl ServerState {
    /// Adds the manifest at `path` and schedules its first analysis, unless it is already known.
    /// Returns its index in `snapshot.manifests`.
    fn add_manifest(&mut self, path: PathBuf) -> usize {
        self.snapshot.manifest_index(&path).unwrap_or_else(|| {
            self.snapshot.manifests.push(KnownManifest::new(path));
            self.work.push(ManifestWork {
                analysis: AnalysisState::due(),
                committed: CommittedState::due(),
                saved_files: Vec::new(),
            });
            self.work.len() - 1
        })
    }

    /// Adds the manifest of every directory that contains `file`, even one that is not yet saved.
    pub(super) fn add_manifests_above(&mut self, file: &Path) {
        for path in file.ancestors().skip(1).map(|dir| dir.join(MANIFEST)) {
            if self.snapshot.documents.exists(&path) {
                self.add_manifest(path);
            }
        }
    }

    /// Adds the manifests below the `added` workspace folders. Forgets those below the `removed`
    /// ones, and clears their diagnostics, unless another workspace folder still contains them.
    pub(super) fn change_workspace_roots(&mut self, added: Vec<PathBuf>, removed: &[PathBuf]) {
        let removed: Vec<PathBuf> = removed.iter().map(|root| real_path(root)).collect();
        self.snapshot.workspace_roots.retain(|root| !removed.contains(root));
        for root in added {
            for path in find_manifests_below(&root) {
                self.add_manifest(path);
            }
            self.snapshot.workspace_roots.push(real_path(&root));
        }
        let is_gone = |path: &Path| {
            let is_below = |roots: &[PathBuf]| roots.iter().any(|root| path.starts_with(root));
            is_below(&removed) && !is_below(&self.snapshot.workspace_roots)
        };
        self.checks.forget(is_gone);
        for index in (0..self.work.len()).rev() {
            if is_gone(&real_path(&self.snapshot.manifests[index].path)) {
                self.snapshot.manifests.remove(index);
                let work = self.work.remove(index);
                work.analysis.cancel();
                work.committed.cancel();
                self.has_unpublished_results = true;
            }
        }
    }

    /// Registers `preview` in place of any with the same id, and schedules the analysis of
    /// `manifest` that will send the editor its first text.
    pub(super) fn open_preview(&mut self, manifest: PathBuf, preview: OpenPreview) {
        self.close_preview(&preview.id);
        let index = self.add_manifest(manifest);
        self.snapshot.manifests[index].previews.push(preview.into());
        self.work[index].analysis.is_due = true;
    }

    pub(super) fn close_preview(&mut self, id: &str) {
        for manifest in &mut self.snapshot.manifests {
            manifest.previews.retain(|preview| preview.id != id);
        }
    }

    /// Schedules a new analysis of each manifest that may depend on the file at `path`.
    pub(super) fn file_changed(&mut self, path: &Path) {
        for ManifestWork { analysis, .. } in &mut self.work {
            // The inputs of an unfinished analysis are not known yet, so any change restarts it.
            analysis.is_due |= analysis.is_in_progress || analysis.diagnostics.depends_on(path);
        }
    }

    /// Schedules what follows a save of the file at `path`.
    pub(super) fn file_saved(&mut self, path: &Path) {
        // The file may be a new one that a glob matches.
        self.poll_disk();
        self.work.iter_mut().for_each(|work| work.saved_files.push(path.to_owned()));
        self.act_on_saved_files();
        if self.snapshot.client.checks_on_save && has_extension(path, &["rs"]) {
            // Rust code can cause an error in its own package's generated code, and can mend one
            // in that of any package.
            let own = enclosing_cargo_manifest(&real_path(path)).filter(|own| {
                self.work.iter().any(|work| work.analysis.diagnostics.packages.contains(own))
            });
            let with_errors: BTreeSet<PathBuf> =
                self.checks.diagnostics().map(|found| found.package.clone()).collect();
            with_errors.iter().chain(&own).for_each(|package| self.checks.request(package));
        }
    }

    /// Schedules the comparison or generation, and the check, of each manifest that reads a saved
    /// file.
    fn act_on_saved_files(&mut self) {
        let client = self.snapshot.client;
        for ManifestWork { analysis, committed, saved_files } in &mut self.work {
            let input = saved_files.iter().rfind(|path| analysis.diagnostics.depends_on(path));
            if let Some(input) = input {
                committed.last_saved = Some(input.clone());
                committed.request(if client.generates_on_save {
                    Task::GenerateOnSave
                } else {
                    Task::Compare
                });
                request_checks(&mut self.checks, analysis, &self.snapshot);
            }
            if input.is_some() || analysis.is_settled() {
                saved_files.clear();
            }
        }
    }

    /// Schedules the generation of the committed code of the manifests that read `file`. If there
    /// are none, it does so for all manifests.
    pub(super) fn generate(&mut self, file: Option<&Path>) {
        let reads_file = |work: &ManifestWork| {
            file.is_some_and(|file| work.analysis.diagnostics.depends_on(file))
        };
        let is_for_all = !self.work.iter().any(reads_file);
        for work in self.work.iter_mut().filter(|work| is_for_all || reads_file(work)) {
            work.committed.request(Task::GenerateOnRequest);
            request_checks(&mut self.checks, &work.analysis, &self.snapshot);
        }
    }

    pub(super) fn is_generating(&self) -> bool {
        self.work.iter().any(|work| work.committed.is_generating())
    }

    /// Schedules the work for the files that have changed on disk, such as a spreadsheet that
    /// another program has saved.
    pub(super) fn poll_disk(&mut self) {
        // What a check changes itself, such as `Cargo.lock`, must not start the next one.
        let may_check = !self.checks.is_running();
        for ManifestWork { analysis, committed, .. } in &mut self.work {
            committed.poll_disk();
            if analysis.is_settled() && analysis.diagnostics.inputs.changed() {
                analysis.is_due = true;
                if may_check {
                    request_checks(&mut self.checks, analysis, &self.snapshot);
                }
            }
        }
    }

    /// Starts all scheduled work. Its threads report back by calling `on_event`.
    pub(super) fn start_due_work(
        &mut self,
        on_event: &(impl Fn(WorkEvent) + Clone + Send + 'static),
    ) {
        // A check compiles the committed code, and so follows its generation.
        if !self.is_generating() {
            let report = on_event.clone();
            self.checks
                .start_next(self.snapshot.client, move |event| report(WorkEvent::Check(event)));
        }
        for (manifest, work) in self.snapshot.manifests.iter().zip(&mut self.work) {
            if work.analysis.is_due {
                let report = on_event.clone();
                work.analysis.start(manifest, &self.snapshot, move |event| {
                    report(WorkEvent::Analysis(event))
                });
            }
            let (report, path) = (on_event.clone(), manifest.path.clone());
            work.committed.start_due(&manifest.path, &self.snapshot, move |comparison| {
                report(WorkEvent::Committed { manifest: path, comparison: Box::new(comparison) })
            });
        }
    }

    pub(super) fn handle_event(&mut self, event: WorkEvent) {
        match event {
            WorkEvent::Analysis(AnalysisEvent::Finished { manifest, cancel, diagnostics }) => {
                if !cancel.is_cancelled() {
                    self.finish_analysis(&manifest, *diagnostics);
                }
            }
            WorkEvent::Analysis(AnalysisEvent::ThreadExited) => {}
            WorkEvent::Committed { manifest, comparison } => {
                let Some(index) = self.index_of(&manifest) else { return };
                let committed = &mut self.work[index].committed;
                let before = committed.comparison.diagnostics.clone();
                committed.finish(*comparison);
                self.has_unpublished_results |= committed.comparison.diagnostics != before;
            }
            WorkEvent::Check(event) => {
                self.has_unpublished_results = true;
                if let Some(finished) = self.checks.handle(event) {
                    self.finish_check(&finished.package, finished.failure);
                }
            }
        }
    }

    fn index_of(&self, manifest: &Path) -> Option<usize> {
        self.snapshot.manifests.iter().position(|known| known.path == manifest)
    }

    /// Stores the diagnostics from an analysis of `manifest`. They are dropped if an input has
    /// changed since that analysis started, or if the manifest has been forgotten.
    fn finish_analysis(&mut self, manifest: &Path, diagnostics: ManifestDiagnostics) {
        let Some(index) = self.index_of(manifest) else { return };
        let analysis = &mut self.work[index].analysis;
        if !analysis.is_due {
            analysis.is_in_progress = false;
            analysis.diagnostics = diagnostics;
            self.has_unpublished_results = true;
            self.act_on_saved_files();
        }
    }

    fn finish_check(&mut self, package: &Path, mut failure: Option<String>) {
        for ManifestWork { analysis, .. } in &mut self.work {
            if analysis.diagnostics.packages.contains(package) {
                // The build may have left a record, from which `build-only` groups are evaluated.
                analysis.is_due = true;
                // A build script fails on the manifest's errors, which are underlined already.
                failure = failure.filter(|_| !analysis.diagnostics.has_error);
            }
        }
        if let Some(new) = failure.as_ref().filter(|_| failure != self.shown_failure) {
            let message = format!("mist could not check the generated code: {new}");
            transport::show_message(MessageType::Warning, &message);
        }
        self.shown_failure = failure;
        if self.snapshot.client.wants_status_notifications {
            transport::notify("mist/checked", json!({"package": uri::from_path(package)}));
        }
    }

    pub(super) fn cancel_checks(&mut self) {
        self.checks.cancel_all();
    }

    pub(super) fn cancel_all_work(&mut self) {
        self.cancel_checks();
        for work in &self.work {
            work.analysis.cancel();
            work.committed.cancel();
        }
    }

    /// Whether a thread that may be writing files or running a program is still alive.
    pub(super) fn has_work_to_await(&self) -> bool {
        let runs_programs = self.snapshot.client.may_run_python;
        let is_busy = |work: &ManifestWork| {
            work.committed.is_running() || (runs_programs && work.analysis.has_threads())
        };
        self.checks.is_running() || self.work.iter().any(is_busy)
    }

    /// Returns a snapshot for a request, which knows the inputs of each settled analysis.
    pub(super) fn request_snapshot(&self) -> Snapshot {
        let mut snapshot = self.snapshot.clone();
        for (manifest, ManifestWork { analysis, .. }) in
            snapshot.manifests.iter_mut().zip(&self.work)
        {
            // An analysis that has failed may not have come to all the inputs.
            let is_complete = analysis.is_settled() && !analysis.diagnostics.has_error;
            manifest.inputs = is_complete.then(|| analysis.diagnostics.input_paths.clone());
        }
        snapshot
    }

    /// The diagnostics that the editor is showing for the file at `path`.
    pub(super) fn published_diagnostics(&self, path: &Path) -> &[Diagnostic] {
        self.published.get(&real_path(path)).map_or(&[], |(_, diagnostics)| diagnostics)
    }

    /// Sends the editor the results of the work that has ended since the last call.
    pub(super) fn publish_results(&mut self) {
        if !std::mem::take(&mut self.has_unpublished_results) {
            return;
        }
        let documents = &self.snapshot.documents;
        let from_compiler = check::in_templates(self.checks.diagnostics(), documents);
        let from_mist = self.work.iter().flat_map(|work| {
            [&work.analysis.diagnostics.by_file, &work.committed.comparison.diagnostics]
        });
        diagnostics::publish(from_mist.chain([&from_compiler]), documents, &mut self.published);
        self.publish_preview_diagnostics();
        if self.snapshot.client.wants_status_notifications {
            self.publish_inputs();
        }
    }

    /// Sends `mist/previewDiagnostics` for each preview whose compiler diagnostics have changed.
    fn publish_preview_diagnostics(&self) {
        for manifest in &self.snapshot.manifests {
            for preview in &manifest.previews {
                let mut state = preview.lock_state();
                let diagnostics = check::in_preview(
                    self.checks.diagnostics(),
                    &manifest.path,
                    &preview.output_name,
                    state.text.as_deref().unwrap_or_default(),
                    self.snapshot.client.encoding,
                );
                if diagnostics != state.diagnostics {
                    let params = json!({"id": preview.id, "diagnostics": diagnostics});
                    transport::notify("mist/previewDiagnostics", params);
                    state.diagnostics = diagnostics;
                }
            }
        }
    }

    /// Sends `mist/inputs` if the files that the manifests read have changed.
    fn publish_inputs(&mut self) {
        let read = self.work.iter().flat_map(|work| &work.analysis.diagnostics.input_paths.read);
        let inputs: BTreeSet<PathBuf> = read.cloned().collect();
        if inputs != self.published_inputs {
            let uris: Vec<_> = inputs.iter().map(|path| uri::from_path(path)).collect();
            transport::notify("mist/inputs", json!({"uris": uris}));
            self.published_inputs = inputs;
        }
    }
}

/// Schedules a check of each package that the manifest of `analysis` generates code for, if the
/// editor allows checks.
fn request_checks(checks: &mut CheckQueue, analysis: &AnalysisState, snapshot: &Snapshot) {
    if snapshot.client.checks_on_save {
        analysis.diagnostics.packages.iter().for_each(|package| checks.request(package));
    }
}
