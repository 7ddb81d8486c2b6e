//! Which place in the data a value of a template has come from.
//!
//! MiniJinja's values carry no places. Text is known by its address, which copies share. Numbers
//! and booleans have none, so one is taken for the latest that was read with its value.

use crate::diagnostic::Span;
use minijinja::Value;
use minijinja::value::ValueKind;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// How many of the latest reads may explain a value that has no place of its own.
const RECENT: usize = 8;
/// After so many pieces that are not in a text, the rest are not looked for.
const MOST_MISSES: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub span: Span,
    pub is_guess: bool,
}

impl Place {
    pub(crate) fn exact(span: Span) -> Place {
        Place { span, is_guess: false }
    }

    fn as_guess(self) -> Place {
        Place { is_guess: true, ..self }
    }
}

/// A name that was asked for in vain.
pub(crate) struct Miss {
    pub key: String,
    pub record: crate::value::Value,
    /// The record is what a template's bare names are looked up in.
    pub is_top: bool,
}

#[derive(Default)]
pub(crate) struct Notes {
    /// By address. The text is kept, so that its address is not given to another.
    texts: HashMap<usize, (Value, Place)>,
    /// By their spelling.
    others: HashMap<String, Place>,
    /// Since the last print, the latest last.
    recent: Vec<(Value, Place)>,
    /// What went into a macro's result or a `join` since the last print.
    pieces: Vec<(String, Place)>,
    pub misses: Vec<Miss>,
    /// What a filter was given when it failed.
    pub culprit: Option<Place>,
    /// The length of the output so far.
    pub written: usize,
    /// The bytes of the output that data accounts for, in order.
    pub printed: Vec<(Range<usize>, Place)>,
}

impl Notes {
    /// Returns `value` in a form that [`place`](Self::place) knows again.
    pub(crate) fn placed(&mut self, value: Value, place: Place) -> Value {
        // Short text is held within the value, and so would have no address.
        let value = match value.kind() {
            ValueKind::String => value.to_str().map_or(value, Value::from),
            ValueKind::Number | ValueKind::Bool => value,
            _ => return value,
        };
        if let Some(text) = value.as_str() {
            self.texts.insert(text.as_ptr() as usize, (value.clone(), place));
        } else {
            let known = self.others.entry(value.to_string()).or_insert(place);
            let is_guess = place.is_guess || known.is_guess || known.span != place.span;
            *known = Place { span: place.span, is_guess };
        }
        if self.recent.len() == RECENT {
            self.recent.remove(0);
        }
        self.recent.push((value.clone(), place));
        value
    }

    /// Notes that a filter has made `result`, a scalar or a list of them, of what is at `place`.
    pub(crate) fn derived(&mut self, result: Value, place: Place) -> Value {
        let Some(items) = result.downcast_object_ref::<Vec<Value>>() else {
            let copy = result.as_str().map(|text| Value::from(Arc::<str>::from(text)));
            return self.placed(copy.unwrap_or(result), place);
        };
        items.iter().map(|item| self.placed(item.clone(), place)).collect()
    }

    pub(crate) fn place(&self, value: &Value) -> Option<Place> {
        if let Some(text) = value.as_str() {
            return self.texts.get(&(text.as_ptr() as usize)).map(|(_, place)| *place);
        }
        if !matches!(value.kind(), ValueKind::Number | ValueKind::Bool) {
            return None;
        }
        match self.recent.last() {
            Some((latest, place)) if latest.kind() == value.kind() && latest == value => {
                Some(*place)
            }
            _ => self.others.get(&value.to_string()).map(|place| place.as_guess()),
        }
    }

    /// A guess at what `text` was made of: a recent read that is in it, or else the latest.
    pub(crate) fn likely_place(&self, text: &str) -> Option<Place> {
        let is_within = |(read, _): &&(Value, Place)| {
            let read = read.to_string();
            !read.is_empty() && text.contains(&read)
        };
        let (_, place) = self.recent.iter().rfind(is_within).or(self.recent.last())?;
        Some(place.as_guess())
    }

    pub(crate) fn forget_recent(&mut self) {
        self.recent.clear();
    }

    pub(crate) fn missed(&mut self, miss: Miss) {
        self.misses.retain(|known| known.key != miss.key);
        if self.misses.len() == RECENT * RECENT {
            self.misses.remove(0);
        }
        self.misses.push(miss);
    }

    /// Notes that `value` has become `text` within a larger text that may be printed later.
    pub(crate) fn captured(&mut self, value: &Value, text: &str) {
        let place = self.place(value).or_else(|| self.likely_place(text));
        if let Some(place) = place.filter(|_| !text.is_empty()) {
            self.pieces.push((text.to_owned(), place));
        }
        self.recent.clear();
    }

    /// Notes that `value` has gone into the output as `text`, which ends it.
    pub(crate) fn print(&mut self, value: &Value, text: &str) {
        let start = self.written - text.len();
        let own = self.place(value);
        if own.is_some() || !self.print_pieces(text, start) {
            let place = own.or_else(|| self.likely_place(text));
            self.printed.extend(place.map(|place| (start..self.written, place)));
        }
        self.recent.clear();
    }

    /// Whether there were pieces to put `text` down to.
    fn print_pieces(&mut self, text: &str, start: usize) -> bool {
        let pieces = std::mem::take(&mut self.pieces);
        let mut found: Vec<(Range<usize>, Place)> = Vec::new();
        let mut misses = 0;
        for (piece, place) in &pieces {
            let from = found.last().map_or(0, |(range, _)| range.end);
            match text[from..].find(piece) {
                Some(offset) => found.push((from + offset..from + offset + piece.len(), *place)),
                None if misses == MOST_MISSES => break,
                None => misses += 1,
            }
        }
        for (number, (range, place)) in found.iter().enumerate() {
            let next = found.get(number + 1).map_or(text.len(), |(next, _)| next.start);
            let is_ambiguous = text[range.end..next].contains(&text[range.clone()]);
            let place = if is_ambiguous { place.as_guess() } else { *place };
            self.printed.push((start + range.start..start + range.end, place));
        }
        if let Some((_, place)) = pieces.last().filter(|_| found.is_empty()) {
            self.printed.push((start..self.written, place.as_guess()));
        }
        !pieces.is_empty()
    }
}
