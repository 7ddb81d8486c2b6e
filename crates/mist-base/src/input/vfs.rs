//! The virtual file system: reads files from the disk or from memory, and records each access.

use super::dependencies::{Fingerprint, Inputs, InputsExt};
use super::markers;
use super::paths::{display_path, normalise_lexically, real_path};
use super::search::FileSearch;
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::limits::{Limit, Limits};
use crate::span::{Source, SourceMap, Span};
use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum FileType {
    File,
    Directory,
}

/// Identifies a region of a hand-written file that some group generates.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct GeneratedRegion {
    /// The path of the file that contains the region, with symlinks resolved.
    pub file: PathBuf,
    pub name: String,
}

/// Text that is read instead of a file's content on the disk, such as an editor's unsaved buffer.
#[derive(Clone)]
pub struct Overlay {
    /// The path of the file that the overlay replaces, with symlinks resolved.
    pub file: PathBuf,
    pub text: Arc<str>,
}

/// A program's standard output, presented as an in-memory file so that any format can parse it.
#[derive(Clone)]
pub struct CommandOutput {
    pub name: PathBuf,
    pub bytes: Arc<Vec<u8>>,
}

/// Reads files from the disk or from memory, and records every access as an input of the run.
pub struct Vfs {
    /// The directory that relative paths start from, which is normally the manifest's. It is `None`
    /// if only in-memory files can be read.
    root: Option<PathBuf>,
    /// The paths and contents of in-memory files, which take precedence over the disk.
    memory_files: Arc<Vec<(PathBuf, Vec<u8>)>>,
    pub overlays: Arc<Vec<Overlay>>,
    /// The output of a data command, set only while that output is being parsed.
    pub command_output: Option<CommandOutput>,
    /// The regions that groups generate. They are read as empty, so that no output depends on the
    /// output of an earlier run.
    pub generated_regions: Arc<Vec<GeneratedRegion>>,
    /// Whether to hash each file that is read. Only a watcher needs the hashes, and computing them
    /// is slow in an unoptimised build.
    pub takes_fingerprints: bool,
    pub source_map: SourceMap,
    inputs: Inputs,
}

impl Vfs {
    pub fn new(root: Option<PathBuf>, memory_files: Vec<(PathBuf, Vec<u8>)>) -> Vfs {
        Vfs {
            root,
            memory_files: Arc::new(memory_files),
            overlays: Arc::default(),
            command_output: None,
            generated_regions: Arc::default(),
            takes_fingerprints: false,
            source_map: SourceMap::default(),
            inputs: Inputs::default(),
        }
    }

    /// Returns a `Vfs` that sees the same files, but has an empty source map and no recorded
    /// inputs.
    pub fn fork(&self) -> Vfs {
        Vfs {
            root: self.root.clone(),
            memory_files: self.memory_files.clone(),
            overlays: self.overlays.clone(),
            command_output: self.command_output.clone(),
            generated_regions: self.generated_regions.clone(),
            source_map: SourceMap::default(),
            inputs: Inputs::default(),
            ..*self
        }
    }

    /// Returns the inputs that were recorded since the last call, and clears the record.
    pub fn take_inputs(&mut self) -> Inputs {
        std::mem::take(&mut self.inputs)
    }

    /// Whether any file below `directory` was read or looked for.
    pub fn has_accessed_directory(&self, directory: &Path) -> bool {
        let Some(directory) =
            self.disk_path(directory).map(|directory| normalise_lexically(&directory))
        else {
            return false;
        };
        let is_inside = |path: &PathBuf| normalise_lexically(path).starts_with(&directory);
        self.inputs.files.iter().any(|(path, _)| is_inside(path))
            || self.inputs.absent.iter().any(is_inside)
    }

