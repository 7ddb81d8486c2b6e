//! What the programs of `data` print. Each runs once, and again only when its inputs change.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{
    CommandOutput, FileType, Search, SearchDepth, Session, SharedRead, is_glob, process,
};
use mist_base::limits::check_cancelled;
use mist_base::span::{Located, Span};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const LONGEST_NAME: usize = 60;

/// The keys `command` and `inputs`.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct DataCommand {
    pub words: Vec<String>,
    pub inputs: Vec<Located<String>>,
}

struct Run {
    outcome: Result<Arc<Vec<u8>>>,
    /// The inputs from before the start, so that a save during the run counts as a change.
    reading: SharedRead,
    /// The positions of the inputs that match nothing.
    idle: Vec<usize>,
}

/// The directory that a command runs in, and the command.
type CommandKey = (Option<PathBuf>, DataCommand);

type Slot = Arc<Mutex<Option<Run>>>;

#[derive(Default)]
pub struct CommandCache {
    slots: Mutex<HashMap<CommandKey, Slot>>,
    keeps_failures: bool,
}

impl CommandCache {
    /// For an editor, where a program that has failed must not run again at each key.
    pub fn keeping_failures() -> CommandCache {
        CommandCache { keeps_failures: true, ..CommandCache::default() }
    }

    fn slots(&self) -> MutexGuard<'_, HashMap<CommandKey, Slot>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A failure may have had a cause outside the inputs, so it is forgotten too.
    #[cfg(feature = "tool")]
    pub(crate) fn forget_changed(&self) {
        let is_current = |run: &Run| {
            (run.outcome.is_ok() || self.keeps_failures) && !run.reading.inputs.changed()
        };
        self.slots().retain(|_, slot| {
            slot.try_lock().map_or(true, |run| run.as_ref().is_some_and(is_current))
        });
    }

    pub(crate) fn get(
        &self,
        command: &DataCommand,
        at: Span,
        session: &mut Session,
    ) -> Result<CommandOutput> {
        let key = (session.vfs.on_disk(Path::new("")), command.clone());
        let slot = self.slots().entry(key).or_default().clone();
        // Another group that wants the output waits here.
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        let run = match &mut *slot {
            Some(run) => run,
            empty => empty.insert(command.run(session.fresh())?),
        };
        run.reading.add_to(session, at);
        for &position in &run.idle {
            let Located { value: input, span } = &command.inputs[position];
            let problem = Problem::new(format!("no file matches the input `{input}`"), *span);
            session
                .warn(problem.help("the program runs again only when one of its `inputs` changes"));
        }
        let bytes = run.outcome.clone().map_err(|problem| problem.or_at(at))?;
        Ok(CommandOutput { name: command.name().into(), bytes })
    }
}

impl DataCommand {
    /// What messages call the output.
    pub(crate) fn name(&self) -> String {
        let whole = self.words.join(" ").replace(char::is_control, " ");
        match whole.char_indices().nth(LONGEST_NAME) {
            Some((end, _)) => format!("<{}…>", &whole[..end]),
            None => format!("<{whole}>"),
        }
    }

    fn run(&self, mut session: Session) -> Result<Run> {
        // The program reads the disk, and not an editor's buffers.
        session.vfs.overlays = Arc::default();
        let mut idle = Vec::new();
        for (position, input) in self.inputs.iter().enumerate() {
            let files = files_of(input, &mut session)?;
            if files.is_empty() {
                idle.push(position);
            }
            for file in files {
                session.depend_on(&file);
            }
        }
        let outcome = process::run(&self.words, None, &session).map(Arc::new);
        check_cancelled(Span::NONE)?;
        Ok(Run { outcome, reading: SharedRead::of(session), idle })
    }
}

/// A folder stands for all that is in it.
fn files_of(input: &Located<String>, session: &mut Session) -> Result<Vec<PathBuf>> {
    let path = Path::new(&input.value);
    if is_glob(&input.value) && !session.vfs.exists(path) {
        return session.vfs.find(Search::written(input)?, input.span);
    }
    match session.vfs.probe(path) {
        Some(FileType::Directory) => {
            session.vfs.find(Search::directory(path, SearchDepth::Recursive, &[]), input.span)
        }
        Some(FileType::File) => Ok(vec![path.to_owned()]),
        None => Ok(Vec::new()),
    }
}
