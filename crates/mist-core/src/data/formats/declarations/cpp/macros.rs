//! Removes export macros and attributes from a header's tokens, because the parser would take them
//! for types and names.
//!
//! The macros are usually defined in another file, so they are recognised by their spelling and by
//! where they appear. All indexes in this file are indexes into the tokens.

use super::conditionals::split_directive;
use super::tokens::{Token, TokenKind};
use super::words::{
    ATTRIBUTES, BUILT_IN_TYPES, KnownIdentifiers, MacroLikelihood, QUALIFIERS, TYPE_KEYWORDS,
    is_all_caps, is_in_list, may_be_macro,
};
use crate::data::formats::declarations::warn_left_out;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Source;

/// Keywords that start a declaration, so that an identifier before them cannot be its type.
const DECLARATION_KEYWORDS: &str = "public protected private namespace template using typedef \
    class struct enum union extern static inline virtual explicit";
/// The reason given in the warning for a macro that may declare something.
const MACRO_REASON: &str = "macros are not expanded, so what this one declares is unknown";

/// What has been decided about a token.
#[derive(Clone, Copy, PartialEq)]
enum Decision {
    /// The token stays unless a later rule removes it.
    Undecided,
    /// The token is known to be a type or a name, so it is not examined again.
    Kept,
    Removed,
}

/// Returns `tokens` without macros, attributes, comments and directives.
pub(crate) fn strip<'t>(
    tokens: &[Token<'t>],
    source: &Source,
    session: &mut Session,
) -> Result<Vec<Token<'t>>> {
    let mut code = tokens.to_vec();
    code.retain(|token| !matches!(token.kind, TokenKind::Comment | TokenKind::Directive));
    let mut stripper = MacroStripper {
        identifiers: KnownIdentifiers::new(tokens, &code),
        closing_brackets: match_brackets(&code, source, session)?,
        decisions: vec![Decision::Undecided; code.len()],
        code,
        source,
        session,
    };
    let enclosures = stripper.examine_bodies(tokens);
    let mut index = 0;
    while index < stripper.code.len() {
        stripper.examine_run(index, enclosures[index]);
        index = if stripper.decisions[index] == Decision::Undecided {
            stripper.examine(index)
        } else {
            index + 1
        };
    }
    let kept = stripper
        .code
        .into_iter()
        .zip(stripper.decisions)
        .filter(|(_, decision)| *decision != Decision::Removed);
    Ok(kept.map(|(token, _)| token).collect())
}

/// Returns, for each token that is an opening bracket, the index of its closing bracket.
fn match_brackets(
    code: &[Token],
    source: &Source,
    session: &Session,
) -> Result<Vec<Option<usize>>> {
    let mut closing_brackets = vec![None; code.len()];
    let mut open = Vec::new();
    for (index, token) in code.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => {
                open.push(index);
                session.limits.check_nesting(open.len(), source.span_of(token.text))?;
            }
            ")" | "]" | "}" => {
                if let Some(opening) = open.pop() {
                    closing_brackets[opening] = Some(index);
                }
            }
            _ => {}
        }
    }
    Ok(closing_brackets)
}

/// Decides for each token of a header whether it is a macro to remove.
struct MacroStripper<'a, 't> {
    /// The header's tokens, without comments and directives.
    code: Vec<Token<'t>>,
    /// For each token that is an opening bracket, the index of its closing bracket.
    closing_brackets: Vec<Option<usize>>,
    decisions: Vec<Decision>,
    identifiers: KnownIdentifiers<'t>,
    source: &'a Source,
    session: &'a mut Session,
}