    /// Returns every directory below which a file was read, found or looked for, without `.` or
    /// `..`. A path that was not found counts too, as it may stand for a directory.
    pub fn accessed_directories(&self) -> BTreeSet<PathBuf> {
        let mut directories = BTreeSet::new();
        let mut add = |path: &Path| {
            for directory in normalise_lexically(path).ancestors() {
                if !directories.insert(directory.to_owned()) {
                    break;
                }
            }
        };
        let mut parents: Vec<_> =
            self.inputs.files.iter().flat_map(|(path, _)| path.parent()).collect();
        parents.dedup();
        parents
            .into_iter()
            .chain(self.inputs.absent.iter().map(PathBuf::as_path))
            .for_each(&mut add);
        for (search, found) in &self.inputs.searches {
            let files = found.iter().flat_map(|found| &found.files);
            let mut parents: Vec<_> = files.flat_map(|file| file.parent()).collect();
            parents.dedup();
            add(&search.base);
            parents.into_iter().for_each(|parent| add(&search.base.join(parent)));
        }
        directories
    }

    /// Records `inputs` as accessed, for a result that is reused instead of being read again.
    pub fn record_inputs(&mut self, inputs: &Inputs) {
        self.inputs.extend(inputs);
    }

    /// Joins `path` to the root directory. Returns `None` if only in-memory files can be read.
    pub fn disk_path(&self, path: &Path) -> Option<PathBuf> {
        self.root.as_ref().map(|root| root.join(path).components().collect())
    }

    pub(super) fn record_variable(&mut self, name: &str) {
        self.inputs.add_variable(name);
    }

    /// Returns whether `path` is a file or a directory, or `None` if it does not exist. A missing
    /// path is recorded as an input, because creating it would change the result.
    pub fn file_type(&mut self, path: &Path) -> Option<FileType> {
        if self.in_memory(path).is_some() || self.overlay(path).is_some() {
            return Some(FileType::File);
        }
        let full_path = self.disk_path(path)?;
        match full_path.metadata() {
            Ok(metadata) => {
                Some(if metadata.is_dir() { FileType::Directory } else { FileType::File })
            }
            Err(_) => {
                self.inputs.absent.push(full_path);
                None
            }
        }
    }

    /// Whether `path` exists. Nothing is recorded, so the caller must record the dependency itself.
    pub fn exists(&self, path: &Path) -> bool {
        self.in_memory(path).is_some()
            || self.disk_path(path).is_some_and(|full_path| full_path.exists())
    }

