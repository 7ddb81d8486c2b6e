//! Caches parsed data files, so that a file which several groups read in the same way is parsed
//! once.

use super::input::{DataFile, FormatOptions};
use super::registry::{Format, FormatReader};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Encoding, GeneratedRegion, Session, SessionEffects};
use mist_base::limits::Limits;
use mist_base::span::Span;
use mist_base::timings::{self, WorkKind};
use mist_base::value::{DropOnLargeStack, Value};
use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Holds a file's value once it is parsed, or `None` if parsing failed. Errors are not cached,
/// because each must point at the `data` entry that asked for the file.
type ParseSlot = Arc<OnceLock<Option<ParsedFile>>>;

/// The parsed data files, shared by all groups and optionally kept between runs.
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

/// Compares and hashes a large buffer by its address. The cache key keeps the buffer alive, so no
/// other allocation can reuse that address.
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
    slot: ParseSlot,
    /// Whether a group has asked for the file since the last call of `forget_unused`.
    is_used: bool,
}

/// A cached value, with the inputs, warnings and memory use to add to each group that reads it.
struct ParsedFile {
    data: DropOnLargeStack,
    shared_read: SessionEffects,
}

impl ParseCache {
    fn entries(&self) -> MutexGuard<'_, HashMap<CacheKey, CacheEntry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Evicts the files that have changed on disk or failed to parse, for a cache that is kept
    /// between runs. A file that is still being parsed stays until the next call checks it.
    #[cfg(feature = "tool")]
    pub fn forget_changed(&self) {
        let is_current = |parsed: &Option<ParsedFile>| {
            parsed.as_ref().is_some_and(|parsed| !parsed.shared_read.inputs.changed())
        };
        self.entries().retain(|_, entry| entry.slot.get().is_none_or(is_current));
    }

    /// Evicts the files that no group has asked for since the previous call.
    #[cfg(feature = "tool")]
    pub(crate) fn forget_unused(&self) {
        self.entries().retain(|_, entry| std::mem::take(&mut entry.is_used));
    }

    /// Returns the value of the file `input`, and parses it first if it is not cached.
    pub(crate) fn read(
        &self,
        format: &Format,
        input: &DataFile,
        session: &mut Session,
    ) -> Result<Value> {
        let reader = format.reader(input.entry_span)?;
        let vfs = &session.vfs;
        let key = CacheKey {
            format: format.name,
            path: input.path.to_owned(),
            encoding: input.encoding,
            options: input.options.clone(),
            limits: session.limits,
            regions: vfs.generated_regions.clone(),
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
        // A second group that needs the same file blocks here, instead of parsing it again.
        let parsed = slot.get_or_init(|| match parse(reader, input, session) {
            (Ok(value), shared_read) => Some(ParsedFile {
                data: DropOnLargeStack { value, limits: session.limits },
                shared_read,
            }),
            failed => {
                failure = Some(failed);
                None
            }
        });
        if let Some(ParsedFile { data, shared_read }) = parsed {
            shared_read.replay(session, input.entry_span);
            session.reserve_memory(shared_read.memory_bytes, input.entry_span)?;
            return Ok(data.value.clone());
        }
        let (result, shared_read) = failure.unwrap_or_else(|| parse(reader, input, session));
        shared_read.replay(session, input.entry_span);
        result.map_err(|problem| problem.or_span(input.entry_span))
    }
}

/// Parses a file in a fresh session and without the entry's span, because the result is shared and
/// must not depend on which entry asked first.
fn parse(
    reader: FormatReader,
    input: &DataFile,
    session: &Session,
) -> (Result<Value>, SessionEffects) {
    let _timer = timings::start(WorkKind::Data, || session.vfs.display_name(input.path));
    let mut session = session.fork();
    let input = DataFile { entry_span: Span::NONE, ..*input };
    let result = match reader {
        FormatReader::File(read) | FormatReader::Named(read, _) => read(&input, &mut session),
        FormatReader::Concatenated(read) => read(&[input], &mut session),
        FormatReader::Listing | FormatReader::Disabled(_) => {
            Err(Problem::new("this format reads no file", Span::NONE))
        }
    };
    (result, SessionEffects::from_session(session))
}