impl<'t> MacroStripper<'_, 't> {
    /// Returns the text of the token at `index`, or an empty string past the end.
    fn text(&self, index: usize) -> &'t str {
        self.code.get(index).map_or("", |token| token.text)
    }

    fn is_word(&self, index: usize) -> bool {
        self.code.get(index).is_some_and(|token| token.kind == TokenKind::Word)
    }

    /// Returns the index of the nearest token before `index` that has not been removed. It looks
    /// back only 200 tokens, to keep the pass linear.
    fn before(&self, index: usize) -> Option<usize> {
        (index.saturating_sub(200)..index)
            .rev()
            .find(|&other| self.decisions[other] != Decision::Removed)
    }

    /// Returns the index after the identifier at `index` and its parenthesised arguments, if any.
    fn after_call(&self, index: usize) -> usize {
        if self.text(index + 1) == "(" {
            self.closing_brackets[index + 1].unwrap_or(index) + 1
        } else {
            index + 1
        }
    }

    /// Removes the tokens in `from..to`, and returns `to`.
    fn remove(&mut self, from: usize, to: usize) -> usize {
        self.decisions[from..to].fill(Decision::Removed);
        to
    }

    fn warn(&mut self, reason: &str, index: usize) {
        let range = self.code[index].range();
        warn_left_out(reason, self.source.span(range.start, range.end), self.session);
    }

    /// Returns whether the token at `index` is the first on its line.
    fn starts_line(&self, index: usize) -> bool {
        let (Some(before), Some(token)) =
            (self.code.get(index.wrapping_sub(1)), self.code.get(index))
        else {
            return true;
        };
        self.source.text()[before.range().end..token.start].contains('\n')
    }

    /// Removes the name and parentheses of the macro call in `index..end`, and keeps its argument.
    /// Returns the index of the argument.
    fn unwrap_call(&mut self, index: usize, end: usize) -> usize {
        self.remove(end - 1, end);
        self.remove(index, index + 2)
    }

    /// Removes the token at `index` and its arguments if it is a macro or an attribute. Returns the
    /// index at which to continue.
    fn examine(&mut self, index: usize) -> usize {
        let token = self.code[index];
        let end = self.after_call(index);
        let previous = self.before(index).map_or(";", |other| self.text(other));
        if token.text == "[" && self.text(index + 1) == "[" {
            return self.remove(index, self.closing_brackets[index].unwrap_or(index) + 1);
        } else if is_in_list(token.text, ATTRIBUTES) {
            let has_arguments = token.text.contains(['a', 'A']) && !token.text.ends_with("call")
                || token.text == "__declspec";
            return self.remove(index, if has_arguments { end } else { index + 1 });
        } else if !may_be_macro(&token) && !self.identifiers.annotation_macros.contains(token.text)
        {
            return index + 1;
        }
        if let Some(next) = self.examine_wrapped_name(index, end) {
            return next;
        }
        let has_arguments = end > index + 1;
        let names_function = self.is_word(end)
            && self.text(end + 1) == "("
            && self.ends_declaration(self.after_call(end))
            && !is_in_list(self.text(end), BUILT_IN_TYPES)
            && !(is_all_caps(self.text(end))
                && self.starts_line(end)
                && !self.identifiers.is_annotation_macro(token.text));
        if [")", "]", "const", "noexcept", "override"].contains(&previous)
            && self.ends_declaration(end)
            && self.follows_declarator(index)
        {
            self.remove(index, end)
        } else if ["class", "struct", "union", "enum"].contains(&previous) {
            let is_named_after =
                self.is_word(end) && self.text(end) != "final" && self.text(end + 1) != "(";
            let is_defined = ["{", ":", "final"].contains(&self.text(end + 1))
                || self.identifiers.is_annotation_macro(token.text);
            if is_named_after && is_defined { self.remove(index, end) } else { index + 1 }
        } else if has_arguments
            && self.text(index + 2) == "("
            && self.closing_brackets[index + 2] == Some(end - 2)
            && previous.starts_with(char::is_alphabetic)
        {
            // The macro wraps a parameter list, as in `int f OF((int a));`.
            self.unwrap_call(index, end)
        } else if !has_arguments {
            if self.is_redundant(index) { self.remove(index, end) } else { index + 1 }
        } else if ![";", "{", "}", ":", "extern", "static", "inline"].contains(&previous)
            || !(self.is_word(end) || ["}", "", "~"].contains(&self.text(end)))
        {
            index + 1
        } else if names_function
            && self.is_word(index + 2)
            && (index + 2..end).all(|inside| self.text(inside) != ",")
        {
            // The macro wraps a return type, as in `API(int) f(void);`.
            self.unwrap_call(index, end)
        } else if is_in_list(self.text(end), "const noexcept override") && !self.is_word(end + 1) {
            index + 1
        } else {
            // A macro with a parameter list in its arguments declares a function, as in
            // `EXPORT(int, name, (void))`.
            let holds_parameters =
                (index..end).any(|inside| self.text(inside) == "," && self.text(inside + 1) == "(");
            if holds_parameters || !self.identifiers.is_annotation_macro(token.text) {
                self.warn(MACRO_REASON, index);
            }
            self.remove(index, end)
        }
    }

    /// Returns whether only macros and qualifiers come between `index` and the end of a
    /// declaration.
    fn ends_declaration(&self, mut index: usize) -> bool {
        for _ in 0..20 {
            match self.code.get(index) {
                Some(token)
                    if may_be_macro(token)
                        || is_in_list(token.text, "const noexcept override final") =>
                {
                    index = self.after_call(index)
                }
                other => {
                    return other.is_some_and(|token| [";", "{", "=", ":"].contains(&token.text));
                }
            }
        }
        false
    }

    /// Returns whether the token at `index` follows a `)` or `]`, with only qualifiers in between.
    fn follows_declarator(&self, index: usize) -> bool {
        let mut earlier = std::iter::successors(self.before(index), |&other| self.before(other));
        earlier
            .find(|&other| !is_in_list(self.text(other), "const noexcept override"))
            .is_some_and(|other| [")", "]"].contains(&self.text(other)))
    }

    /// Returns whether the declaration has a type and a name even without the identifier at
    /// `index`, which must then be a macro.
    fn is_redundant(&self, index: usize) -> bool {
        let word = self.text(index);
        let previous = self.before(index);
        let stop = (index + 1..index + 20).find(|&next| !self.is_word(next)).unwrap_or(index + 20);
        let starts_statement =
            previous.is_none_or(|other| [";", "{", "}", ":"].contains(&self.text(other)));
        if stop == index + 1 {
            let ends_scope = self.text(stop).is_empty()
                || self.text(stop) == "}" && previous.is_none_or(|other| self.text(other) != "{");
            // A macro can come between a type and its `*`, as in `char FAR *name` and `void (CALL
            // *name)()`.
            let is_after_type = previous.is_some_and(|other| match self.text(other) {
                "(" => word.ends_with("CALL") || word.ends_with("API"),
                text => self.is_word(other) && !is_in_list(text, QUALIFIERS),
            });
            let is_before_pointer = ["*", "&"].contains(&self.text(stop))
                && (is_after_type || self.identifiers.annotation_macros.contains(word));
            return starts_statement && (ends_scope || self.text(stop) == "~") || is_before_pointer;
        }
        let opens_something = is_in_list(self.text(index + 1), DECLARATION_KEYWORDS);
        let earlier = std::iter::successors(previous, |&other| self.before(other));
        let has_type_before = earlier
            .map(|other| self.text(other))
            .find(|text| !is_in_list(text, QUALIFIERS))
            .is_some_and(|text| {
                ["*", "&"].contains(&text)
                    || text.starts_with(|first: char| first.is_alphabetic() || first == '_')
                        && !is_in_list(text, "operator return public protected private")
            });
        // Later macros are ignored here, because each is examined when the pass reaches it.
        let after: Vec<&str> = (index + 1..stop)
            .map(|next| self.text(next))
            .filter(|next| {
                !is_in_list(next, QUALIFIERS) && !self.identifiers.is_annotation_macro(next)
            })
            .collect();
        let has_type_after = after.len() > 1
            || !after.is_empty() && ["*", "&", "::", "<"].contains(&self.text(stop));
        let is_name = has_type_before
            && after.iter().all(|next| next.starts_with("__"))
            && self.text(stop) != "(";
        opens_something && starts_statement
            || !is_name && (has_type_before || has_type_after)
            || self.identifiers.is_annotation_macro(word) && !is_name
    }
}

