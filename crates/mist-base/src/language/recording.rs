//! The values that expressions had in a run, for an editor.

use crate::span::{Location, SourceMap, Span};
use crate::value::Map;
use std::collections::HashMap;
use std::fmt;

/// An editor puts this word where a name is being typed, to learn what could stand there.
pub const PROBE: &str = "mist_probe_7c1e";

const MOST_VALUES: usize = 6;
/// An expression that has had so many values is taken to have shown its kinds.
const MOST_TRIES: usize = 200;

#[derive(Clone, Debug)]
pub struct RecordedValue {
    /// As a template would write it, but short. For a macro, its signature.
    pub text: String,
    pub is_macro: bool,
    pub span: Span,
}

/// What a [`PROBE`] has found, each name with its first value.
#[derive(Clone, Default)]
pub struct Probed {
    pub names: Map<RecordedValue>,
    pub tries: usize,
}

#[derive(Clone, Default)]
pub struct Recording {
    /// By the place of an expression's last word.
    pub values: HashMap<Span, (usize, Vec<RecordedValue>)>,
    pub probed: Probed,
    /// The same where the run had to be led to the probe, as in a branch that was not taken.
    pub forced: Probed,
    pub is_forcing: bool,
}

impl Recording {
    /// Keeps the first few values that differ. `see` is called only while more are wanted.
    pub fn add(&mut self, at: Span, see: &dyn Fn() -> RecordedValue) {
        if self.is_forcing {
            return;
        }
        let (tries, values) = self.values.entry(at).or_default();
        *tries += 1;
        if *tries <= MOST_TRIES && values.len() < MOST_VALUES {
            let seen = see();
            if !values.iter().any(|known| known.text == seen.text) {
                values.push(seen);
            }
        }
    }

    /// Where the names at the probe go, while more are wanted.
    pub fn at_probe(&mut self) -> Option<&mut Map<RecordedValue>> {
        let probed = if self.is_forcing { &mut self.forced } else { &mut self.probed };
        probed.tries += 1;
        (probed.tries <= MOST_TRIES).then_some(&mut probed.names)
    }

    pub fn has_met_probe(&self) -> bool {
        self.probed.tries + self.forced.tries > 0
    }
}

/// A group has this after an evaluation with [`Tracing::Values`](crate::language::Tracing).
/// Such a run goes on after a mistake in a Jinja template.
#[derive(Default)]
pub struct Recorded {
    pub recording: Recording,
    pub files: SourceMap,
}

/// One value of an expression.
#[derive(Debug, PartialEq)]
pub struct Sample {
    /// As a template would write it, but short. For a macro, its signature.
    pub text: String,
    pub is_macro: bool,
    pub location: Option<Location>,
}

impl Recorded {
    fn sample(&self, seen: &RecordedValue) -> Sample {
        Sample {
            text: seen.text.clone(),
            is_macro: seen.is_macro,
            location: self.files.locate(seen.span),
        }
    }

    /// The first few distinct values of the shortest expression whose last word is at that line
    /// and column of a file that `is_wanted` by its name.
    pub fn at(&self, is_wanted: &dyn Fn(&str) -> bool, line: usize, column: usize) -> Vec<Sample> {
        let holds = |at: Location| {
            ((at.line(), at.column())..(at.end_line(), at.end_column())).contains(&(line, column))
        };
        let mut found: Vec<_> = self.recording.values.iter().collect();
        found.retain(|(span, _)| {
            self.files.locate(**span).is_some_and(holds) && is_wanted(self.files.name(span.file))
        });
        // A file that is read twice, as a prelude is, has two sets of places.
        let shortest = found.iter().map(|(span, _)| span.end - span.start).min();
        let found = found.iter().filter(|(span, _)| Some(span.end - span.start) == shortest);
        let fullest = found.max_by_key(|(span, (tries, _))| (tries, span.file));
        fullest.iter().flat_map(|(_, (_, values))| values).map(|seen| self.sample(seen)).collect()
    }

    /// The names that could stand where the template has [`PROBE`](crate::language::PROBE), or
    /// `None` if the run did not get there.
    pub fn probed(&self) -> Option<Vec<(String, Sample)>> {
        let Recording { probed, forced, .. } = &self.recording;
        let probed = [probed, forced].into_iter().find(|probed| probed.tries > 0)?;
        Some(
            probed
                .names
                .entries()
                .iter()
                .map(|entry| (entry.key.to_string(), self.sample(&entry.value)))
                .collect(),
        )
    }

    /// Each word that stood for a macro, with the place of that macro's own name.
    pub fn macro_uses(&self) -> Vec<[Location; 2]> {
        let mut uses = Vec::new();
        for (span, (_, values)) in &self.recording.values {
            for seen in values.iter().filter(|seen| seen.is_macro) {
                uses.extend(
                    self.files
                        .locate(*span)
                        .zip(self.files.locate(seen.span))
                        .map(<[Location; 2]>::from),
                );
            }
        }
        uses
    }
}

impl fmt::Debug for Recorded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorded").finish_non_exhaustive()
    }
}
