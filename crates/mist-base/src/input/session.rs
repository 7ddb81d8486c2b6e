//! What one piece of work reads from, the bounds that it keeps, and what it has to say.

use super::decode::{self, Encoding};
use super::dependencies::Inputs;
use super::environment::Environment;
use super::vfs::{FileType, Vfs};
use crate::diagnostic::{Diagnostic, DiagnosticKind, Problem, Problems, Result};
use crate::limits::{Limit, Limits};
use crate::span::{Source, SourceMap, Span};
use std::path::Path;

/// A manifest, each group and each data file get their own, so that they can run side by side.
pub struct Session {
    pub vfs: Vfs,
    pub environment: Environment,
    pub limits: Limits,
    /// A template's mistakes do not end the run, as an editor wants to know of the rest.
    pub is_lenient: bool,
    /// About what the data that was read takes, and the outputs that were made of it.
    pub memory_bytes: usize,
    pub problems: Problems,
}

impl Session {
    pub fn new(sources: Vfs) -> Session {
        Session {
            vfs: sources,
            environment: Environment::default(),

            is_lenient: false,
            limits: Limits::default(),
            memory_bytes: 0,
            problems: Problems::default(),
        }
    }

    /// For the files on the disk, with relative paths that start at `root`.
    pub fn at(root: &Path) -> Session {
        Session::new(Vfs::new(Some(root.to_owned()), Vec::new()))
    }

    /// Reads the same files within the same limits, but has done nothing yet.
    pub fn fresh(&self) -> Session {
        Session {
            environment: self.environment.clone(),
            limits: self.limits,
            ..Session::new(self.vfs.fresh())
        }
    }

    /// Notes an error after which it is worth going on, to find more.
    pub fn report(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    pub fn warn(&mut self, problem: Problem) {
        self.report(problem.warning());
    }

    /// The problems since the last call. Those without a kind get `kind`.
    pub fn take_diagnostics(&mut self, kind: DiagnosticKind) -> Vec<Diagnostic> {
        self.problems
            .take()
            .into_iter()
            .map(|problem| problem.or_kind(kind).resolve(&self.vfs.source_map))
            .collect()
    }

    /// Counts memory before it is needed.
    pub fn take_memory(&mut self, bytes: usize, at: Span) -> Result<()> {
        self.memory_bytes = self.memory_bytes.saturating_add(bytes);
        if !self.has_memory() {
            let what = "the group's data and outputs would take too much memory";
            return Err(self.limits.exceeded(Limit::MemoryBytes, what, at));
        }
        Ok(())
    }

    pub fn has_memory(&self) -> bool {
        self.memory_bytes <= self.limits.get(Limit::MemoryBytes)
    }

    pub fn variable(&mut self, name: &str, at: Span) -> Result<Option<String>> {
        self.vfs.record_variable(name);
        self.environment.get(name, at)
    }

    /// Reads a file that is named at `at`.
    pub fn read(&mut self, path: &Path, encoding: Encoding, at: Span) -> Result<Source> {
        let bytes = self.read_bytes(path, at)?;
        self.decode(path, bytes, encoding, at)
    }

    pub fn read_bytes(&mut self, path: &Path, at: Span) -> Result<Vec<u8>> {
        self.vfs.read_bytes(path, &self.limits, at)
    }

    /// The text of `bytes`, which [`read_bytes`](Self::read_bytes) gave for `path`.
    pub fn decode(
        &mut self,
        path: &Path,
        bytes: Vec<u8>,
        encoding: Encoding,
        at: Span,
    ) -> Result<Source> {
        let name = self.vfs.name_of(path);
        if encoding.is_legacy() {
            self.check_label(path, &bytes, at);
        }
        match decode::decode(bytes, encoding) {
            Ok(text) => Ok(self.vfs.add_without_regions(path, name, text)),
            Err(error) => {
                let message = format!("`{name}` is not valid {}", error.expected);
                let offset = error.before.len();
                let shown = self.vfs.source_map.add(name, error.before + "\u{fffd}");
                let help = "save it as UTF-8, or name its encoding, such as `encoding = \
                            \"windows-1252\"`, in its entry of `data` or in a template's group; for \
                            UTF-8 data with stray bytes, `invalid-bytes = \"replace\"` reads them \
                            as U+FFFD";
                Err(Problem::new(message, shown.at(offset))
                    .or_kind(DiagnosticKind::Input)
                    .help(help))
            }
        }
    }

    /// Warns of a file that is said to be in a legacy encoding, but has been saved as UTF-8 since.
    pub fn check_label(&mut self, path: &Path, bytes: &[u8], at: Span) {
        // A byte-order mark overrules the label, and ASCII reads the same either way.
        let is_utf8 = std::str::from_utf8(bytes)
            .is_ok_and(|text| !text.is_ascii() && !text.starts_with('\u{feff}'));
        if is_utf8 {
            let name = self.vfs.name_of(path);
            let help = "if it is UTF-8, remove its `encoding`";
            let message = format!("`{name}` looks like UTF-8, but is read in another encoding");
            let problem = Problem::new(
                message,
                if at.is_none() { self.first_beyond_ascii(name, bytes) } else { at },
            );
            self.warn(problem.help(help).or_kind(DiagnosticKind::Input));
        }
    }

    /// A place for a file that no manifest names.
    fn first_beyond_ascii(&mut self, name: String, bytes: &[u8]) -> Span {
        let offset = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        self.vfs.source_map.add(name, String::from_utf8_lossy(bytes).into_owned()).at(offset)
    }

    /// Reads the file at `path` if there is one.
    pub fn read_optional(&mut self, path: &Path, encoding: Encoding) -> Result<Option<Source>> {
        match self.vfs.probe(path) {
            Some(FileType::File) => self.read(path, encoding, Span::NONE).map(Some),
            _ => Ok(None),
        }
    }

    /// Whether there is a file at `path`, which is recorded either way.
    pub fn note_presence(&mut self, path: &Path) -> bool {
        let is_there = self.vfs.probe(path) == Some(FileType::File);
        if is_there {
            self.depend_on(path);
        }
        is_there
    }

    /// Records a file that another program reads for us.
    pub fn depend_on(&mut self, path: &Path) {
        // That program reports a file that cannot be read; the attempt is recorded either way.
        let _ = self.read_bytes(path, Span::NONE);
    }
}

#[derive(Default)]
pub struct SharedRead {
    pub inputs: Inputs,
    pub memory_bytes: usize,
    files: SourceMap,
    problems: Vec<Problem>,
}

impl SharedRead {
    /// What a [fresh](Session::fresh) session has done.
    pub fn of(mut session: Session) -> SharedRead {
        SharedRead {
            inputs: session.vfs.take_inputs(),
            memory_bytes: session.memory_bytes,
            files: session.vfs.source_map,
            problems: session.problems.take(),
        }
    }

    /// Problems without a place get `at`.
    pub fn add_to(&self, session: &mut Session, at: Span) {
        session.vfs.record(&self.inputs);
        session.vfs.source_map.extend(&self.files);
        for problem in &self.problems {
            session.report(problem.clone().or_at(at).or_kind(DiagnosticKind::Data));
        }
    }
}
