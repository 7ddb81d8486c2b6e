//! The state of one unit of work: its file system, environment, limits and collected problems.

use super::decode::{self, Encoding};
use super::dependencies::Inputs;
use super::environment::Environment;
use super::vfs::{FileType, Vfs};
use crate::diagnostic::{Diagnostic, DiagnosticKind, Problem, Problems, Result};
use crate::limits::{Limit, Limits};
use crate::span::{Source, SourceMap, Span};
use std::path::Path;

/// Reads input for one unit of work, and collects its problems. The manifest, each group and each
/// data file get a session of their own, so that they can be processed in parallel.
pub struct Session {
    pub vfs: Vfs,
    pub environment: Environment,
    pub limits: Limits,
    /// Whether evaluation continues after an error in a template, because an editor wants
    /// information about the rest of it.
    pub is_lenient: bool,
    /// An estimate of the memory that the loaded data and the rendered outputs occupy.
    pub memory_bytes: usize,
    pub problems: Problems,
}

impl Session {
    pub fn new(vfs: Vfs) -> Session {
        Session {
            vfs,
            environment: Environment::default(),
            is_lenient: false,
            limits: Limits::default(),
            memory_bytes: 0,
            problems: Problems::default(),
        }
    }

    /// Creates a session that reads from the disk, with relative paths starting at `root`.
    pub fn in_directory(root: &Path) -> Session {
        Session::new(Vfs::new(Some(root.to_owned()), Vec::new()))
    }

    /// Returns a session with the same files, environment and limits, but with no recorded inputs,
    /// problems or memory use.
    pub fn fork(&self) -> Session {
        Session {
            environment: self.environment.clone(),
            limits: self.limits,
            ..Session::new(self.vfs.fork())
        }
    }

