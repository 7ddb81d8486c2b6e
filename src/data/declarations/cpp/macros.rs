//! Removing export macros and attributes, which the parser would take for types and names.
//!
//! The macros' definitions are usually in another file, so they are known by where they stand.

use super::conditionals::split;
use super::tokens::{Kind, Token};
use crate::context::Context;
use crate::data::declarations::not_understood;
use crate::diagnostic::Result;
use crate::source::Source;
use std::collections::HashSet;

const ATTRIBUTES: &str = "__attribute__ __attribute __declspec __extension__ __asm__ __asm \
    alignas _Alignas _Pragma __restrict __restrict__ restrict __inline __inline__ __forceinline \
    __cdecl __stdcall __fastcall _Noreturn _Nullable _Nonnull";
/// Words of a declaration that do not name its type.
const QUALIFIERS: &str = "const volatile static inline extern virtual explicit constexpr \
    consteval friend typedef mutable struct class enum union typename";
/// Words that no type can stand before.
const OPENERS: &str = "public protected private namespace template using typedef class struct \
    enum union extern static inline virtual explicit";
const BUILT_IN: &str = "void bool char short int long float double signed unsigned auto";
const SUFFIXES: &str =
    "API EXPORT IMPORT EXTERN DLL DECLSPEC PUBLIC CALL INLINE DEPRECATED NODISCARD CONSTEXPR DECLS";

fn is_among(word: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|known| known == word)
}

fn may_be_macro(token: &Token) -> bool {
    let has_capitals =
        token.text.len() > 1 && token.text.contains(|c: char| c.is_ascii_uppercase());
    let last_part = token.text.rsplit('_').next().unwrap_or_default();
    let is_shouting = |text: &str| text.len() > 1 && !text.contains(char::is_lowercase);
    token.kind == Kind::Word
        && (token.text.starts_with("__")
            || has_capitals && (is_shouting(token.text) || is_shouting(last_part)))
}

/// `tokens` without macros, attributes, comments and directives.
pub fn strip<'t>(
    tokens: &[Token<'t>],
    source: &Source,
    context: &mut Context,
) -> Result<Vec<Token<'t>>> {
    let decorations = defined_decorations(tokens);
    let code: Vec<Token> = tokens
        .iter()
        .filter(|token| !matches!(token.kind, Kind::Comment | Kind::Directive))
        .copied()
        .collect();
    let partners = partners(&code, source, context)?;
    let mut pass =
        Pass { gone: vec![false; code.len()], code, partners, decorations, source, context };
    let mut at = 0;
    while at < pass.code.len() {
        at = if pass.gone[at] { at + 1 } else { pass.examine(at) };
    }
    Ok(pass
        .code
        .into_iter()
        .zip(pass.gone)
        .filter(|(_, gone)| !gone)
        .map(|(token, _)| token)
        .collect())
}

/// The macros that this file defines as nothing or as an attribute.
fn defined_decorations<'t>(tokens: &[Token<'t>]) -> HashSet<&'t str> {
    let mut names = HashSet::new();
    for directive in tokens.iter().filter(|token| token.kind == Kind::Directive) {
        let ("define", definition) = split(directive.text) else { continue };
        let words = super::tokens::tokens(definition);
        let words: Vec<&str> =
            words.iter().filter(|word| word.kind != Kind::Comment).map(|word| word.text).collect();
        if let [name, body @ ..] = &words[..]
            && body.first().is_none_or(|first| {
                is_among(first, ATTRIBUTES)
                    || ["[", "extern"].contains(first)
                    || names.contains(first)
            })
        {
            names.insert(*name);
        }
    }
    names
}

/// For each opening bracket, the position of its closing one.
fn partners(code: &[Token], source: &Source, context: &Context) -> Result<Vec<Option<usize>>> {
    let (mut partners, mut open) = (vec![None; code.len()], Vec::new());
    for (position, token) in code.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => {
                open.push(position);
                context.limits().nest(open.len(), source.span_of(token.text))?;
            }
            ")" | "]" | "}" => {
                open.pop().into_iter().for_each(|opening| partners[opening] = Some(position))
            }
            _ => {}
        }
    }
    Ok(partners)
}

