//! Removing export macros and attributes, which the parser would take for types and names.
//!
//! The macros' definitions are usually in another file, so they are known by where they stand.

mod bodies;
mod runs;

use super::tokens::{Kind, Token};
use super::words::{
    ATTRIBUTES, BUILT_IN, QUALIFIERS, Vocabulary, is_among, is_shouting, may_be_macro,
};
use crate::data::formats::declarations::not_understood;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Source;

/// Words that no type can stand before.
const OPENERS: &str = "public protected private namespace template using typedef class struct \
    enum union extern static inline virtual explicit";
const UNSEEN: &str = "what a macro declares cannot be seen";

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Open,
    Kept,
    Gone,
}

/// `tokens` without macros, attributes, comments and directives.
pub(crate) fn strip<'t>(
    tokens: &[Token<'t>],
    source: &Source,
    session: &mut Session,
) -> Result<Vec<Token<'t>>> {
    let mut code = tokens.to_vec();
    code.retain(|token| !matches!(token.kind, Kind::Comment | Kind::Directive));
    let mut pass = Pass {
        vocabulary: Vocabulary::new(tokens, &code),
        partners: partners(&code, source, session)?,
        fates: vec![Fate::Open; code.len()],
        code,
        source,
        session,
    };
    let holders = pass.examine_bodies(tokens);
    let mut at = 0;
    while at < pass.code.len() {
        pass.examine_run(at, holders[at]);
        at = if pass.fates[at] == Fate::Open { pass.examine(at) } else { at + 1 };
    }
    let kept = pass.code.into_iter().zip(pass.fates).filter(|(_, fate)| *fate != Fate::Gone);
    Ok(kept.map(|(token, _)| token).collect())
}

/// For each opening bracket, the position of its closing one.
fn partners(code: &[Token], source: &Source, session: &Session) -> Result<Vec<Option<usize>>> {
    let mut partners = vec![None; code.len()];
    let mut open = Vec::new();
    for (position, token) in code.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => {
                open.push(position);
                session.limits.nest(open.len(), source.span_of(token.text))?;
            }
            ")" | "]" | "}" => {
                if let Some(opening) = open.pop() {
                    partners[opening] = Some(position);
                }
            }
            _ => {}
        }
    }
    Ok(partners)
}

struct Pass<'a, 't> {
    code: Vec<Token<'t>>,
    partners: Vec<Option<usize>>,
    fates: Vec<Fate>,
    vocabulary: Vocabulary<'t>,
    source: &'a Source,
    session: &'a mut Session,
}

