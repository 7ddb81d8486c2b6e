//! Lists the directories that a manifest downloads, which of them a run needs, and which files
//! must outlive their download.

use super::declared_inputs::{DeclaredInputs, SkippedInputs};
use super::load::Project;
use super::options::ProgramPolicy;
use crate::cargo::Features;
use crate::fetch::{DeclaredFetch, FetchRequest, FetchedDirectories, Lockfile};
use crate::manifest::Manifest;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind, Error, error_from};
use mist_base::input::{Inputs, InputsExt, normalise_lexically, real_path};
use mist_base::limits::Limit;
use mist_base::span::{Location, SourceMap};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The downloads that one manifest declares, with what the subcommand needs to fetch them.
pub struct Downloads {
    pub manifest_path: PathBuf,
    pub manifest_dir: PathBuf,
    /// The path of the manifest's lockfile.
    pub lockfile_path: PathBuf,
    pub all: Vec<Download>,
    /// The data and template files that any group names by their paths, which are absolute here.
    pub named_files: HashSet<PathBuf>,
    /// The manifest's limit on the size of one input file.
    pub max_input_bytes: usize,
    /// The manifest's limit on memory use.
    pub max_memory_bytes: usize,
}

/// One directory that the manifest fills from the network.
pub struct Download {
    pub request: FetchRequest,
    /// Whether a group of this run may read the directory.
    pub is_needed: bool,
    /// The location of the download's table in the manifest.
    location: Option<Location>,
}

impl Download {
    /// Makes an error that points at this download's table in the manifest.
    pub fn error(&self, message: String, help: Option<String>) -> Diagnostic {
        let error = Diagnostic::error(DiagnosticKind::Input, message, self.location.as_ref());
        match help {
            Some(help) => error.with_help(&help),
            None => error,
        }
    }
}

/// The files that the groups of one manifest may read, erring towards too many.
#[derive(Default)]
pub struct FilesRead {
    /// The real paths of files, and of directories that a program may read as a whole.
    paths: HashSet<PathBuf>,
    searches: Inputs,
    /// What the manifest says of the groups that could not be evaluated.
    declared: SkippedInputs,
    /// Whether the manifest or a group's settings cannot be read, so that any file may be meant.
    is_unknown: bool,
}

impl FilesRead {
    /// Whether a group may read the file at `path`, which has its symlinks resolved.
    pub fn contains(&self, path: &Path) -> bool {
        self.is_unknown
            || path.ancestors().any(|path| self.paths.contains(path))
            || self.declared.contains(path)
            || self.searches.would_find()(path)
    }
}

impl Project {
    /// Lists the manifest's downloads. An error in one group's settings does not make this fail.
    pub fn downloads(&self) -> Result<Downloads, Error> {
        let mut session = self.session();
        let features = Features::new(self.package(), &self.options.selection.features);
        match (self.manifest(), features) {
            (Some(manifest), Ok(features)) if !session.problems.has_error() => {
                return Ok(self.list_downloads(manifest, &features, &session.vfs.source_map));
            }
            (Some(_), Err(problem)) => session.report(problem),
            _ => {}
        }
        Err(error_from(session.take_diagnostics(DiagnosticKind::Manifest)))
    }

    /// Marks as needed the `downloads` that are not ready and that a selected group turns out to
    /// read, as by an `include`. Returns whether there is one, whose files may then ask for
    /// another.
    pub fn find_undeclared_downloads(&self, downloads: &mut Downloads) -> bool {
        let Some(manifest) = self.manifest() else { return false };
        let root = self.package().map(|package| package.root.as_path());
        let fetched = FetchedDirectories::new(&manifest.fetches, self.manifest_path(), root);
        let mut candidates = Vec::new();
        for (index, download) in downloads.all.iter_mut().enumerate() {
            if !download.is_needed && fetched.not_ready(index, &mut self.session()).is_some() {
                candidates.push(download);
            }
        }
        if candidates.is_empty() {
            return false;
        }
        let mut project = self.clone().unformatted();
        project.options.execution.progress = None;
        let mut session = self.session();
        for group in project.evaluate().groups {
            session.vfs.record_inputs(&group.inputs);
        }
        let accessed = session.vfs.accessed_directories();
        let manifest_dir = normalise_lexically(self.manifest_dir());
        let mut has_found = false;
        for download in candidates {
            // A group that finds a directory not ready has looked for its stamp, and counts too.
            download.is_needed = accessed.contains(&manifest_dir.join(&download.request.directory));
            has_found |= download.is_needed;
        }
        has_found
    }