/// The most consecutive identifiers that are examined as the start of one declaration.
const MAX_RUN_TOKENS: usize = 20;

/// The kind of brackets that directly enclose a token.
#[derive(Clone, Copy, PartialEq)]
enum Enclosure {
    /// The body of a class, a struct, a union or an enum.
    TypeBody,
    Other,
}

impl MacroStripper<'_, '_> {
    fn likelihood(&self, index: usize) -> MacroLikelihood {
        self.identifiers.likelihood(&self.code[index])
    }

    /// If a declaration starts at `start`, tells its type and name from the macros among its
    /// leading identifiers, as far as that is possible.
    fn examine_run(&mut self, start: usize, enclosure: Enclosure) {
        let previous = self.before(start).map_or(";", |other| self.text(other));
        if !self.is_word(start) || self.decisions[start] != Decision::Undecided {
            return;
        }
        match previous {
            "(" if self.is_calling_convention(start) => _ = self.remove(start, start + 1),
            ";" | "{" | "}" | ":"
                if enclosure == Enclosure::TypeBody && self.stands_alone(start) =>
            {
                if self.likelihood(start) < MacroLikelihood::Hinted && !self.is_qt_marker(start) {
                    self.warn(MACRO_REASON, start);
                }
                self.remove(start, start + 1 + usize::from(self.text(start + 1) == ";"));
            }
            ";" | "{" | "}" | ":" | "(" | "," => self.choose_type(start),
            "*" | "&" => {
                let (words, stop) = self.identifier_run(start);
                if let [name, rest @ ..] = &words[..]
                    && self.likelihood(*name) == MacroLikelihood::NotMacro
                    && self.ends_variable(stop)
                {
                    self.remove_macros(rest);
                }
            }
            _ => {}
        }
    }

