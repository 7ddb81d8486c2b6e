//! Telling the type and the name from the macros, in the words that start a declaration.

use super::{Fate, OPENERS, Pass, UNSEEN};
use crate::data::formats::declarations::cpp::words::{
    ATTRIBUTES, BUILT_IN, Likelihood, QUALIFIERS, RECORDS, is_among, is_shouting, may_be_macro,
};

const LONGEST_RUN: usize = 20;

/// What directly holds a token.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holder {
    /// The braces of a class or a union.
    Record,
    Other,
}

impl Pass<'_, '_> {
    fn likelihood(&self, at: usize) -> Likelihood {
        self.vocabulary.likelihood(&self.code[at])
    }

    /// Decides what can be decided of the words from `start` on, if a run of them starts there.
    pub(super) fn examine_run(&mut self, start: usize, holder: Holder) {
        let previous = self.before(start).map_or(";", |position| self.text(position));
        if !self.is_word(start) || self.fates[start] != Fate::Open {
            return;
        }
        match previous {
            "(" if self.is_convention(start) => _ = self.remove(start, start + 1),
            ";" | "{" | "}" | ":" if holder == Holder::Record && self.stands_alone(start) => {
                if self.likelihood(start) < Likelihood::Hinted && !self.is_qt_marker(start) {
                    self.warn(UNSEEN, start);
                }
                self.remove(start, start + 1 + usize::from(self.text(start + 1) == ";"));
            }
            ";" | "{" | "}" | ":" | "(" | "," => self.choose_type(start),
            "*" | "&" => {
                let (words, stop) = self.run(start);
                if let [name, rest @ ..] = &words[..]
                    && self.likelihood(*name) == Likelihood::Plain
                    && self.ends_variable(stop)
                {
                    self.remove_macros(rest);
                }
            }
            _ => {}
        }
    }

    /// For a macro's call, from `at` to `end`, in the place of a function's name. Returns where
    /// to go on if it is one.
    pub(super) fn examine_wrapped_name(&mut self, at: usize, end: usize) -> Option<usize> {
        let previous = at.checked_sub(1)?;
        let follows_type = matches!(self.text(previous), "*" | ")")
            || (self.is_word(previous) && !is_among(self.text(previous), QUALIFIERS));
        if !follows_type || end < at + 4 || !self.is_word(at + 2) {
            return None;
        }
        // `int NOTHROW(name(int a))`
        if self.text(previous) != ")"
            && self.after_call(at + 2) == end - 1
            && end > at + 4
            && !is_shouting(self.text(at + 2))
        {
            return Some(self.unwrap_call(at, end));
        }
        // `int PREFIXED(name)(int a)`
        if end == at + 4 && self.text(end) == "(" && self.likelihood(at) == Likelihood::Unknown {
            self.warn("a macro makes its name", at);
            let is_edge = |position: &usize| matches!(self.text(*position), ";" | "{" | "}" | ":");
            let start = (at.saturating_sub(LONGEST_RUN)..at)
                .rev()
                .find(is_edge)
                .map_or(at.saturating_sub(LONGEST_RUN), |edge| edge + 1);
            let after = self.after_call(end - 1);
            let stop = if self.text(after) == "{" {
                self.partners[after].map_or(after, |closing| closing + 1)
            } else {
                after
            };
            return Some(self.remove(start, stop));
        }
        None
    }

    /// As in `void (CALLBACK *done)(int)`.
    fn is_convention(&self, at: usize) -> bool {
        let closing = at.checked_sub(1).and_then(|opening| self.partners[opening]);
        let is_declarator = |closing: usize| {
            let has_name = self.is_word(at + 1) && closing == at + 2;
            self.text(closing + 1) == "(" && (self.text(at + 1) == "*" || has_name)
        };
        may_be_macro(&self.code[at])
            && closing.is_some_and(is_declarator)
            && self.likelihood(at) > Likelihood::Type
    }