    /// Finds the files that any group may read. It evaluates the groups, but runs no program.
    pub fn files_read(&self) -> FilesRead {
        let mut read = FilesRead::default();
        let Some(manifest) = self.manifest() else { return FilesRead { is_unknown: true, ..read } };
        let mut project = self.clone();
        project.options.programs = ProgramPolicy {
            skip_formatted_groups: false,
            skip_formatting: true,
            skip_code_templates: true,
            skip_commands: true,
            allow_missing_rustfmt: true,
        };
        let evaluation = project.evaluate();
        read.searches = evaluation.inputs();
        read.paths.extend(read.searches.files().iter().map(|file| real_path(file)));
        for declared in &manifest.groups {
            let Ok(group) = &declared.settings else {
                read.is_unknown = true;
                continue;
            };
            let result = evaluation.groups.iter().find(|result| result.name() == declared.name);
            let inputs = DeclaredInputs::of(group, manifest);
            let mut paths = inputs.arguments;
            if result.is_none_or(|result| result.failed() || result.is_skipped()) {
                read.declared.add(group, manifest, self.manifest_dir());
                paths.extend(inputs.data);
            }
            // An argument such as `.` would cover every download.
            paths.retain(|path| Path::new(path).file_name().is_some());
            read.paths.extend(paths.iter().map(|path| real_path(&self.manifest_dir().join(path))));
        }
        read
    }

    fn list_downloads(
        &self,
        manifest: &Manifest,
        features: &Features,
        source_map: &SourceMap,
    ) -> Downloads {
        let groups = manifest.groups.iter().filter_map(|group| group.settings.as_ref().ok());
        let groups: Vec<_> =
            groups.map(|group| (group, DeclaredInputs::of(group, manifest))).collect();
        let resolve = |path: &String| normalise_lexically(&self.manifest_dir().join(path));
        let download = |fetch: &DeclaredFetch| {
            let mut readers = groups
                .iter()
                .filter(|(_, inputs)| {
                    inputs.reads_from(&fetch.request.directory, self.manifest_dir())
                })
                .peekable();
            let directory = resolve(&fetch.request.directory);
            // A directory that no group names may be read by a program, or with a directory of
            // templates around it.
            let is_needed = match readers.peek() {
                Some(_) => readers.any(|(group, _)| self.will_evaluate(group, manifest, features)),
                None if !self.options.selection.is_partial() => true,
                None => groups.iter().any(|(group, _)| {
                    let mut paths = group.templates.paths.iter();
                    self.will_evaluate(group, manifest, features)
                        && paths.any(|path| directory.starts_with(resolve(&path.value)))
                }),
            };
            Download {
                request: fetch.request.clone(),
                is_needed,
                location: source_map.locate(fetch.span),
            }
        };
        let named =
            groups.iter().flat_map(|(_, inputs)| inputs.data.iter().chain(&inputs.templates));
        Downloads {
            named_files: named.map(resolve).collect(),
            manifest_path: self.manifest_path().to_owned(),
            manifest_dir: self.manifest_dir().to_owned(),
            lockfile_path: Lockfile::path_for(self.manifest_path()),
            all: manifest.fetches.iter().map(download).collect(),
            max_input_bytes: manifest.limits.get(Limit::InputBytes),
            max_memory_bytes: manifest.limits.get(Limit::MemoryBytes),
        }
    }
}
