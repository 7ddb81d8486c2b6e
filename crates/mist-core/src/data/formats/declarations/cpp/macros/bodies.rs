//! Macros in and around the braces of a class, a union or an enum.

use super::runs::Holder;
use super::{Fate, Pass, UNSEEN};
use crate::data::formats::declarations::cpp::conditionals::split;
use crate::data::formats::declarations::cpp::tokens::{Kind, Token};
use crate::data::formats::declarations::cpp::words::{
    Likelihood, QUALIFIERS, RECORDS, is_among, may_be_macro,
};
use crate::data::formats::declarations::not_understood;

/// No head of a class is looked through for longer.
const LONGEST_HEAD: usize = 200;

/// The positions of a definition's parts.
struct Body {
    /// Of the whole statement.
    start: usize,
    keyword: usize,
    opening: usize,
    closing: usize,
}

impl Pass<'_, '_> {
    /// Returns, for each token, what holds it.
    pub(super) fn examine_bodies(&mut self, all: &[Token]) -> Vec<Holder> {
        let is_include =
            |token: &&Token| token.kind == Kind::Directive && split(token.text).0 == "include";
        let mut includes = all.iter().filter(is_include).peekable();
        let mut holders = Vec::with_capacity(self.code.len());
        // For each open bracket, whether it is a definition's.
        let mut open = Vec::new();
        for at in 0..self.code.len() {
            let is_inside = open.last() == Some(&true);
            while let Some(include) =
                includes.next_if(|include| include.start < self.code[at].start)
            {
                if is_inside {
                    let span = self.source.span_of(include.text);
                    not_understood(
                        "what this include adds here cannot be seen",
                        span,
                        self.session,
                    );
                }
            }
            holders.push(if is_inside { Holder::Record } else { Holder::Other });
            match self.text(at) {
                "{" => {
                    let body = self.body(at);
                    open.push(body.is_some());
                    if let Some(body) = body.filter(|_| self.fates[at] != Fate::Gone) {
                        self.examine_body(&body);
                    }
                }
                "(" | "[" => open.push(false),
                "}" | ")" | "]" => _ = open.pop(),
                _ => {}
            }
        }
        holders
    }

    fn body(&self, opening: usize) -> Option<Body> {
        let head = opening.saturating_sub(LONGEST_HEAD)..opening;
        let edge = head.clone().rev().find(|&at| matches!(self.text(at), ";" | "{" | "}"));
        let start = edge.map_or(head.start, |edge| edge + 1);
        let keyword = (start..opening).rev().find(|&at| is_among(self.text(at), RECORDS))?;
        let mut at = keyword + 1;
        let mut names = 0;
        while at < opening && self.text(at) != ":" && self.text(at) != "<" {
            let is_macro = may_be_macro(&self.code[at]) || self.text(at) == "alignas";
            if self.text(at) == "[" {
                at = self.partners[at]? + 1;
                continue;
            }
            // A function that returns a struct, or takes one, has the keyword too.
            if (self.text(at + 1) == "(" && (!is_macro || names > 0))
                || !(self.is_word(at) || self.text(at) == "::")
            {
                return None;
            }
            names += usize::from(!is_macro);
            at = self.after_call(at);
        }
        let is_scoped = keyword > start && self.text(keyword - 1) == "enum";
        let keyword = keyword - usize::from(is_scoped);
        (at <= opening).then_some(Body {
            start,
            keyword,
            opening,
            closing: self.partners[opening]?,
        })
    }

    fn examine_body(&mut self, body: &Body) {
        if self.text(body.keyword) == "enum" {
            self.examine_entries(body);
        }
        let is_typedef = self.is_typedef(body);
        let tag = body.keyword + 1;
        let is_made = self.text(tag + 1) == "("
            && self.after_call(tag) == body.opening
            && self.is_word(tag + 2)
            && self.vocabulary.likelihood(&self.code[tag]) < Likelihood::Hinted
            && !self.text(tag).starts_with("__")
            && !self.text(tag).to_ascii_uppercase().contains("ALIGN");
        if is_made && !is_typedef {
            self.warn("a macro makes its name", tag);
            let end = (body.closing..self.code.len()).find(|&at| self.text(at) == ";");
            self.remove(body.keyword, end.unwrap_or(body.closing + 1));
            return;
        }
        if self.text(tag + 1) == "(" && self.after_call(tag) == body.opening {
            self.remove(tag, body.opening);
        }
        let end = (tag..=body.opening).find(|&at| !self.is_word(at)).unwrap_or(tag);
        if end > tag + 1 && matches!(self.text(end), "{" | ":") {
            self.keep_one_name(tag, end);
        }
        self.examine_end(body);
    }

