//! Runs the `command` of a `data` entry, and caches its output. Each command runs once, and again
//! only when its `inputs` change.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{
    CommandOutput, FileSearch, FileType, GlobMatches, SearchDepth, Session, SessionEffects,
    glob_syntax_warning, is_glob, process,
};
use mist_base::limits::check_cancelled;
use mist_base::span::{Located, Span};
use mist_base::timings::{self, WorkKind};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// How many characters of a command line are shown in messages.
const MAX_NAME_CHARS: usize = 60;

/// A program whose output is data: the keys `command` and `inputs` of a `data` entry.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct DataCommand {
    /// The program and its arguments.
    pub words: Vec<String>,
    /// The files, directories and globs that the program's output depends on.
    pub inputs: Vec<Located<String>>,
}

/// The result of running a data command once.
struct CommandResult {
    output: Result<Arc<Vec<u8>>>,
    /// The state of the input files before the program started, so that a file saved while it runs
    /// counts as changed.
    shared_read: SessionEffects,
    /// The indexes of the command's `inputs` that match no file.
    unmatched_inputs: Vec<usize>,
}

/// Identifies a cached output by the working directory and the command.
type CommandKey = (Option<PathBuf>, DataCommand);

/// Holds a command's result once it has run. Its lock is held while the command runs.
type ResultSlot = Arc<Mutex<Option<CommandResult>>>;

/// The outputs of data commands, shared by all groups so that each command runs once.
#[derive(Default)]
pub struct CommandCache {
    slots: Mutex<HashMap<CommandKey, ResultSlot>>,
    /// Whether a failed command stays cached until its inputs change.
    keeps_failures: bool,
}

impl CommandCache {
    /// Creates a cache that remembers failures too. The language server uses it, so that a failing
    /// program does not run again on every keystroke.
    pub fn keeping_failures() -> CommandCache {
        CommandCache { keeps_failures: true, ..CommandCache::default() }
    }

    fn slots(&self) -> MutexGuard<'_, HashMap<CommandKey, ResultSlot>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Evicts the outputs whose inputs have changed. Failures are evicted too, unless
    /// `keeps_failures` is set, because their cause may lie outside the inputs.
    #[cfg(feature = "tool")]
    pub(crate) fn forget_changed(&self) {
        let is_current = |result: &CommandResult| {
            (result.output.is_ok() || self.keeps_failures) && !result.shared_read.inputs.changed()
        };
        self.slots().retain(|_, slot| {
            slot.try_lock().map_or(true, |result| result.as_ref().is_some_and(is_current))
        });
    }

    /// Returns the output of `command`, and runs it first if it is not cached. The command's inputs
    /// are recorded in `session` either way.
    pub(crate) fn get(
        &self,
        command: &DataCommand,
        entry_span: Span,
        session: &mut Session,
    ) -> Result<CommandOutput> {
        let key = (session.vfs.disk_path(Path::new("")), command.clone());
        let slot = self.slots().entry(key).or_default().clone();
        // A second group that needs the same output blocks here until the command has finished.
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        let result = match &mut *slot {
            Some(result) => result,
            empty => empty.insert(command.run(session.fork())?),
        };
        result.shared_read.replay(session, entry_span);
        for (index, input) in command.inputs.iter().enumerate() {
            let is_unmatched = result.unmatched_inputs.contains(&index);
            if !session.vfs.exists(Path::new(&input.value)) {
                let matches = if is_unmatched { GlobMatches::None } else { GlobMatches::Some };
                session.problems.extend(glob_syntax_warning(input, matches));
            }
            if is_unmatched {
                let message = format!("no file matches the input `{}`", input.value);
                let help = "the program runs again only when one of its `inputs` changes";
                session.warn(Problem::new(message, input.span).help(help));
            }
        }
        let bytes = result.output.clone().map_err(|problem| problem.or_span(entry_span))?;
        Ok(CommandOutput { name: command.name().into(), bytes })
    }
}

impl DataCommand {
    /// Returns the file name that messages show for the output: the command line in angle brackets.
    pub(crate) fn name(&self) -> String {
        let command_line = self.words.join(" ").replace(char::is_control, " ");
        match command_line.char_indices().nth(MAX_NAME_CHARS) {
            Some((end, _)) => format!("<{}…>", &command_line[..end]),
            None => format!("<{command_line}>"),
        }
    }

    fn run(&self, mut session: Session) -> Result<CommandResult> {
        // The program sees the files on disk, so an editor's unsaved buffers are not its inputs.
        session.vfs.overlays = Arc::default();
        let mut unmatched_inputs = Vec::new();
        for (index, input) in self.inputs.iter().enumerate() {
            let files = matching_files(input, &mut session)?;
            if files.is_empty() {
                unmatched_inputs.push(index);
            }
            for file in files {
                session.depend_on(&file);
            }
        }
        let _timer = timings::start(WorkKind::Program, || self.words.join(" "));
        let output = process::run(&self.words, None, &session).map(Arc::new);
        check_cancelled(Span::NONE)?;
        Ok(CommandResult {
            output,
            shared_read: SessionEffects::from_session(session),
            unmatched_inputs,
        })
    }
}

/// Lists the files that one item of `inputs` matches. A directory is searched recursively.
fn matching_files(input: &Located<String>, session: &mut Session) -> Result<Vec<PathBuf>> {
    let path = Path::new(&input.value);
    if is_glob(&input.value) && !session.vfs.exists(path) {
        return session.vfs.find(FileSearch::from_manifest_glob(input)?, input.span);
    }
    match session.vfs.file_type(path) {
        Some(FileType::Directory) => session
            .vfs
            .find(FileSearch::in_directory(path, SearchDepth::Recursive, &[]), input.span),
        Some(FileType::File) => Ok(vec![path.to_owned()]),
        None => Ok(Vec::new()),
    }
}