struct Pass<'a, 't, 'c> {
    code: Vec<Token<'t>>,
    partners: Vec<Option<usize>>,
    gone: Vec<bool>,
    decorations: HashSet<&'t str>,
    source: &'a Source,
    context: &'a mut Context<'c>,
}

impl<'t> Pass<'_, 't, '_> {
    fn text(&self, at: usize) -> &'t str {
        self.code.get(at).map_or("", |token| token.text)
    }

    fn is_word(&self, at: usize) -> bool {
        self.code.get(at).is_some_and(|token| token.kind == Kind::Word)
    }

    /// The nearest token before `at` that is still there. A long gap counts as a fresh start.
    fn before(&self, at: usize) -> Option<usize> {
        (at.saturating_sub(200)..at).rev().find(|&position| !self.gone[position])
    }

    /// The position after the word at `at` and its arguments.
    fn after_call(&self, at: usize) -> usize {
        if self.text(at + 1) == "(" { self.partners[at + 1].unwrap_or(at) + 1 } else { at + 1 }
    }

    fn remove(&mut self, from: usize, to: usize) -> usize {
        self.gone[from..to].fill(true);
        to
    }

    /// Keeps only the argument of the call at `at`, which ends before `end`.
    fn unwrap_call(&mut self, at: usize, end: usize) -> usize {
        self.remove(end - 1, end);
        self.remove(at, at + 2)
    }

    fn is_decoration(&self, word: &str) -> bool {
        self.decorations.contains(word)
            || word
                .rsplit('_')
                .take(2)
                .any(|part| SUFFIXES.split(' ').any(|end| part.ends_with(end)))
    }

    /// Removes what stands at `at` if it is a macro, and returns where to go on.
    fn examine(&mut self, at: usize) -> usize {
        let (token, end) = (self.code[at], self.after_call(at));
        let previous = self.before(at).map_or(";", |position| self.text(position));
        if token.text == "[" && self.text(at + 1) == "[" {
            return self.remove(at, self.partners[at].unwrap_or(at) + 1);
        } else if is_among(token.text, ATTRIBUTES) {
            let has_arguments = token.text.contains(['a', 'A']) && !token.text.ends_with("call")
                || token.text == "__declspec";
            return self.remove(at, if has_arguments { end } else { at + 1 });
        } else if !may_be_macro(&token) && !self.decorations.contains(token.text) {
            return at + 1;
        }
        let has_arguments = end > at + 1;
        let names_function = self.is_word(end)
            && self.text(end + 1) == "("
            && self.ends_declaration(self.after_call(end))
            && !is_among(self.text(end), BUILT_IN);
        if [")", "]", "const", "noexcept", "override"].contains(&previous)
            && self.ends_declaration(end)
            && self.follows_declarator(at)
        {
            self.remove(at, end)
        } else if ["class", "struct", "union", "enum"].contains(&previous) {
            let is_named_after =
                self.is_word(end) && self.text(end) != "final" && self.text(end + 1) != "(";
            let is_defined =
                ["{", ":", "final"].contains(&self.text(end + 1)) || self.is_decoration(token.text);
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
            if !self.is_decoration(token.text) {
                not_understood(
                    "what a macro declares cannot be seen",
                    self.source.span_of(token.text),
                    self.context,
                );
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
        let (word, previous) = (self.text(at), self.before(at));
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
                && (is_after_type || self.decorations.contains(word));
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
            .filter(|next| !is_among(next, QUALIFIERS) && !self.is_decoration(next))
            .collect();
        let has_type_after = after.len() > 1
            || !after.is_empty() && ["*", "&", "::", "<"].contains(&self.text(stop));
        let is_name = has_type_before
            && after.iter().all(|next| next.starts_with("__"))
            && self.text(stop) != "(";
        opens_something && starts_statement
            || !is_name && (has_type_before || has_type_after)
            || self.is_decoration(word) && !is_name
    }
}