    /// Of the words in a place where one name belongs, removes those that are likelier macros.
    fn keep_one_name(&mut self, from: usize, to: usize) {
        let is_name =
            |at: &usize| !is_among(self.text(*at), QUALIFIERS) && self.text(*at) != "final";
        let names: Vec<usize> = (from..to).filter(is_name).collect();
        let likelihood = |at: &usize| self.vocabulary.likelihood(&self.code[*at]);
        let Some(name) = names.iter().copied().rev().min_by_key(likelihood) else { return };
        for at in names {
            if at == name {
                self.fates[at] = Fate::Kept;
            } else if may_be_macro(&self.code[at])
                || self.vocabulary.decorations.contains(self.text(at))
            {
                self.fates[at] = Fate::Gone;
            }
        }
    }

    fn is_typedef(&self, body: &Body) -> bool {
        (body.start..body.keyword).any(|at| self.text(at) == "typedef")
    }

    /// What follows the closing brace.
    fn examine_end(&mut self, body: &Body) {
        let is_typedef = self.is_typedef(body);
        let first = body.closing + 1;
        let mut end = first;
        while self.is_word(end) && self.text(end + 1) != "(" {
            end += 1;
        }
        let is_call = self.is_word(end) && may_be_macro(&self.code[end]);
        let after = self.after_call(end);
        if !is_call || end > first {
            let is_lone_macro = end == first + 1
                && !is_typedef
                && self.vocabulary.likelihood(&self.code[first]) >= Likelihood::Decoration;
            if is_lone_macro {
                self.remove(first, end);
            } else if end > first {
                self.keep_one_name(first, end);
            }
            if is_call {
                self.remove(end, after);
            }
        } else if self.text(after) == ";" && !is_typedef {
            self.remove(end, after);
        } else if self.text(after) == ";"
            || (self.starts_line(after) && self.text(after + 1) != ";")
        {
            self.warn("a macro ends this definition, and may name it", end);
            self.remove(body.start, after);
        } else {
            self.remove(end, after);
        }
    }

    fn examine_entries(&mut self, body: &Body) {
        let mut at = body.opening + 1;
        while at < body.closing {
            let end = self.after_call(at);
            let defined = self.vocabulary.lists.get(self.text(at));
            let is_list =
                defined.is_some_and(|&start| start < self.code[at].start) && self.text(end) != "=";
            let lacks_comma = self.is_word(end)
                && self.starts_line(end)
                && may_be_macro(&self.code[at])
                && self.vocabulary.likelihood(&self.code[end]) < Likelihood::Hinted
                && !self.text(end).starts_with("__");
            if self.is_word(at) && (end > at + 1 || is_list || lacks_comma) {
                self.warn(UNSEEN, at);
                let end = if self.text(end) == "=" { self.entry_end(end, body) } else { end };
                at = self.remove(at, end + usize::from(self.text(end) == ","));
                continue;
            }
            let next = self.entry_end(at, body);
            self.fates[at..next].fill(Fate::Kept);
            let value = (at..next).find(|&position| self.text(position) == "=");
            self.remove(next.min(at + 1), value.unwrap_or(next).max(next.min(at + 1)));
            at = next + 1;
        }
    }

    /// The position of the comma or the brace that ends the entry at `at`.
    fn entry_end(&self, mut at: usize, body: &Body) -> usize {
        let mut angles = 0;
        while at < body.closing && (self.text(at) != "," || angles > 0) {
            let opens = self.text(at) == "<"
                && self.is_word(at - 1)
                && !may_be_macro(&self.code[at - 1])
                && self.text(at + 1) != "<";
            angles += i32::from(opens) - i32::from(angles > 0 && self.text(at) == ">");
            at = self.partners[at].unwrap_or(at) + 1;
        }
        at.min(body.closing)
    }
}