    /// Handles a macro call in `index..end` that stands where a function's name belongs. Returns
    /// the index at which to continue, or `None` if the call is something else.
    fn examine_wrapped_name(&mut self, index: usize, end: usize) -> Option<usize> {
        let previous = index.checked_sub(1)?;
        let follows_type = matches!(self.text(previous), "*" | ")")
            || (self.is_word(previous) && !is_in_list(self.text(previous), QUALIFIERS));
        if !follows_type || end < index + 4 || !self.is_word(index + 2) {
            return None;
        }
        // The macro wraps the name and the parameters, as in `int NOTHROW(name(int a))`.
        if self.text(previous) != ")"
            && self.after_call(index + 2) == end - 1
            && end > index + 4
            && !is_all_caps(self.text(index + 2))
        {
            return Some(self.unwrap_call(index, end));
        }
        // The macro generates the name, as in `int PREFIXED(name)(int a)`, so drop the function.
        if end == index + 4
            && self.text(end) == "("
            && self.likelihood(index) == MacroLikelihood::Unknown
        {
            self.warn("a macro generates its name", index);
            let is_boundary = |other: &usize| matches!(self.text(*other), ";" | "{" | "}" | ":");
            let start = (index.saturating_sub(MAX_RUN_TOKENS)..index)
                .rev()
                .find(is_boundary)
                .map_or(index.saturating_sub(MAX_RUN_TOKENS), |boundary| boundary + 1);
            let after = self.after_call(end - 1);
            let stop = if self.text(after) == "{" {
                self.closing_brackets[after].map_or(after, |closing| closing + 1)
            } else {
                after
            };
            return Some(self.remove(start, stop));
        }
        None
    }

    /// Returns whether the token at `index` is a calling convention macro, like `CALLBACK` in `void
    /// (CALLBACK *done)(int)`.
    fn is_calling_convention(&self, index: usize) -> bool {
        let closing = index.checked_sub(1).and_then(|opening| self.closing_brackets[opening]);
        let is_declarator = |closing: usize| {
            let has_name = self.is_word(index + 1) && closing == index + 2;
            self.text(closing + 1) == "(" && (self.text(index + 1) == "*" || has_name)
        };
        may_be_macro(&self.code[index])
            && closing.is_some_and(is_declarator)
            && self.likelihood(index) > MacroLikelihood::Type
    }

