//! Files and folders, on the disk or in memory, and the record of those that were touched.

use super::dependencies::{Fingerprint, Inputs};
use super::markers;
use super::paths::{display_name, real_path, simplify};
use super::search::Search;
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::input::InputsExt;
use crate::limits::{Limit, Limits};
use crate::span::{Source, SourceMap, Span};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum FileType {
    File,
    Directory,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct GeneratedRegion {
    /// Without links.
    pub file: PathBuf,
    pub name: String,
}

/// A text that is read in place of a file, such as an editor's unsaved buffer.
#[derive(Clone)]
pub struct Overlay {
    /// Without links.
    pub file: PathBuf,
    pub text: Arc<str>,
}

/// A program's output, as a file that is on no disk.
#[derive(Clone)]
pub struct CommandOutput {
    pub name: PathBuf,
    pub bytes: Arc<Vec<u8>>,
}

/// Relative paths start at the root, which is the manifest's folder.
pub struct Vfs {
    /// `None` when only files in memory can be read.
    root: Option<PathBuf>,
    memory: Arc<Vec<(PathBuf, Vec<u8>)>>,
    pub overlays: Arc<Vec<Overlay>>,
    /// The output of a program, while it is being read.
    pub command_output: Option<CommandOutput>,
    /// They read as empty, so that no output depends on an earlier one.
    pub regions: Arc<Vec<GeneratedRegion>>,
    /// Hashing is slow without optimisation, and only a watcher needs it.
    pub fingerprints: bool,
    pub source_map: SourceMap,
    inputs: Inputs,
}

impl Vfs {
    pub fn new(root: Option<PathBuf>, memory: Vec<(PathBuf, Vec<u8>)>) -> Vfs {
        Vfs {
            root,
            memory: Arc::new(memory),
            overlays: Arc::default(),
            command_output: None,
            regions: Arc::default(),
            fingerprints: false,
            source_map: SourceMap::default(),
            inputs: Inputs::default(),
        }
    }

    /// Reads the same files, but has read none yet.
    pub fn fresh(&self) -> Vfs {
        Vfs {
            root: self.root.clone(),
            memory: self.memory.clone(),
            overlays: self.overlays.clone(),
            command_output: self.command_output.clone(),
            regions: self.regions.clone(),
            source_map: SourceMap::default(),
            inputs: Inputs::default(),
            ..*self
        }
    }

    /// What was touched since the last call.
    pub fn take_inputs(&mut self) -> Inputs {
        std::mem::take(&mut self.inputs)
    }

    /// Whether a file in `folder` was read or looked for.
    pub fn has_looked_into(&self, folder: &Path) -> bool {
        let Some(folder) = self.on_disk(folder).map(|folder| simplify(&folder)) else {
            return false;
        };
        let is_inside = |path: &PathBuf| simplify(path).starts_with(&folder);
        self.inputs.files.iter().any(|(path, _)| is_inside(path))
            || self.inputs.absent.iter().any(is_inside)
    }

    /// Counts the inputs of an earlier read again, for a result that is reused.
    pub fn record(&mut self, inputs: &Inputs) {
        self.inputs.extend(inputs);
    }

    pub fn on_disk(&self, path: &Path) -> Option<PathBuf> {
        self.root.as_ref().map(|root| root.join(path).components().collect())
    }

    pub(super) fn record_variable(&mut self, name: &str) {
        self.inputs.add_variable(name);
    }

    /// What is at `path`. An absence is recorded, as a file that appears there changes the result.
    pub fn probe(&mut self, path: &Path) -> Option<FileType> {
        if self.in_memory(path).is_some() || self.overlay(path).is_some() {
            return Some(FileType::File);
        }
        let full = self.on_disk(path)?;
        match full.metadata() {
            Ok(metadata) => {
                Some(if metadata.is_dir() { FileType::Directory } else { FileType::File })
            }
            Err(_) => {
                self.inputs.absent.push(full);
                None
            }
        }
    }

    /// Unlike [`probe`](Self::probe), for a caller that records the path in another way.
    pub fn exists(&self, path: &Path) -> bool {
        self.in_memory(path).is_some() || self.on_disk(path).is_some_and(|full| full.exists())
    }

    /// A folder's own name, also when it is written as `.` or `..`.
    pub fn directory_name(&self, path: &Path) -> String {
        let named = match path.file_name() {
            Some(_) => path.to_owned(),
            None => real_path(&self.on_disk(path).unwrap_or_default()),
        };
        named.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The matches' paths, sorted and spelled from the search's base as it was given.
    pub fn find(&mut self, mut search: Search, at: Span) -> Result<Vec<PathBuf>> {
        let written = search.base.clone();
        if self.root.is_none() {
            return Ok(self.find_in_memory(&search));
        }
        let (Some(_), Some(base)) = (self.probe(&written), self.on_disk(&written)) else {
            return Ok(Vec::new());
        };
        search.base = base;
        let found = search.run();
        self.inputs.searches.push((search, found.as_ref().ok().cloned()));
        match found {
            Ok(found) => Ok(found.files.iter().map(|file| written.join(file)).collect()),
            Err(error) => Err(unreadable("list", &written, &error, at)),
        }
    }

    /// `path` as messages show it.
    pub fn name_of(&self, path: &Path) -> String {
        let inside = self.root.as_ref().and_then(|root| path.strip_prefix(root).ok());
        display_name(inside.unwrap_or(path))
    }

    pub(super) fn add_without_regions(
        &mut self,
        path: &Path,
        name: String,
        text: String,
    ) -> Source {
        let real =
            self.on_disk(path).filter(|_| !self.regions.is_empty()).map(|full| real_path(&full));
        let mut gaps = Vec::new();
        for region in self.regions.iter() {
            if Some(&region.file) != real.as_ref() {
                continue;
            }
            // The region's own group reports a fault in its markers.
            if let Ok(found) = markers::find(&text, &region.name) {
                gaps.push(found.inside);
            }
        }
        gaps.sort_by_key(|gap| gap.start);
        self.source_map.add_with_gaps(name, text, &gaps)
    }

    fn find_in_memory(&self, search: &Search) -> Vec<PathBuf> {
        let base = simplify(&search.base);
        let mut found: Vec<PathBuf> = self.memory.iter().map(|(path, _)| simplify(path)).collect();
        found.retain(|path| path.strip_prefix(&base).is_ok_and(|inside| search.matches(inside)));
        found.sort();
        found.dedup();
        found
    }

    pub fn overlay(&self, path: &Path) -> Option<&Arc<str>> {
        if self.overlays.is_empty() {
            return None;
        }
        let real = real_path(&self.on_disk(path)?);
        self.overlays.iter().find(|stand_in| stand_in.file == real).map(|found| &found.text)
    }

    fn in_memory(&self, path: &Path) -> Option<&[u8]> {
        if let Some(printed) = self.command_output.as_ref().filter(|printed| printed.name == path) {
            return Some(&printed.bytes);
        }
        let path = simplify(path);
        self.memory.iter().find(|(name, _)| simplify(name) == path).map(|(_, bytes)| &bytes[..])
    }

    pub(super) fn read_bytes(&mut self, path: &Path, limits: &Limits, at: Span) -> Result<Vec<u8>> {
        let most = limits.get(Limit::InputBytes) as u64;
        match self.in_memory(path) {
            Some(bytes) if bytes.len() as u64 > most => return Err(too_large(path, limits, at)),
            Some(bytes) => return Ok(bytes.to_vec()),
            None => {}
        }
        let failure = |error: std::io::Error| unreadable("read", path, &error, at);
        let full =
            self.on_disk(path).ok_or_else(|| failure(std::io::ErrorKind::NotFound.into()))?;
        if let Some(text) = self.overlay(path).filter(|text| text.len() as u64 <= most) {
            // The mark wins over any `encoding`, which the editor has applied already.
            let bytes = ["\u{feff}", text].concat().into_bytes();
            self.inputs.files.push((full, None));
            return Ok(bytes);
        }
        let metadata = match full.metadata() {
            Ok(metadata) => metadata,
            Err(error) => {
                self.inputs.absent.push(full);
                return Err(failure(error));
            }
        };
        let bytes = if !metadata.is_file() {
            // A pipe or a device could block for ever.
            Err(failure(std::io::Error::other("it is not a regular file")))
        } else if metadata.len() > most {
            Err(too_large(path, limits, at))
        } else {
            let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
            match File::open(&full).and_then(|file| file.take(most + 1).read_to_end(&mut bytes)) {
                Ok(length) if length as u64 > most => Err(too_large(path, limits, at)),
                Ok(_) => Ok(bytes),
                Err(error) => Err(failure(error)),
            }
        };
        let seen =
            self.fingerprints.then(|| Fingerprint::new(Some(&metadata), bytes.as_deref().ok()));
        self.inputs.files.push((full, seen));
        bytes
    }
}

fn too_large(path: &Path, limits: &Limits, at: Span) -> Problem {
    limits.exceeded(Limit::InputBytes, &format!("`{}` is too large", path.display()), at)
}

fn unreadable(verb: &str, path: &Path, error: &std::io::Error, at: Span) -> Problem {
    let message = format!("cannot {verb} `{}`: {error}", display_name(path));
    Problem::new(message, at).or_kind(DiagnosticKind::Input)
}
