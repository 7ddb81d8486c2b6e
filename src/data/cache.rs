//! Files that several groups read in the same way are parsed once.

use super::entry::Input;
use super::format::{Format, Reader};
use crate::diagnostic::{DiagnosticKind, Files, Problem, Result, Span};
use crate::source::{Inputs, Sources};
use crate::value::Value;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A slot stays empty of a result if the file has an error, as that names the entry that reads it.
type Slot = Arc<OnceLock<Option<Parsed>>>;

#[derive(Default)]
pub(crate) struct Cache(Mutex<HashMap<String, Slot>>);

struct Parsed {
    value: Value,
    reading: Reading,
}

/// What a reader leaves behind besides its result.
struct Reading {
    inputs: Inputs,
    files: Files,
    memory_bytes: usize,
    warnings: Vec<Problem>,
}

impl Cache {
    pub(super) fn read(
        &self,
        format: &Format,
        input: &Input,
        sources: &mut Sources,
    ) -> Result<Value> {
        let reader = format.reader(input.at)?;
        let key = format!(
            "{} {:?} {:?} {}",
            format.name,
            input.path,
            input.encoding,
            input.options.fingerprint()
        );
        let slot =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        let mut failure = None;
        // Another group that wants the file waits here, and does not parse it too.
        let parsed = slot.get_or_init(|| match parse(reader, input, sources) {
            (Ok(value), reading) => Some(Parsed { value, reading }),
            failed => {
                failure = Some(failed);
                None
            }
        });
        if let Some(Parsed { value, reading }) = parsed {
            reading.add_to(sources, input.at);
            sources.take_memory(reading.memory_bytes, input.at)?;
            return Ok(value.clone());
        }
        let (outcome, reading) = failure.unwrap_or_else(|| parse(reader, input, sources));
        reading.add_to(sources, input.at);
        outcome.map_err(|problem| problem.or_at(input.at))
    }
}

/// Nothing in the result may depend on which entry has asked first.
fn parse(reader: Reader, input: &Input, sources: &Sources) -> (Result<Value>, Reading) {
    let mut sources = sources.fresh();
    let input = Input { at: Span::NONE, ..*input };
    let outcome = match reader {
        Reader::File(read) | Reader::Named(read, _) => read(&input, &mut sources),
        Reader::Joining(read) => read(&[input], &mut sources),
        Reader::Listing | Reader::Off(_) => {
            Err(Problem::new("this format reads no file", Span::NONE))
        }
    };
    let inputs = sources.take_inputs();
    (
        outcome,
        Reading {
            inputs,
            memory_bytes: sources.memory_bytes,
            files: sources.files,
            warnings: sources.problems,
        },
    )
}

impl Reading {
    fn add_to(&self, sources: &mut Sources, at: Span) {
        sources.record(&self.inputs);
        sources.files.extend(&self.files);
        for warning in &self.warnings {
            sources.problems.push(warning.clone().or_at(at).or_kind(DiagnosticKind::Data));
        }
    }
}
