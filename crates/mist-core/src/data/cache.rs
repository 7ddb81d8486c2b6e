//! Files that several groups read in the same way are parsed once.

use super::input::{DataFile, FormatOptions};
use super::registry::{Format, Reader};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Encoding, GeneratedRegion, Session, SharedRead};
use mist_base::limits::Limits;
use mist_base::span::Span;
use mist_base::value::{DropOnLargeStack, Value};
use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// A slot stays empty of a result if the file has an error, as that names the entry that reads it.
type Slot = Arc<OnceLock<Option<Parsed>>>;

#[derive(Default)]
pub struct ParseCache(Mutex<HashMap<CacheKey, CacheEntry>>);

/// Everything that decides which value a file parses to, apart from its content on the disk.
#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    format: &'static str,
    path: PathBuf,
    encoding: Encoding,
    options: FormatOptions,
    limits: Limits,
    regions: Arc<Vec<GeneratedRegion>>,
    overlay: Option<ByAddress<str>>,
    command_output: Option<ByAddress<Vec<u8>>>,
}

/// Compares a large text by its address. The key keeps the text alive, so no other allocation can
/// reuse that address.
struct ByAddress<T: ?Sized>(Arc<T>);

impl<T: ?Sized> PartialEq for ByAddress<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> Eq for ByAddress<T> {}

impl<T: ?Sized> Hash for ByAddress<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.0).addr().hash(state);
    }
}

#[derive(Default)]
struct CacheEntry {
    slot: Slot,
    /// A group has asked for the file since the last call of `forget_unused`.
    is_used: bool,
}

struct Parsed {
    kept: DropOnLargeStack,
    reading: SharedRead,
}

impl ParseCache {
    fn entries(&self) -> MutexGuard<'_, HashMap<CacheKey, CacheEntry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For a cache that outlasts a run. What is still being parsed is judged by the next.
    #[cfg(feature = "tool")]
    pub fn forget_changed(&self) {
        let is_current = |parsed: &Option<Parsed>| {
            parsed.as_ref().is_some_and(|parsed| !parsed.reading.inputs.changed())
        };
        self.entries().retain(|_, entry| entry.slot.get().is_none_or(is_current));
    }

    #[cfg(feature = "tool")]
    pub(crate) fn forget_unused(&self) {
        self.entries().retain(|_, entry| std::mem::take(&mut entry.is_used));
    }

    pub(crate) fn read(
        &self,
        format: &Format,
        input: &DataFile,
        session: &mut Session,
    ) -> Result<Value> {
        let reader = format.reader(input.at)?;
        let vfs = &session.vfs;
        let key = CacheKey {
            format: format.name,
            path: input.path.to_owned(),
            encoding: input.encoding,
            options: input.options.clone(),
            limits: session.limits,
            regions: vfs.regions.clone(),
            overlay: vfs.overlay(input.path).cloned().map(ByAddress),
            command_output: vfs
                .command_output
                .as_ref()
                .map(|output| ByAddress(output.bytes.clone())),
        };
        let slot = {
            let mut entries = self.entries();
            let entry = entries.entry(key).or_default();
            entry.is_used = true;
            entry.slot.clone()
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