    /// Returns whether the token at `index` is a macro that is a whole statement, or that is alone
    /// on the line above a member with its own type.
    fn stands_alone(&self, index: usize) -> bool {
        if self.likelihood(index) <= MacroLikelihood::Type
            || is_in_list(self.text(index), ATTRIBUTES)
        {
            return false;
        }
        let (words, stop) = self.identifier_run(index + 1);
        let has_type = words.len() > 1
            || (words.len() == 1 && matches!(self.text(stop), "*" | "&" | "::" | "<"));
        let starts_member = has_type
            || is_in_list(self.text(index + 1), DECLARATION_KEYWORDS)
            || self.text(index + 1) == "}";
        self.text(index + 1) == ";"
            || (self.starts_line(index + 1) && starts_member && !self.text(index).starts_with("__"))
    }

    /// Returns whether the token at `index` is a Qt macro that declares nothing the data would
    /// include, so that removing it needs no warning.
    fn is_qt_marker(&self, index: usize) -> bool {
        matches!(self.text(index), "Q_OBJECT" | "Q_GADGET" | "Q_INVOKABLE")
    }

    /// Scans the consecutive identifiers from `start`. Returns the indexes of those that may be a
    /// type, a name or a macro, and the index after the last one.
    fn identifier_run(&self, start: usize) -> (Vec<usize>, usize) {
        let mut words = Vec::new();
        let mut index = start;
        while self.is_word(index) && index < start + MAX_RUN_TOKENS {
            let text = self.text(index);
            let is_attribute = is_in_list(text, ATTRIBUTES);
            if !is_attribute
                && !is_in_list(text, QUALIFIERS)
                && self.decisions[index] != Decision::Removed
            {
                words.push(index);
            }
            index = if is_attribute && !text.ends_with("call") {
                self.after_call(index)
            } else {
                index + 1
            };
        }
        (words, index)
    }

    fn ends_variable(&self, index: usize) -> bool {
        matches!(self.text(index), ";" | "," | ")" | "=")
    }

    /// Removes those of the tokens at the indexes `words` that are spelled like macros.
    fn remove_macros(&mut self, words: &[usize]) {
        for &index in words {
            if self.likelihood(index) > MacroLikelihood::NotMacro {
                self.decisions[index] = Decision::Removed;
            }
        }
    }

    /// If only macro-like identifiers could be the type of the declaration at `start`, keeps the
    /// one that is least likely to be a macro and removes the others.
    fn choose_type(&mut self, start: usize) {
        let (mut words, stop) = self.identifier_run(start);
        let is_tagged = (start..stop).any(|index| is_in_list(self.text(index), TYPE_KEYWORDS));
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
            self.text(stop) == "(" && self.identifiers.classes.contains(self.text(name))
        });
        // In `API(int) f()` and `int f OF((int))`, the last identifier is a macro and not the name.
        let is_call = self.text(stop) == "("
            && (self.text(stop + 1) == "("
                || self.is_word(self.after_call(stop - 1))
                    && name.is_some_and(|name| {
                        may_be_macro(&self.code[name])
                            && self.likelihood(name) >= MacroLikelihood::Hinted
                    }));
        let Some(type_index) =
            words.iter().copied().rev().min_by_key(|&index| self.likelihood(index))
        else {
            return;
        };
        let likelihood = self.likelihood(type_index);
        if is_constructor
            || is_call
            || matches!(likelihood, MacroLikelihood::NotMacro | MacroLikelihood::Defined)
        {
            return;
        }
        words.retain(|&index| index != type_index);
        if let Some(&other) = words.iter().find(|&&index| self.likelihood(index) == likelihood) {
            let reason = format!(
                "it is assumed to be a macro, and `{}` to be the type",
                self.text(type_index)
            );
            self.warn(&reason, other);
        }
        self.remove_macros(&words);
        self.decisions[type_index] = Decision::Kept;
        if let Some(name) = name {
            self.decisions[name] = Decision::Kept;
        }
    }

    /// Removes the macros after a variable's name, like `PACKED` in `DWORD size PACKED;`. In `API
    /// size_t SIZE;` the uppercase identifier is the name, so it stays.
    fn drop_macros_after_name(&mut self, words: &mut Vec<usize>) {
        let is_name = |&index: &usize| {
            self.likelihood(index) == MacroLikelihood::NotMacro
                && !is_in_list(self.text(index), BUILT_IN_TYPES)
        };
        let Some(name) = words.iter().rposition(is_name) else { return };
        let before = &words[..name];
        let after = &words[name + 1..];
        let Some(&first) = after.first() else { return };
        let has_type = before.iter().any(|&index| self.likelihood(index) < self.likelihood(first));
        if has_type && !after.iter().any(|&index| is_in_list(self.text(index), BUILT_IN_TYPES)) {
            let macros = words.split_off(name + 1);
            self.remove_macros(&macros);
        }
    }
}

