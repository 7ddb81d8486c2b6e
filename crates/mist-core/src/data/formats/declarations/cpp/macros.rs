//! Removing export macros and attributes, which the parser would take for types and names.
//!
//! The macros' definitions are usually in another file, so they are known by where they stand.

use super::conditionals::split;
use super::tokens::{Kind, Token};
use super::words::{
    ATTRIBUTES, BUILT_IN, Likelihood, QUALIFIERS, RECORDS, Vocabulary, is_among, is_shouting,
    may_be_macro,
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

const LONGEST_RUN: usize = 20;

/// What directly holds a token.
#[derive(Clone, Copy, PartialEq)]
enum Holder {
    /// The braces of a class or a union.
    Record,
    Other,
}

impl Pass<'_, '_> {
    fn likelihood(&self, at: usize) -> Likelihood {
        self.vocabulary.likelihood(&self.code[at])
    }

    /// Decides what can be decided of the words from `start` on, if a run of them starts there.
    fn examine_run(&mut self, start: usize, holder: Holder) {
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
    fn examine_wrapped_name(&mut self, at: usize, end: usize) -> Option<usize> {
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
    fn examine_bodies(&mut self, all: &[Token]) -> Vec<Holder> {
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
