//! The values that a group's expressions had, by their places.

use crate::diagnostic::{Files, Location};
use crate::language::Recording;
use std::fmt;

/// A group has this after an evaluation with [`Tracing::Values`](crate::language::Tracing),
/// also one that has failed.
#[derive(Default)]
pub struct Recorded {
    pub(super) recording: Recording,
    pub(super) files: Files,
}

/// One value of an expression.
#[derive(Debug, PartialEq)]
pub struct Sample {
    /// As a template would write it, but short.
    pub text: String,
    /// Its keys, if it is a table.
    pub fields: Vec<String>,
    pub location: Option<Location>,
}

impl Recorded {
    /// The first few distinct values of the expression whose last word is at that line and column
    /// of a file that `is_wanted` by its name.
    pub fn at(&self, is_wanted: &dyn Fn(&str) -> bool, line: usize, column: usize) -> Vec<Sample> {
        let seen = self.recording.find(&|span| {
            let holds = |at: Location| {
                ((at.line(), at.column())..(at.end_line(), at.end_column()))
                    .contains(&(line, column))
            };
            is_wanted(self.files.name(span.file)) && self.files.locate(span).is_some_and(holds)
        });
        let mut samples = Vec::new();
        for seen in seen {
            let location = self.files.locate(seen.place);
            samples.push(Sample { text: seen.text.clone(), fields: seen.fields.clone(), location });
        }
        samples
    }
}

impl fmt::Debug for Recorded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorded").finish_non_exhaustive()
    }
}
