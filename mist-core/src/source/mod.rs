//! The only code that reads input. It records each path that it touches, also when that fails,
//! and the record tells Cargo, `watch` and depfiles when to run again.

mod decode;
mod host;
mod inputs;
pub(crate) mod markers;
mod order;
mod paths;
mod search;

pub(crate) use decode::{Encoding, normalise};
pub(crate) use host::Host;
pub use inputs::Inputs;
pub(crate) use inputs::Stamp;
pub(crate) use order::{sort, sort_by, sorted_positions};
pub use paths::is_same_file;
pub(crate) use paths::{absolute, display_name, real_path, relative_name, simplify, stem};
pub(crate) use search::{Reach, Search, has_extension, is_glob};

use crate::diagnostic::{
    Diagnostic, DiagnosticKind, Files, Limit, Limits, Problem, Result, Source, Span,
};
use inputs::Fingerprint;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Entry {
    File,
    Folder,
}

pub(crate) struct RegionPlace {
    /// Without links.
    pub file: PathBuf,
    pub name: String,
}

/// A text that is read in place of a file, such as an editor's unsaved buffer.
#[derive(Clone)]
pub(crate) struct StandIn {
    /// Without links.
    pub file: PathBuf,
    pub text: Arc<str>,
}

pub(crate) struct Variable {
    pub name: String,
    pub value: String,
    /// It wins over the process's own.
    pub is_forced: bool,
}

/// Relative paths start at the root, which is the manifest's folder.
pub(crate) struct Sources {
    /// `None` when only files in memory can be read.
    root: Option<PathBuf>,
    memory: Arc<Vec<(PathBuf, Vec<u8>)>>,
    pub stand_ins: Arc<Vec<StandIn>>,
    /// They read as empty, so that no output depends on an earlier one.
    pub regions: Arc<Vec<RegionPlace>>,
    /// What Cargo's configuration would add to the environment of a build script.
    pub configured: Arc<Vec<Variable>>,
    /// Hashing is slow without optimisation, and only a watcher needs it.
    pub fingerprints: bool,
    pub limits: Limits,
    /// About what the data that was read takes, and the outputs that were made of it.
    pub memory_bytes: usize,
    pub files: Files,
    /// Warnings, and errors after which it was worth going on to find more.
    pub problems: Vec<Problem>,
    inputs: Inputs,
}

impl Sources {
    pub(crate) fn new(root: Option<PathBuf>, memory: Vec<(PathBuf, Vec<u8>)>) -> Sources {
        Sources {
            root,
            memory: Arc::new(memory),
            stand_ins: Arc::default(),
            regions: Arc::default(),
            configured: Arc::default(),
            fingerprints: false,
            limits: Limits::default(),
            memory_bytes: 0,
            files: Files::default(),
            problems: Vec::new(),
            inputs: Inputs::default(),
        }
    }

    /// Reads the same files, but has read none yet.
    pub(crate) fn fresh(&self) -> Sources {
        Sources {
            root: self.root.clone(),
            memory: self.memory.clone(),
            stand_ins: self.stand_ins.clone(),
            regions: self.regions.clone(),
            configured: self.configured.clone(),
            memory_bytes: 0,
            files: Files::default(),
            problems: Vec::new(),
            inputs: Inputs::default(),
            ..*self
        }
    }

    /// Counts memory before it is needed.
    pub(crate) fn take_memory(&mut self, bytes: usize, at: Span) -> Result<()> {
        self.memory_bytes = self.memory_bytes.saturating_add(bytes);
        if !self.has_memory() {
            let what = "the group's data and outputs would take too much memory";
            return Err(self.limits.exceeded(Limit::MemoryBytes, what, at));
        }
        Ok(())
    }

    pub(crate) fn has_memory(&self) -> bool {
        self.memory_bytes <= self.limits.get(Limit::MemoryBytes)
    }

    pub(crate) fn warn(&mut self, problem: Problem) {
        self.problems.push(problem.warning());
    }