    /// Returns the name of the directory at `path`, even if the path ends in `.` or `..`.
    pub fn directory_name(&self, path: &Path) -> String {
        let named = match path.file_name() {
            Some(_) => path.to_owned(),
            None => real_path(&self.disk_path(path).unwrap_or_default()),
        };
        named.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Runs and records `search`. The matching paths are sorted, and start with the search's base
    /// as the caller spelled it.
    pub fn find(&mut self, mut search: FileSearch, at: Span) -> Result<Vec<PathBuf>> {
        let given_base = search.base.clone();
        if self.root.is_none() {
            return Ok(self.find_in_memory(&search));
        }
        let (Some(_), Some(base)) = (self.file_type(&given_base), self.disk_path(&given_base))
        else {
            return Ok(Vec::new());
        };
        search.base = base;
        let found = search.run();
        self.inputs.searches.push((search, found.as_ref().ok().cloned()));
        match found {
            Ok(found) => Ok(found.files.iter().map(|file| given_base.join(file)).collect()),
            Err(error) => Err(io_error("list", &given_base, &error, at)),
        }
    }

    /// Formats `path` for a message, relative to the root directory if it is below it.
    pub fn display_name(&self, path: &Path) -> String {
        let inside = self.root.as_ref().and_then(|root| path.strip_prefix(root).ok());
        display_path(inside.unwrap_or(path))
    }

    /// Adds a file's decoded text to the source map, omitting the bodies of its generated regions.
    pub(super) fn add_without_regions(
        &mut self,
        path: &Path,
        name: String,
        text: String,
    ) -> Source {
        let real = self
            .disk_path(path)
            .filter(|_| !self.generated_regions.is_empty())
            .map(|full_path| real_path(&full_path));
        let mut gaps = Vec::new();
        for region in self.generated_regions.iter() {
            if Some(&region.file) != real.as_ref() {
                continue;
            }
            // Invalid markers are ignored here, because the group that generates the region reports
            // them.
            if let Ok(found) = markers::find_region(&text, &region.name) {
                gaps.push(found.body);
            }
        }
        gaps.sort_by_key(|gap| gap.start);
        self.source_map.add_with_gaps(name, text, &gaps)
    }

    fn find_in_memory(&self, search: &FileSearch) -> Vec<PathBuf> {
        let base = normalise_lexically(&search.base);
        let mut found: Vec<PathBuf> =
            self.memory_files.iter().map(|(path, _)| normalise_lexically(path)).collect();
        found.retain(|path| path.strip_prefix(&base).is_ok_and(|inside| search.matches(inside)));
        found.sort();
        found.dedup();
        found
    }

    /// Returns the text that is read instead of the file at `path`, if it has an overlay.
    pub fn overlay(&self, path: &Path) -> Option<&Arc<str>> {
        if self.overlays.is_empty() {
            return None;
        }
        let real = real_path(&self.disk_path(path)?);
        self.overlays.iter().find(|overlay| overlay.file == real).map(|found| &found.text)
    }

    fn in_memory(&self, path: &Path) -> Option<&[u8]> {
        if let Some(output) = self.command_output.as_ref().filter(|output| output.name == path) {
            return Some(&output.bytes);
        }
        let path = normalise_lexically(path);
        self.memory_files
            .iter()
            .find(|(name, _)| normalise_lexically(name) == path)
            .map(|(_, bytes)| &bytes[..])
    }

    /// Reads a file from memory, an overlay or the disk, within the `input-bytes` limit.
    pub(super) fn read_bytes(&mut self, path: &Path, limits: &Limits, at: Span) -> Result<Vec<u8>> {
        let max_bytes = limits.get(Limit::InputBytes) as u64;
        match self.in_memory(path) {
            Some(bytes) if bytes.len() as u64 > max_bytes => {
                return Err(too_large_error(path, limits, at));
            }
            Some(bytes) => return Ok(bytes.to_vec()),
            None => {}
        }
        let read_error = |error: std::io::Error| io_error("read", path, &error, at);
        let full_path =
            self.disk_path(path).ok_or_else(|| read_error(std::io::ErrorKind::NotFound.into()))?;
        if let Some(text) = self.overlay(path).filter(|text| text.len() as u64 <= max_bytes) {
            // The editor has already decoded the overlay. A UTF-8 byte-order mark keeps the
            // manifest's `encoding` from being applied to it again.
            let bytes = ["\u{feff}", text].concat().into_bytes();
            self.inputs.files.push((full_path, None));
            return Ok(bytes);
        }
        let metadata = match full_path.metadata() {
            Ok(metadata) => metadata,
            Err(error) => {
                self.inputs.absent.push(full_path);
                return Err(read_error(error));
            }
        };
        let bytes = if !metadata.is_file() {
            // Reading a pipe or a device could block for ever.
            Err(read_error(std::io::Error::other("it is not a regular file")))
        } else if metadata.len() > max_bytes {
            Err(too_large_error(path, limits, at))
        } else {
            let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
            match File::open(&full_path)
                .and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes))
            {
                Ok(length) if length as u64 > max_bytes => Err(too_large_error(path, limits, at)),
                Ok(_) => Ok(bytes),
                Err(error) => Err(read_error(error)),
            }
        };
        let fingerprint = self
            .takes_fingerprints
            .then(|| Fingerprint::new(Some(&metadata), bytes.as_deref().ok()));
        self.inputs.files.push((full_path, fingerprint));
        bytes
    }
}

fn too_large_error(path: &Path, limits: &Limits, at: Span) -> Problem {
    limits.exceeded(Limit::InputBytes, &format!("`{}` is too large", path.display()), at)
}

fn io_error(verb: &str, path: &Path, error: &std::io::Error, at: Span) -> Problem {
    let message = format!("cannot {verb} `{}`: {error}", display_path(path));
    Problem::new(message, at).or_kind(DiagnosticKind::Input)
}
