//! The values that expressions had in a run, for an editor.

use crate::span::Span;
use crate::value::Map;
use std::collections::HashMap;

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
