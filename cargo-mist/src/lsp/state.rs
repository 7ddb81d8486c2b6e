//! The state that the main thread owns: the known manifests, their analyses and their diagnostics.

use super::analysis::{AnalysisEvent, AnalysisState};
use super::diagnostics::{self, DiagnosticsByFile, ManifestDiagnostics};
use super::preview::OpenPreview;
use super::snapshot::{KnownManifest, Snapshot};
use crate::workspace::MANIFEST;
use gen_lsp_types::Diagnostic;
use mist_base::input::real_path;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};

/// How many directories of a workspace are searched for manifests, since a user may open a whole
/// home directory. A manifest beyond this limit is found when a file below it is opened.
const MAX_SEARCHED_DIRS: usize = 10_000;

/// Everything that the server remembers between messages.
#[derive(Default)]
pub(super) struct ServerState {
    /// The current documents and manifests. Each analysis and each request gets a clone.
    pub snapshot: Snapshot,
    /// The analysis state of each manifest, in the order of `snapshot.manifests`.
    analyses: Vec<AnalysisState>,
    /// The real paths of the editor's workspace folders.
    workspace_roots: Vec<PathBuf>,
    /// The diagnostics that the editor is showing now.
    published: DiagnosticsByFile,
}

impl ServerState {
    /// Adds the manifest at `path` and schedules its first analysis, unless it is already known.
    /// Returns its index in `snapshot.manifests`.
    fn add_manifest(&mut self, path: PathBuf) -> usize {
        self.snapshot.manifest_index(&path).unwrap_or_else(|| {
            self.snapshot.manifests.push(KnownManifest::new(path));
            self.analyses.push(AnalysisState::due());
            self.analyses.len() - 1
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
        self.workspace_roots.retain(|root| !removed.contains(root));
        for root in added {
            for path in find_manifests_below(&root) {
                self.add_manifest(path);
            }
            self.workspace_roots.push(real_path(&root));
        }
        for index in (0..self.analyses.len()).rev() {
            let path = real_path(&self.snapshot.manifests[index].path);
            let is_below = |roots: &[PathBuf]| roots.iter().any(|root| path.starts_with(root));
            if is_below(&removed) && !is_below(&self.workspace_roots) {
                self.snapshot.manifests.remove(index);
                self.analyses.remove(index).cancel();
                self.publish_diagnostics();
            }
        }
    }

    /// Registers `preview` in place of any with the same id, and schedules the analysis of
    /// `manifest` that will send the editor its first text.
    pub(super) fn open_preview(&mut self, manifest: PathBuf, preview: OpenPreview) {
        self.close_preview(&preview.id);
        let index = self.add_manifest(manifest);
        self.snapshot.manifests[index].previews.push(preview.into());
        self.analyses[index].is_due = true;
    }

    pub(super) fn close_preview(&mut self, id: &str) {
        for manifest in &mut self.snapshot.manifests {
            manifest.previews.retain(|preview| preview.id != id);
        }
    }

    /// Schedules a new analysis of each manifest that may depend on the file at `path`.
    pub(super) fn file_changed(&mut self, path: &Path) {
        for analysis in &mut self.analyses {
            // The inputs of an unfinished analysis are not known yet, so any change restarts it.
            analysis.is_due |= analysis.is_in_progress || analysis.diagnostics.depends_on(path);
        }
    }

    /// Schedules a new analysis of each manifest whose inputs have changed on disk.
    pub(super) fn poll_disk(&mut self) {
        for analysis in self.analyses.iter_mut().filter(|analysis| !analysis.is_in_progress) {
            analysis.is_due |= analysis.diagnostics.inputs.changed();
        }
    }

    /// Starts every scheduled analysis. Their threads report back by calling `on_event`.
    pub(super) fn start_due_analyses(
        &mut self,
        on_event: &(impl Fn(AnalysisEvent) + Clone + Send + 'static),
    ) {
        for (manifest, analysis) in self.snapshot.manifests.iter().zip(&mut self.analyses) {
            if analysis.is_due {
                analysis.start(manifest, &self.snapshot, on_event.clone());
            }
        }
    }

    /// Stores and publishes the diagnostics from an analysis of `manifest`. They are dropped if an
    /// input has changed since that analysis started, or if the manifest has been forgotten.
    pub(super) fn finish_analysis(&mut self, manifest: &Path, diagnostics: ManifestDiagnostics) {
        let index = self.snapshot.manifests.iter().position(|known| known.path == manifest);
        let Some(analysis) = index.map(|index| &mut self.analyses[index]) else { return };
        if !analysis.is_due {
            analysis.is_in_progress = false;
            analysis.diagnostics = diagnostics;
            self.publish_diagnostics();
        }
    }

    pub(super) fn cancel_analyses(&self) {
        for analysis in &self.analyses {
            analysis.cancel();
        }
    }

    /// Whether any analysis thread is still alive, including those that have been cancelled.
    pub(super) fn has_analysis_threads(&self) -> bool {
        self.analyses.iter().any(AnalysisState::has_threads)
    }

    /// The diagnostics that the editor is showing for the file at `path`.
    pub(super) fn published_diagnostics(&self, path: &Path) -> &[Diagnostic] {
        self.published.get(&real_path(path)).map_or(&[], |(_, diagnostics)| diagnostics)
    }

    fn publish_diagnostics(&mut self) {
        diagnostics::publish(
            self.analyses.iter().map(|analysis| &analysis.diagnostics),
            &self.snapshot.documents,
            &mut self.published,
        );
    }
}

/// Searches `root` breadth-first for manifests. It skips hidden directories, `node_modules`,
/// symlinks to directories, and caches such as Cargo's target directory.
fn find_manifests_below(root: &Path) -> Vec<PathBuf> {
    let mut manifests = Vec::new();
    let mut queue = VecDeque::from([root.to_owned()]);
    for _ in 0..MAX_SEARCHED_DIRS {
        let Some(dir) = queue.pop_front() else { break };
        if dir.join("CACHEDIR.TAG").exists() {
            continue;
        }
        for entry in dir.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            let is_skipped = name == "node_modules" || name.as_encoded_bytes().starts_with(b".");
            if name == MANIFEST {
                manifests.push(entry.path());
            } else if !is_skipped && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                queue.push_back(entry.path());
            }
        }
    }
    manifests
}