    /// The problems since the last call. Those without a kind get `kind`.
    pub(crate) fn take_diagnostics(&mut self, kind: DiagnosticKind) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        for problem in std::mem::take(&mut self.problems) {
            diagnostics.push(problem.or_kind(kind).resolve(&self.files));
        }
        diagnostics
    }

    /// What was touched since the last call.
    pub(crate) fn take_inputs(&mut self) -> Inputs {
        std::mem::take(&mut self.inputs)
    }

    /// Counts the inputs of an earlier read again, for a result that is reused.
    pub(crate) fn record(&mut self, inputs: &Inputs) {
        self.inputs.extend(inputs);
    }

    pub(crate) fn on_disk(&self, path: &Path) -> Option<PathBuf> {
        self.root.as_ref().map(|root| root.join(path).components().collect())
    }

    pub(crate) fn variable(&mut self, name: &str, at: Span) -> Result<Option<String>> {
        self.inputs.add_variable(name);
        let configured = self.configured.iter().find(|variable| variable.name == name);
        let own = std::env::var_os(name)
            .filter(|_| configured.is_none_or(|variable| !variable.is_forced));
        match own.map(|value| value.into_string()) {
            None => Ok(configured.map(|variable| variable.value.clone())),
            Some(Ok(value)) => Ok(Some(value)),
            Some(Err(_)) => {
                Err(Problem::new(format!("the environment variable `{name}` is not Unicode"), at))
            }
        }
    }

    /// What is at `path`. An absence is recorded, as a file that appears there changes the result.
    pub(crate) fn probe(&mut self, path: &Path) -> Option<Entry> {
        if self.in_memory(path).is_some() || self.stand_in(path).is_some() {
            return Some(Entry::File);
        }
        let full = self.on_disk(path)?;
        match full.metadata() {
            Ok(metadata) => Some(if metadata.is_dir() { Entry::Folder } else { Entry::File }),
            Err(_) => {
                self.inputs.absent.push(full);
                None
            }
        }
    }

    /// Unlike [`probe`](Self::probe), for a caller that records the path in another way.
    pub(crate) fn exists(&self, path: &Path) -> bool {
        self.in_memory(path).is_some() || self.on_disk(path).is_some_and(|full| full.exists())
    }

    /// A folder's own name, also when it is written as `.` or `..`.
    pub(crate) fn folder_name(&self, path: &Path) -> String {
        let named = match path.file_name() {
            Some(_) => path.to_owned(),
            None => real_path(&self.on_disk(path).unwrap_or_default()),
        };
        named.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The matches' paths, sorted and spelled from the search's base as it was given.
    pub(crate) fn find(&mut self, mut search: Search, at: Span) -> Result<Vec<PathBuf>> {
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

    /// Reads a file that is named at `at`.
    pub(crate) fn read(&mut self, path: &Path, encoding: Encoding, at: Span) -> Result<Source> {
        let bytes = self.read_bytes(path, at)?;
        self.decode(path, bytes, encoding, at)
    }

    /// `path` as messages show it.
    pub(crate) fn name_of(&self, path: &Path) -> String {
        let inside = self.root.as_ref().and_then(|root| path.strip_prefix(root).ok());
        display_name(inside.unwrap_or(path))
    }

    /// The text of `bytes`, which [`read_bytes`](Self::read_bytes) gave for `path`.
    pub(crate) fn decode(
        &mut self,
        path: &Path,
        bytes: Vec<u8>,
        encoding: Encoding,
        at: Span,
    ) -> Result<Source> {
        let name = self.name_of(path);
        if decode::is_mislabelled(&bytes, encoding) {
            let problem = Problem::new(
                format!("`{name}` looks like UTF-8, but is read in another encoding"),
                at,
            );
            self.warn(
                problem
                    .help("if it is UTF-8, remove its `encoding`")
                    .or_kind(DiagnosticKind::Input),
            );
        }
        match decode::decode(bytes, encoding) {
            Ok(text) => Ok(self.add_without_regions(path, name, text)),
            Err(fault) => {
                let message = format!("`{name}` is not valid {}", fault.expected);
                let offset = fault.before.len();
                let shown = self.files.add(name, fault.before + "\u{fffd}");
                Err(Problem::new(message, shown.at(offset)).or_kind(DiagnosticKind::Input).help(
                    "save it as UTF-8, or name its encoding in the manifest: `encoding = \
                     \"windows-1252\"` in the group for templates, or `{ path = \"…\", encoding = \
                     \"windows-1252\" }` in `data`",
                ))
            }
        }
    }

    fn add_without_regions(&mut self, path: &Path, name: String, text: String) -> Source {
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
        sort_by(&mut gaps, &|a, b| a.start.cmp(&b.start));
        self.files.add_with_gaps(name, text, gaps)
    }

    /// Reads the file at `path` if there is one.
    pub(crate) fn read_optional(
        &mut self,
        path: &Path,
        encoding: Encoding,
    ) -> Result<Option<Source>> {
        match self.probe(path) {
            Some(Entry::File) => self.read(path, encoding, Span::NONE).map(Some),
            _ => Ok(None),
        }
    }

    /// Whether there is a file at `path`, which is recorded either way.
    pub(crate) fn note_presence(&mut self, path: &Path) -> bool {
        let is_there = self.probe(path) == Some(Entry::File);
        if is_there {
            self.depend_on(path);
        }
        is_there
    }

    /// Records a file that another program reads for us.
    pub(crate) fn depend_on(&mut self, path: &Path) {
        // That program reports a file that cannot be read; the attempt is recorded either way.
        let _ = self.read_bytes(path, Span::NONE);
    }

    fn find_in_memory(&self, search: &Search) -> Vec<PathBuf> {
        let base = simplify(&search.base);
        let mut found: Vec<PathBuf> = self.memory.iter().map(|(path, _)| simplify(path)).collect();
        found.retain(|path| path.strip_prefix(&base).is_ok_and(|inside| search.matches(inside)));
        sort(&mut found);
        found.dedup();
        found
    }

    pub(crate) fn stand_in(&self, path: &Path) -> Option<&Arc<str>> {
        if self.stand_ins.is_empty() {
            return None;
        }
        let real = real_path(&self.on_disk(path)?);
        self.stand_ins.iter().find(|stand_in| stand_in.file == real).map(|found| &found.text)
    }

    fn in_memory(&self, path: &Path) -> Option<&[u8]> {
        let path = paths::simplify(path);
        self.memory
            .iter()
            .find(|(name, _)| paths::simplify(name) == path)
            .map(|(_, bytes)| &bytes[..])
    }

    pub(crate) fn read_bytes(&mut self, path: &Path, at: Span) -> Result<Vec<u8>> {
        let most = self.limits.get(Limit::InputBytes) as u64;
        match self.in_memory(path) {
            Some(bytes) if bytes.len() as u64 > most => return Err(self.too_large(path, at)),
            Some(bytes) => return Ok(bytes.to_vec()),
            None => {}
        }
        let failure = |error: std::io::Error| unreadable("read", path, &error, at);
        let full =
            self.on_disk(path).ok_or_else(|| failure(std::io::ErrorKind::NotFound.into()))?;
        if let Some(text) = self.stand_in(path).filter(|text| text.len() as u64 <= most) {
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
            Err(self.too_large(path, at))
        } else {
            let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
            match File::open(&full).and_then(|file| file.take(most + 1).read_to_end(&mut bytes)) {
                Ok(length) if length as u64 > most => Err(self.too_large(path, at)),
                Ok(_) => Ok(bytes),
                Err(error) => Err(failure(error)),
            }
        };
        let seen =
            self.fingerprints.then(|| Fingerprint::new(Some(&metadata), bytes.as_deref().ok()));
        self.inputs.files.push((full, seen));
        bytes
    }

    fn too_large(&self, path: &Path, at: Span) -> Problem {
        self.limits.exceeded(Limit::InputBytes, &format!("`{}` is too large", path.display()), at)
    }
}

fn unreadable(verb: &str, path: &Path, error: &std::io::Error, at: Span) -> Problem {
    let message = format!("cannot {verb} `{}`: {error}", display_name(path));
    Problem::new(message, at).or_kind(DiagnosticKind::Input)
}