/// How many tokens before a `{` are searched for `class`, `struct`, `union` or `enum`.
const MAX_HEAD_TOKENS: usize = 200;

/// The token indexes of the parts of a class, struct, union or enum definition.
struct TypeDefinition {
    /// The first token of the whole statement, which may be `typedef`.
    start: usize,
    keyword: usize,
    opening: usize,
    closing: usize,
}

impl MacroStripper<'_, '_> {
    /// Removes the macros in and around type definitions, and warns about any `#include` inside
    /// one. Returns the kind of brackets that enclose each token.
    fn examine_bodies(&mut self, all: &[Token]) -> Vec<Enclosure> {
        let is_include = |token: &&Token| {
            token.kind == TokenKind::Directive && split_directive(token.text).0 == "include"
        };
        let mut includes = all.iter().filter(is_include).peekable();
        let mut enclosures = Vec::with_capacity(self.code.len());
        // For each open bracket, this records whether it opens the body of a type definition.
        let mut open = Vec::new();
        for index in 0..self.code.len() {
            let is_inside = open.last() == Some(&true);
            while let Some(include) =
                includes.next_if(|include| include.start < self.code[index].start)
            {
                if is_inside {
                    let span = self.source.span_of(include.text);
                    warn_left_out(
                        "an `#include` is not followed, so what it adds here is unknown",
                        span,
                        self.session,
                    );
                }
            }
            enclosures.push(if is_inside { Enclosure::TypeBody } else { Enclosure::Other });
            match self.text(index) {
                "{" => {
                    let body = self.type_definition(index);
                    open.push(body.is_some());
                    if let Some(body) = body.filter(|_| self.decisions[index] != Decision::Removed)
                    {
                        self.examine_body(&body);
                    }
                }
                "(" | "[" => open.push(false),
                "}" | ")" | "]" => _ = open.pop(),
                _ => {}
            }
        }
        enclosures
    }

    /// Returns the type definition whose `{` is at `opening`, or `None` if the brace opens
    /// something else.
    fn type_definition(&self, opening: usize) -> Option<TypeDefinition> {
        let head = opening.saturating_sub(MAX_HEAD_TOKENS)..opening;
        let boundary =
            head.clone().rev().find(|&index| matches!(self.text(index), ";" | "{" | "}"));
        let start = boundary.map_or(head.start, |boundary| boundary + 1);
        let keyword =
            (start..opening).rev().find(|&index| is_in_list(self.text(index), TYPE_KEYWORDS))?;
        let mut index = keyword + 1;
        let mut names = 0;
        while index < opening && self.text(index) != ":" && self.text(index) != "<" {
            let is_macro = may_be_macro(&self.code[index]) || self.text(index) == "alignas";
            if self.text(index) == "[" {
                index = self.closing_brackets[index]? + 1;
                continue;
            }
            // A function that returns or takes a struct also has the keyword before its `{`.
            if (self.text(index + 1) == "(" && (!is_macro || names > 0))
                || !(self.is_word(index) || self.text(index) == "::")
            {
                return None;
            }
            names += usize::from(!is_macro);
            index = self.after_call(index);
        }
        let is_scoped = keyword > start && self.text(keyword - 1) == "enum";
        let keyword = keyword - usize::from(is_scoped);
        (index <= opening).then_some(TypeDefinition {
            start,
            keyword,
            opening,
            closing: self.closing_brackets[opening]?,
        })
    }