impl<'t> Pass<'_, 't> {
    fn text(&self, at: usize) -> &'t str {
        self.code.get(at).map_or("", |token| token.text)
    }

    fn is_word(&self, at: usize) -> bool {
        self.code.get(at).is_some_and(|token| token.kind == Kind::Word)
    }

    /// The nearest token before `at` that is still there. A long gap counts as a fresh start.
    fn before(&self, at: usize) -> Option<usize> {
        (at.saturating_sub(200)..at).rev().find(|&position| self.fates[position] != Fate::Gone)
    }

    /// The position after the word at `at` and its arguments.
    fn after_call(&self, at: usize) -> usize {
        if self.text(at + 1) == "(" { self.partners[at + 1].unwrap_or(at) + 1 } else { at + 1 }
    }

    fn remove(&mut self, from: usize, to: usize) -> usize {
        self.fates[from..to].fill(Fate::Gone);
        to
    }

    fn warn(&mut self, why: &str, at: usize) {
        let range = self.code[at].range();
        not_understood(why, self.source.span(range.start, range.end), self.session);
    }

    /// Whether a line ends between the token at `at` and the one before it.
    fn starts_line(&self, at: usize) -> bool {
        let (Some(before), Some(token)) = (self.code.get(at.wrapping_sub(1)), self.code.get(at))
        else {
            return true;
        };
        self.source.text()[before.range().end..token.start].contains('\n')
    }

    /// Keeps only the argument of the call at `at`, which ends before `end`.
    fn unwrap_call(&mut self, at: usize, end: usize) -> usize {
        self.remove(end - 1, end);
        self.remove(at, at + 2)
    }

    /// Removes what stands at `at` if it is a macro, and returns where to go on.
    fn examine(&mut self, at: usize) -> usize {
        let token = self.code[at];
        let end = self.after_call(at);
        let previous = self.before(at).map_or(";", |position| self.text(position));
        if token.text == "[" && self.text(at + 1) == "[" {
            return self.remove(at, self.partners[at].unwrap_or(at) + 1);
        } else if is_among(token.text, ATTRIBUTES) {
            let has_arguments = token.text.contains(['a', 'A']) && !token.text.ends_with("call")
                || token.text == "__declspec";
            return self.remove(at, if has_arguments { end } else { at + 1 });
        } else if !may_be_macro(&token) && !self.vocabulary.decorations.contains(token.text) {
            return at + 1;
        }
        if let Some(next) = self.examine_wrapped_name(at, end) {
            return next;
        }
        let has_arguments = end > at + 1;
        let names_function = self.is_word(end)
            && self.text(end + 1) == "("
            && self.ends_declaration(self.after_call(end))
            && !is_among(self.text(end), BUILT_IN)
            && !(is_shouting(self.text(end))
                && self.starts_line(end)
                && !self.vocabulary.is_decoration(token.text));
        if [")", "]", "const", "noexcept", "override"].contains(&previous)
            && self.ends_declaration(end)
            && self.follows_declarator(at)
        {
            self.remove(at, end)
        } else if ["class", "struct", "union", "enum"].contains(&previous) {
            let is_named_after =
                self.is_word(end) && self.text(end) != "final" && self.text(end + 1) != "(";
            let is_defined = ["{", ":", "final"].contains(&self.text(end + 1))
                || self.vocabulary.is_decoration(token.text);
            if is_named_after && is_defined { self.remove(at, end) } else { at + 1 }
        } else if has_arguments
            && self.text(at + 2) == "("
            && self.partners[at + 2] == Some(end - 2)
            && previous.starts_with(char::is_alphabetic)
        {
            // `int f OF((int a));`
            self.unwrap_call(at, end)
        } else if !has_arguments {
            if self.is_surplus(at) { self.remove(at, end) } else { at + 1 }
        } else if ![";", "{", "}", ":", "extern", "static", "inline"].contains(&previous)
            || !(self.is_word(end) || ["}", "", "~"].contains(&self.text(end)))
        {
            at + 1
        } else if names_function
            && self.is_word(at + 2)
            && (at + 2..end).all(|inside| self.text(inside) != ",")
        {
            // `API(int) f(void);`
            self.unwrap_call(at, end)
        } else if is_among(self.text(end), "const noexcept override") && !self.is_word(end + 1) {
            at + 1
        } else {
            // As in `EXPORT(int, name, (void))`.
            let holds_parameters =
                (at..end).any(|inside| self.text(inside) == "," && self.text(inside + 1) == "(");
            if holds_parameters || !self.vocabulary.is_decoration(token.text) {
                self.warn(UNSEEN, at);
            }
            self.remove(at, end)
        }
    }

    /// Whether only macros and qualifiers stand between `at` and a declaration's end.
    fn ends_declaration(&self, mut at: usize) -> bool {
        for _ in 0..20 {
            match self.code.get(at) {
                Some(token)
                    if may_be_macro(token)
                        || is_among(token.text, "const noexcept override final") =>
                {
                    at = self.after_call(at)
                }
                other => {
                    return other.is_some_and(|token| [";", "{", "=", ":"].contains(&token.text));
                }
            }
        }
        false
    }

    fn follows_declarator(&self, at: usize) -> bool {
        let mut earlier = std::iter::successors(self.before(at), |&position| self.before(position));
        earlier
            .find(|&position| !is_among(self.text(position), "const noexcept override"))
            .is_some_and(|position| [")", "]"].contains(&self.text(position)))
    }

    /// Whether the declaration has a type and a name without the word at `at`.
    fn is_surplus(&self, at: usize) -> bool {
        let word = self.text(at);
        let previous = self.before(at);
        let stop = (at + 1..at + 20).find(|&next| !self.is_word(next)).unwrap_or(at + 20);
        let starts_statement =
            previous.is_none_or(|position| [";", "{", "}", ":"].contains(&self.text(position)));
        if stop == at + 1 {
            let ends_scope = self.text(stop).is_empty()
                || self.text(stop) == "}"
                    && previous.is_none_or(|position| self.text(position) != "{");
            // As in `char FAR *name` and `void (CALL *name)()`.
            let is_after_type = previous.is_some_and(|position| match self.text(position) {
                "(" => word.ends_with("CALL") || word.ends_with("API"),
                text => self.is_word(position) && !is_among(text, QUALIFIERS),
            });
            let is_before_sign = ["*", "&"].contains(&self.text(stop))
                && (is_after_type || self.vocabulary.decorations.contains(word));
            return starts_statement && (ends_scope || self.text(stop) == "~") || is_before_sign;
        }
        let opens_something = is_among(self.text(at + 1), OPENERS);
        let earlier = std::iter::successors(previous, |&position| self.before(position));
        let has_type_before = earlier
            .map(|position| self.text(position))
            .find(|text| !is_among(text, QUALIFIERS))
            .is_some_and(|text| {
                ["*", "&"].contains(&text)
                    || text.starts_with(|first: char| first.is_alphabetic() || first == '_')
                        && !is_among(text, "operator return public protected private")
            });
        // Macros that follow are dealt with in their turn.
        let after: Vec<&str> = (at + 1..stop)
            .map(|next| self.text(next))
            .filter(|next| !is_among(next, QUALIFIERS) && !self.vocabulary.is_decoration(next))
            .collect();
        let has_type_after = after.len() > 1
            || !after.is_empty() && ["*", "&", "::", "<"].contains(&self.text(stop));
        let is_name = has_type_before
            && after.iter().all(|next| next.starts_with("__"))
            && self.text(stop) != "(";
        opens_something && starts_statement
            || !is_name && (has_type_before || has_type_after)
            || self.vocabulary.is_decoration(word) && !is_name
    }
}
