//! Files that several groups read in the same way are parsed once.

use super::input::DataFile;
use super::registry::{Format, Reader};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{CommandOutput, Session, SharedRead};
use mist_base::span::Span;
use mist_base::value::{DropOnLargeStack, Map, Value};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// A slot stays empty of a result if the file has an error, as that names the entry that reads it.
type Slot = Arc<OnceLock<Option<Parsed>>>;

#[derive(Default)]
pub struct ParseCache(Mutex<Map<Shelf>>);

#[derive(Default)]
struct Shelf {
    slot: Slot,
    /// Since the last sweep.
    is_used: bool,
    /// Its address is in the key, and must not pass to another text.
    stand_in: Option<Arc<str>>,
    /// So is its.
    printed: Option<CommandOutput>,
}

struct Parsed {
    kept: DropOnLargeStack,
    reading: SharedRead,
}

impl ParseCache {
    fn shelves(&self) -> MutexGuard<'_, Map<Shelf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For a cache that outlasts a run. What is still being parsed is judged by the next.
    #[cfg(feature = "tool")]
    pub fn forget_changed(&self) {
        let is_current = |parsed: &Option<Parsed>| {
            parsed.as_ref().is_some_and(|parsed| !parsed.reading.inputs.changed())
        };
        self.shelves().retain(|_, shelf| shelf.slot.get().is_none_or(is_current));
    }

    #[cfg(feature = "tool")]
    pub(crate) fn forget_unused(&self) {
        self.shelves().retain(|_, shelf| std::mem::take(&mut shelf.is_used));
    }

    pub(crate) fn read(
        &self,
        format: &Format,
        input: &DataFile,
        session: &mut Session,
    ) -> Result<Value> {
        let reader = format.reader(input.at)?;
        let stand_in = session.vfs.overlay(input.path).cloned();
        let mut key = format!(
            "{} {:?} {:?} {} {:?} {:?}",
            format.name,
            input.path,
            input.encoding,
            input.options.fingerprint(),
            session.limits.0,
            stand_in.as_ref().map(|text| text.as_ptr() as usize),
        );
        if let Some(printed) = &session.vfs.command_output {
            key += &format!(" {:?}", Arc::as_ptr(&printed.bytes) as usize);
        }
        for region in session.vfs.regions.iter() {
            key += &format!(" {:?} {:?}", region.file, region.name);
        }
        let slot = {
            let mut shelves = self.shelves();
            let shelf = shelves.get_or_push(&key, Span::NONE, Shelf::default);
            shelf.is_used = true;
            shelf.stand_in = stand_in;
            shelf.printed = session.vfs.command_output.clone();
            shelf.slot.clone()
        };
        let mut failure = None;
        // Another group that wants the file waits here, and does not parse it too.
        let parsed = slot.get_or_init(|| match parse(reader, input, session) {
            (Ok(value), reading) => {
                Some(Parsed { kept: DropOnLargeStack { value, limits: session.limits }, reading })
            }
            failed => {
                failure = Some(failed);
                None
            }
        });
        if let Some(Parsed { kept, reading }) = parsed {
            reading.add_to(session, input.at);
            session.take_memory(reading.memory_bytes, input.at)?;
            return Ok(kept.value.clone());
        }
        let (outcome, reading) = failure.unwrap_or_else(|| parse(reader, input, session));
        reading.add_to(session, input.at);
        outcome.map_err(|problem| problem.or_at(input.at))
    }
}

/// Nothing in the result may depend on which entry has asked first.
fn parse(reader: Reader, input: &DataFile, session: &Session) -> (Result<Value>, SharedRead) {
    let mut session = session.fresh();
    let input = DataFile { at: Span::NONE, ..*input };
    let outcome = match reader {
        Reader::File(read) | Reader::Named(read, _) => read(&input, &mut session),
        Reader::Joining(read) => read(&[input], &mut session),
        Reader::Listing | Reader::Off(_) => {
            Err(Problem::new("this format reads no file", Span::NONE))
        }
    };
    (outcome, SharedRead::of(session))
}