    /// Removes the macros around the name of a type definition. If a macro generates the name, the
    /// whole definition is dropped with a warning.
    fn examine_body(&mut self, body: &TypeDefinition) {
        if self.text(body.keyword) == "enum" {
            self.examine_enumerators(body);
        }
        let is_typedef = self.is_typedef(body);
        let tag = body.keyword + 1;
        let has_macro_name = self.text(tag + 1) == "("
            && self.after_call(tag) == body.opening
            && self.is_word(tag + 2)
            && self.identifiers.likelihood(&self.code[tag]) < MacroLikelihood::Hinted
            && !self.text(tag).starts_with("__")
            && !self.text(tag).to_ascii_uppercase().contains("ALIGN");
        if has_macro_name && !is_typedef {
            self.warn("a macro generates its name", tag);
            let end = (body.closing..self.code.len()).find(|&index| self.text(index) == ";");
            self.remove(body.keyword, end.unwrap_or(body.closing + 1));
            return;
        }
        if self.text(tag + 1) == "(" && self.after_call(tag) == body.opening {
            self.remove(tag, body.opening);
        }
        let end = (tag..=body.opening).find(|&index| !self.is_word(index)).unwrap_or(tag);
        if end > tag + 1 && matches!(self.text(end), "{" | ":") {
            self.keep_one_name(tag, end);
        }
        self.examine_end(body);
    }

    /// Keeps the identifier in `from..to` that is least likely to be a macro as the name, and
    /// removes the macros around it.
    fn keep_one_name(&mut self, from: usize, to: usize) {
        let is_name = |index: &usize| {
            !is_in_list(self.text(*index), QUALIFIERS) && self.text(*index) != "final"
        };
        let names: Vec<usize> = (from..to).filter(is_name).collect();
        let likelihood = |index: &usize| self.identifiers.likelihood(&self.code[*index]);
        let Some(name) = names.iter().copied().rev().min_by_key(likelihood) else { return };
        for index in names {
            if index == name {
                self.decisions[index] = Decision::Kept;
            } else if may_be_macro(&self.code[index])
                || self.identifiers.annotation_macros.contains(self.text(index))
            {
                self.decisions[index] = Decision::Removed;
            }
        }
    }

    fn is_typedef(&self, body: &TypeDefinition) -> bool {
        (body.start..body.keyword).any(|index| self.text(index) == "typedef")
    }

    /// Removes the macros after the closing brace of a type definition, as in `} PACKED name;`.
    fn examine_end(&mut self, body: &TypeDefinition) {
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
                && self.identifiers.likelihood(&self.code[first]) >= MacroLikelihood::Annotation;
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

    /// Removes the macros in an enum's body, and warns about those that may expand to enumerators.
    fn examine_enumerators(&mut self, body: &TypeDefinition) {
        let mut index = body.opening + 1;
        while index < body.closing {
            let end = self.after_call(index);
            let defined = self.identifiers.list_macros.get(self.text(index));
            let is_list = defined.is_some_and(|&start| start < self.code[index].start)
                && self.text(end) != "=";
            let lacks_comma = self.is_word(end)
                && self.starts_line(end)
                && may_be_macro(&self.code[index])
                && self.identifiers.likelihood(&self.code[end]) < MacroLikelihood::Hinted
                && !self.text(end).starts_with("__");
            if self.is_word(index) && (end > index + 1 || is_list || lacks_comma) {
                self.warn(MACRO_REASON, index);
                let end = if self.text(end) == "=" { self.enumerator_end(end, body) } else { end };
                index = self.remove(index, end + usize::from(self.text(end) == ","));
                continue;
            }
            let next = self.enumerator_end(index, body);
            self.decisions[index..next].fill(Decision::Kept);
            let value = (index..next).find(|&other| self.text(other) == "=");
            self.remove(next.min(index + 1), value.unwrap_or(next).max(next.min(index + 1)));
            index = next + 1;
        }
    }

    /// Returns the index of the comma or the closing brace that ends the enumerator at `index`.
    fn enumerator_end(&self, mut index: usize, body: &TypeDefinition) -> usize {
        let mut angles = 0;
        while index < body.closing && (self.text(index) != "," || angles > 0) {
            let opens = self.text(index) == "<"
                && self.is_word(index - 1)
                && !may_be_macro(&self.code[index - 1])
                && self.text(index + 1) != "<";
            angles += i32::from(opens) - i32::from(angles > 0 && self.text(index) == ">");
            index = self.closing_brackets[index].unwrap_or(index) + 1;
        }
        index.min(body.closing)
    }
}