    /// A macro that is a whole statement, or a whole line above a member that has its own type.
    fn stands_alone(&self, at: usize) -> bool {
        if self.likelihood(at) <= Likelihood::Type || is_among(self.text(at), ATTRIBUTES) {
            return false;
        }
        let (words, stop) = self.run(at + 1);
        let has_type = words.len() > 1
            || (words.len() == 1 && matches!(self.text(stop), "*" | "&" | "::" | "<"));
        let starts_member =
            has_type || is_among(self.text(at + 1), OPENERS) || self.text(at + 1) == "}";
        self.text(at + 1) == ";"
            || (self.starts_line(at + 1) && starts_member && !self.text(at).starts_with("__"))
    }

    /// These add only what the model has no place for.
    fn is_qt_marker(&self, at: usize) -> bool {
        matches!(self.text(at), "Q_OBJECT" | "Q_GADGET" | "Q_INVOKABLE")
    }

    /// The words from `start` on that may be a type, a name or a macro, and the position after them.
    fn run(&self, start: usize) -> (Vec<usize>, usize) {
        let mut words = Vec::new();
        let mut at = start;
        while self.is_word(at) && at < start + LONGEST_RUN {
            let text = self.text(at);
            let is_attribute = is_among(text, ATTRIBUTES);
            if !is_attribute && !is_among(text, QUALIFIERS) && self.fates[at] != Fate::Gone {
                words.push(at);
            }
            at = if is_attribute && !text.ends_with("call") { self.after_call(at) } else { at + 1 };
        }
        (words, at)
    }

    fn ends_variable(&self, at: usize) -> bool {
        matches!(self.text(at), ";" | "," | ")" | "=")
    }

    fn remove_macros(&mut self, words: &[usize]) {
        for &at in words {
            if self.likelihood(at) > Likelihood::Plain {
                self.fates[at] = Fate::Gone;
            }
        }
    }

    fn choose_type(&mut self, start: usize) {
        let (mut words, stop) = self.run(start);
        let is_tagged = (start..stop).any(|at| is_among(self.text(at), RECORDS));
        if self.ends_variable(stop) {
            self.drop_macros_after_name(&mut words);
        }
        let is_pointer = matches!(self.text(stop), "*" | "&")
            || (self.text(stop) == "(" && self.text(stop + 1) == "*");
        if is_tagged
            || !(is_pointer || self.ends_variable(stop) || matches!(self.text(stop), "(" | "["))
        {
            return;
        }
        let name = if is_pointer { None } else { words.pop() };
        let is_constructor = name.is_some_and(|name| {
            self.text(stop) == "(" && self.vocabulary.classes.contains(self.text(name))
        });
        // `API(int) f()` and `int f OF((int))` end in a macro's call, and not in a name.
        let is_call = self.text(stop) == "("
            && (self.text(stop + 1) == "("
                || self.is_word(self.after_call(stop - 1))
                    && name.is_some_and(|name| {
                        may_be_macro(&self.code[name])
                            && self.likelihood(name) >= Likelihood::Hinted
                    }));
        let Some(kind) = words.iter().copied().rev().min_by_key(|&at| self.likelihood(at)) else {
            return;
        };
        let likelihood = self.likelihood(kind);
        if is_constructor
            || is_call
            || matches!(likelihood, Likelihood::Plain | Likelihood::Defined)
        {
            return;
        }
        words.retain(|&at| at != kind);
        if let Some(&rival) = words.iter().find(|&&at| self.likelihood(at) == likelihood) {
            let why = format!("it is taken for a macro, and `{}` for the type", self.text(kind));
            self.warn(&why, rival);
        }
        self.remove_macros(&words);
        self.fates[kind] = Fate::Kept;
        if let Some(name) = name {
            self.fates[name] = Fate::Kept;
        }
    }

    /// As in `DWORD size PACKED;`, where `API size_t SIZE;` has none.
    fn drop_macros_after_name(&mut self, words: &mut Vec<usize>) {
        let is_name = |&at: &usize| {
            self.likelihood(at) == Likelihood::Plain && !is_among(self.text(at), BUILT_IN)
        };
        let Some(name) = words.iter().rposition(is_name) else { return };
        let before = &words[..name];
        let after = &words[name + 1..];
        let Some(&first) = after.first() else { return };
        let has_type = before.iter().any(|&at| self.likelihood(at) < self.likelihood(first));
        if has_type && !after.iter().any(|&at| is_among(self.text(at), BUILT_IN)) {
            let macros = words.split_off(name + 1);
            self.remove_macros(&macros);
        }
    }
}