    /// Records a problem without stopping, so that one run can report several errors.
    pub fn report(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    pub fn warn(&mut self, problem: Problem) {
        self.report(problem.into_warning());
    }

    /// Removes the collected problems and resolves them to diagnostics. Those that have no kind yet
    /// get `kind`.
    pub fn take_diagnostics(&mut self, kind: DiagnosticKind) -> Vec<Diagnostic> {
        self.problems
            .take()
            .into_iter()
            .map(|problem| problem.or_kind(kind).resolve(&self.vfs.source_map))
            .collect()
    }

    /// Counts `bytes` against the `memory-bytes` limit, and fails if that is exceeded. Call it
    /// before allocating them.
    pub fn reserve_memory(&mut self, bytes: usize, at: Span) -> Result<()> {
        self.memory_bytes = self.memory_bytes.saturating_add(bytes);
        if !self.is_within_memory_limit() {
            let what = "the group's data and outputs would take too much memory";
            return Err(self.limits.exceeded(Limit::MemoryBytes, what, at));
        }
        Ok(())
    }

    pub fn is_within_memory_limit(&self) -> bool {
        self.memory_bytes <= self.limits.get(Limit::MemoryBytes)
    }

    /// Reads an environment variable, and records it as an input.
    pub fn env_var(&mut self, name: &str, at: Span) -> Result<Option<String>> {
        self.vfs.record_variable(name);
        self.environment.get(name, at)
    }

    /// Reads and decodes a file. `at` is the span that names the file, where a failure to read it
    /// is reported.
    pub fn read(&mut self, path: &Path, encoding: Encoding, at: Span) -> Result<Source> {
        let bytes = self.read_bytes(path, at)?;
        self.decode(path, bytes, encoding, at)
    }

    pub fn read_bytes(&mut self, path: &Path, at: Span) -> Result<Vec<u8>> {
        self.vfs.read_bytes(path, &self.limits, at)
    }

    /// Decodes `bytes`, which [`read_bytes`](Self::read_bytes) returned for `path`, and adds the
    /// text to the source map.
    pub fn decode(
        &mut self,
        path: &Path,
        bytes: Vec<u8>,
        encoding: Encoding,
        at: Span,
    ) -> Result<Source> {
        let name = self.vfs.display_name(path);
        if encoding.is_legacy() {
            self.warn_if_actually_utf8(path, &bytes, at);
        }
        match decode::decode(bytes, encoding) {
            Ok(text) => Ok(self.vfs.add_without_regions(path, name, text)),
            Err(error) => {
                let message = format!("`{name}` is not valid {}", error.expected);
                let offset = error.valid_prefix.len();
                let source = self.vfs.source_map.add(name, error.valid_prefix + "\u{fffd}");
                let help = "save it as UTF-8, or name its encoding, such as `encoding = \
                            \"windows-1252\"`, in its entry of `data` or in a template's group; for \
                            UTF-8 data with stray bytes, `invalid-bytes = \"replace\"` reads them \
                            as U+FFFD";
                Err(Problem::new(message, source.span_at(offset))
                    .or_kind(DiagnosticKind::Input)
                    .help(help))
            }
        }
    }

    /// Warns if a file that is declared to be in a legacy encoding looks like UTF-8, which happens
    /// when an editor has saved it again.
    pub fn warn_if_actually_utf8(&mut self, path: &Path, bytes: &[u8], at: Span) {
        // A byte-order mark overrides the declared encoding, and ASCII decodes the same either way,
        // so neither needs a warning.
        let is_utf8 = std::str::from_utf8(bytes)
            .is_ok_and(|text| !text.is_ascii() && !text.starts_with('\u{feff}'));
        if is_utf8 {
            let name = self.vfs.display_name(path);
            let help = "if it is UTF-8, remove its `encoding`";
            let message = format!("`{name}` looks like UTF-8, but is read in another encoding");
            let problem = Problem::new(
                message,
                if at.is_none() { self.first_non_ascii_span(name, bytes) } else { at },
            );
            self.warn(problem.help(help).or_kind(DiagnosticKind::Input));
        }
    }

    /// Returns the span of a file's first non-ASCII character. The encoding warning points there if
    /// no manifest names the file.
    fn first_non_ascii_span(&mut self, name: String, bytes: &[u8]) -> Span {
        let offset = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        self.vfs.source_map.add(name, String::from_utf8_lossy(bytes).into_owned()).span_at(offset)
    }

    /// Reads and decodes the file at `path`, or returns `None` if there is no such file.
    pub fn read_optional(&mut self, path: &Path, encoding: Encoding) -> Result<Option<Source>> {
        match self.vfs.file_type(path) {
            Some(FileType::File) => self.read(path, encoding, Span::NONE).map(Some),
            _ => Ok(None),
        }
    }

    /// Returns whether there is a file at `path`, and records the file or its absence as an input.
    pub fn depend_on_if_present(&mut self, path: &Path) -> bool {
        let is_present = self.vfs.file_type(path) == Some(FileType::File);
        if is_present {
            let _ = self.read_bytes(path, Span::NONE);
        }
        is_present
    }

    /// Records a file as an input although mist does not use its content, because another program
    /// reads it.
    pub fn depend_on(&mut self, path: &Path) {
        // A failed read is recorded too. Reporting it is left to the program that needs the file.
        let _ = self.read_bytes(path, Span::NONE);
        let read_by_programs = Vec::from_iter(self.vfs.disk_path(path));
        self.vfs.record_inputs(&Inputs { read_by_programs, ..Inputs::default() });
    }

    /// Makes `watch` and the editor run again if the missing file `path` is created. Cargo and Make
    /// are not told, as they would run again after any change in its directory.
    pub fn await_file(&mut self, path: &Path) {
        let awaited = Vec::from_iter(self.vfs.disk_path(path));
        self.vfs.record_inputs(&Inputs { awaited, ..Inputs::default() });
    }
}

/// The side effects of work whose result several groups share, such as parsing a data file. They
/// are replayed into each group's session, as if that group had done the work itself.
#[derive(Default)]
pub struct SessionEffects {
    pub inputs: Inputs,
    pub memory_bytes: usize,
    source_map: SourceMap,
    problems: Vec<Problem>,
}

impl SessionEffects {
    /// Captures what `session` has recorded. It should have been [forked](Session::fork) for the
    /// shared work alone.
    pub fn from_session(mut session: Session) -> SessionEffects {
        SessionEffects {
            inputs: session.vfs.take_inputs(),
            memory_bytes: session.memory_bytes,
            source_map: session.vfs.source_map,
            problems: session.problems.take(),
        }
    }

    /// Adds the captured inputs, files and problems to `session`. Problems that have no span get
    /// `at`.
    pub fn replay(&self, session: &mut Session, at: Span) {
        session.vfs.record_inputs(&self.inputs);
        session.vfs.source_map.extend(&self.source_map);
        for problem in &self.problems {
            session.report(problem.clone().or_span(at).or_kind(DiagnosticKind::Data));
        }
    }
}
