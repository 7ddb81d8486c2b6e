//! The view of the workspace that an analysis or a request works from, and how it loads a project.

use super::client::ClientConfig;
use super::documents::{Cursor, OpenDocuments};
use super::preview::OpenPreview;
use crate::build_directories;
use mist_base::input::{has_extension, real_path};
use mist_base::language::JINJA_EXTENSIONS;
use mist_base::limits::Cancel;
use mist_core::data::CommandCache;
use mist_core::project::{Caches, LoadOptions, Project, SkippedInputs};
use mist_core::record::RecordMode;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The open documents and known manifests at the moment when an analysis or a request began.
/// A snapshot is cheap to clone, and later edits do not change the clone.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub documents: OpenDocuments,
    pub manifests: Vec<KnownManifest>,
    /// The real paths of the editor's workspace folders.
    pub workspace_roots: Vec<PathBuf>,
    pub client: ClientConfig,
    /// Set when the result of the analysis or request that owns this snapshot is no longer wanted.
    pub cancel: Cancel,
}

/// A `mist.toml` that the server has found, and which it analyses after each change.
#[derive(Clone)]
pub(crate) struct KnownManifest {
    pub path: PathBuf,
    /// Parsed data and command output, shared by all evaluations of this manifest so that a
    /// keystroke does not parse every file or run every command again.
    caches: Caches,
    /// How a trusted workspace replays a build. It remembers the directories that Cargo names.
    replay: RecordMode,
    /// The previews of this manifest's outputs that the editor has open.
    pub previews: Vec<Arc<OpenPreview>>,
    /// The inputs of the latest analysis. It is `None` until that analysis has finished.
    pub inputs: Option<Arc<InputPaths>>,
}

/// The files that a manifest depends on.
#[derive(Default)]
pub(crate) struct InputPaths {
    /// The real paths of the files that an analysis has read.
    pub read: HashSet<PathBuf>,
    /// The real paths of the files that it has looked for and not found.
    pub missing: HashSet<PathBuf>,
    /// What the manifest declares for the groups that the analysis has skipped.
    pub skipped: SkippedInputs,
}

impl InputPaths {
    pub(crate) fn contains(&self, path: &Path) -> bool {
        let path = real_path(path);
        self.read.contains(&path) || self.missing.contains(&path) || self.skipped.contains(&path)
    }
}

impl KnownManifest {
    pub(crate) fn new(path: PathBuf) -> KnownManifest {
        KnownManifest {
            path,
            caches: Caches {
                parsed: Some(Arc::default()),
                commands: Arc::new(CommandCache::keeping_failures()),
            },
            replay: build_directories::replay(),
            previews: Vec::new(),
            inputs: None,
        }
    }

    /// Whether a group may read the file at `path`. A template need not be among the inputs, since
    /// the branch that includes it may not have run.
    pub(crate) fn may_read(&self, path: &Path) -> bool {
        has_extension(path, JINJA_EXTENSIONS)
            || self.inputs.as_ref().is_none_or(|inputs| inputs.contains(path))
    }

    /// Gives this clone a cache of parsed data of its own.
    pub(crate) fn detach_parsed_data(&mut self) {
        self.caches.parsed = Some(Arc::default());
    }
}

impl Snapshot {
    /// The index in `manifests` of the manifest at `path`, with symlinks resolved.
    pub(crate) fn manifest_index(&self, path: &Path) -> Option<usize> {
        let path = real_path(path);
        self.manifests.iter().position(|manifest| real_path(&manifest.path) == path)
    }

    /// The known manifest at `path`, with symlinks resolved, or `None` for any other file.
    pub(crate) fn manifest_at(&self, path: &Path) -> Option<&KnownManifest> {
        Some(&self.manifests[self.manifest_index(path)?])
    }

    /// The target and build directories of the package of `manifest`, which is in `package_root`.
    /// Cargo is only asked in a trusted workspace, since its configuration can name any program.
    pub(crate) fn cargo_directories(
        &self,
        manifest: &KnownManifest,
        package_root: &Path,
    ) -> Vec<PathBuf> {
        let mut directories = build_directories::usual_directories(package_root);
        if let (true, RecordMode::Replay(from_cargo)) = (self.client.is_trusted, &manifest.replay) {
            directories.extend(from_cargo(package_root));
        }
        directories
    }

    /// Loads a manifest, with the editor's unsaved documents in place of the files on disk. Unless
    /// the workspace is trusted, the project starts no program that the workspace could name.
    pub(crate) fn project(&self, manifest: &KnownManifest) -> Project {
        self.project_with_overlay(manifest, None)
    }

    /// Loads the manifest that is being edited. The cursor's line is left out, because an unfinished
    /// line would make the whole manifest invalid.
    pub(crate) fn project_without_cursor_line(&self, cursor: &Cursor) -> Option<Project> {
        let text = &cursor.file.text;
        let line = text.line_span(text.position(cursor.offset).line as usize);
        let other_lines = [&text.content[..line.start], &text.content[line.end..]].concat();
        let manifest = self.manifest_at(&cursor.path)?;
        Some(self.project_with_overlay(manifest, Some((&cursor.path, other_lines.into()))))
    }

    /// Loads a manifest like [`project`](Self::project), but reads one file from `overlay` (a path
    /// and its text) instead of from the editor or the disk.
    pub(crate) fn project_with_overlay(
        &self,
        manifest: &KnownManifest,
        overlay: Option<(&Path, Arc<str>)>,
    ) -> Project {
        let mut load_options = LoadOptions::for_tool();
        for (path, text) in self.documents.texts().chain(overlay) {
            load_options.add_overlay(path, text);
        }
        let mut project = Project::load(&manifest.path, load_options);
        project.options.caches = manifest.caches.clone();
        project.options.record = if self.client.is_trusted {
            manifest.replay.clone()
        } else {
            build_directories::replay_without_cargo()
        };
        project.options.execution.cancel = self.cancel.clone();
        project.options.programs = self.client.program_policy();
        project
    }
}
