//! The values that expressions had in a run, for an editor.

use crate::diagnostic::Span;
use std::collections::HashMap;

const MOST_VALUES: usize = 5;
/// An expression that has had so many values is taken to have shown its kinds.
const MOST_TRIES: usize = 200;

#[derive(Clone, Debug)]
pub(crate) struct Seen {
    /// As a template would write it, but short.
    pub text: String,
    pub fields: Vec<String>,
    pub place: Span,
}

/// By the place of an expression's last word.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recording(HashMap<Span, (usize, Vec<Seen>)>);

impl Recording {
    /// Keeps the first few values that differ. `see` is called only while more are wanted.
    pub(crate) fn add(&mut self, at: Span, see: &dyn Fn() -> Seen) {
        let (tries, values) = self.0.entry(at).or_default();
        *tries += 1;
        if *tries <= MOST_TRIES && values.len() < MOST_VALUES {
            let seen = see();
            if !values.iter().any(|known| known.text == seen.text && known.fields == seen.fields) {
                values.push(seen);
            }
        }
    }

    /// The values of the shortest word that `is_there`.
    pub(crate) fn find(&self, is_there: &dyn Fn(Span) -> bool) -> &[Seen] {
        let found = self.0.iter().filter(|(at, _)| is_there(**at));
        found.min_by_key(|(at, _)| (at.end - at.start, at.start)).map_or(&[], |(_, (_, seen))| seen)
    }
}
