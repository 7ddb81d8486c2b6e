//! The variables that the tags before some place have set.

use super::super::sample::{Sample, Samples};
use super::expression::{enclosed, values};
use super::tags::{Tag, Token, arguments};

const LOOP_FIELDS: [&str; 10] = [
    "index",
    "index0",
    "revindex",
    "revindex0",
    "first",
    "last",
    "length",
    "depth",
    "cycle",
    "changed",
];
/// A macro's parameters get their values from a call, which may be in a macro too.
const MOST_CALLS: usize = 3;
/// Each variable may wrap the one before it, and dropping them recurses.
const MOST_VARIABLES: usize = 200;

pub(super) struct Scope<'t> {
    pub roots: Samples,
    /// Later ones win.
    pub variables: Vec<(&'t str, Samples)>,
}

impl<'t> Scope<'t> {
    /// That of the tag at `position`.
    pub(super) fn at(tags: &[Tag<'t>], position: usize, roots: &Samples) -> Scope<'t> {
        Scope::within_calls(tags, position, roots, 0)
    }

    fn within_calls(tags: &[Tag<'t>], position: usize, roots: &Samples, calls: usize) -> Scope<'t> {
        // Only what is still open matters, so the rest is never followed through the data.
        let mut setters: Vec<usize> = Vec::new();
        let mut blocks = Vec::new();
        for (number, tag) in tags[..position].iter().enumerate() {
            match tag.statement().map_or("", |(word, _)| word) {
                "for" | "with" | "macro" => {
                    blocks.push(setters.len());
                    setters.push(number);
                }
                "set" => setters.push(number),
                "endfor" | "endwith" | "endmacro" => {
                    setters.truncate(blocks.pop().unwrap_or(usize::MAX))
                }
                _ => {}
            }
        }
        // A loop's own condition sees its variable.
        if tags[position].statement().is_some_and(|(word, rest)| {
            word == "for" && rest.iter().any(|token| token.text == "if")
        }) {
            setters.push(position);
        }
        let mut scope = Scope { roots: roots.clone(), variables: Vec::new() };
        let innermost_macro =
            setters.iter().rfind(|&&number| tags[number].tokens[0].text == "macro").copied();
        for number in setters.into_iter().take(MOST_VARIABLES) {
            let tokens = &tags[number].tokens[1..];
            match tags[number].tokens[0].text {
                "for" => scope.enter_loop(tokens),
                "macro" => scope.enter_macro(
                    tokens,
                    tags,
                    if Some(number) == innermost_macro { calls } else { MOST_CALLS },
                ),
                _ => scope.assign(tokens),
            }
        }
        scope
    }

    pub(super) fn values(&self, tokens: &[Token]) -> Samples {
        values(tokens, &|name| self.look_up(name))
    }

    pub(super) fn look_up(&self, name: &str) -> Samples {
        match self.variables.iter().rfind(|(known, _)| *known == name) {
            Some((_, found)) => found.clone(),
            None => self.roots.field(name),
        }
    }

    fn assign(&mut self, tokens: &[Token<'t>]) {
        for assignment in arguments(tokens) {
            match assignment {
                [name, equals, value @ ..] if equals.text == "=" => {
                    self.variables.push((name.text, self.values(value)))
                }
                [name] => self.variables.push((name.text, Samples::default())),
                _ => {}
            }
        }
    }

    fn enter_loop(&mut self, tokens: &[Token<'t>]) {
        let Some(middle) = tokens.iter().position(|token| token.text == "in") else { return };
        let collection = self.values(&tokens[middle + 1..]);
        let mut items = collection.items();
        if items.is_empty() {
            items = collection.entries().field("key");
        }
        let names: Vec<&Token> = tokens[..middle].iter().filter(|token| token.is_word()).collect();
        for (position, name) in names.iter().enumerate() {
            let part =
                if names.len() == 1 { items.clone() } else { items.field(&position.to_string()) };
            self.variables.push((name.text, part));
        }
        let mut fields: Vec<_> =
            LOOP_FIELDS.iter().map(|name| (*name, Samples::default())).collect();
        fields.extend([("previtem", items.clone()), ("nextitem", items)]);
        self.variables.push(("loop", Sample::Record(fields).into()));
    }

    fn enter_macro(&mut self, tokens: &[Token<'t>], tags: &[Tag<'t>], calls: usize) {
        let Some((name, rest)) = tokens.split_first() else { return };
        let call_in = |(number, tag): (usize, &Tag<'t>)| {
            let is_call = |pair: &[Token]| {
                pair[0].text == name.text && pair[1].text == "(" && pair[0].start != name.start
            };
            Some((number, tag.tokens.windows(2).position(is_call)?))
        };
        // The last, as the first may be the macro's own.
        let call = tags.iter().enumerate().rev().find_map(call_in).filter(|_| calls < MOST_CALLS);
        let caller =
            call.map(|(number, _)| Scope::within_calls(tags, number, &self.roots, calls + 1));
        let given = call.map_or(Vec::new(), |(number, at)| {
            arguments(enclosed(&tags[number].tokens[at + 1..]).0)
        });
        for (position, parameter) in
            arguments(enclosed(rest).0).iter().filter_map(|tokens| tokens.first()).enumerate()
        {
            let is_named = |argument: &&&[Token]| matches!(argument, [key, equals, ..] if key.text == parameter.text && equals.text == "=");
            let argument = given
                .iter()
                .find(is_named)
                .map(|argument| &argument[2..])
                .or(given.get(position).copied());
            let found =
                argument.zip(caller.as_ref()).map(|(argument, caller)| caller.values(argument));
            self.variables.push((parameter.text, found.unwrap_or_default()));
        }
    }
}
