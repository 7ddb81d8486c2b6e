//! Runs of statements, the tags that end them, and going on after a mistake.

use super::Parser;
use super::pieces::Piece;
use super::tree::{Action, Scoped, Statement};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

/// What the present tag lies in.
#[derive(Clone, Copy, Default)]
pub(super) struct Within {
    /// With no macro or block between.
    pub is_in_a_loop: bool,
    pub is_anywhere_in_a_loop: bool,
    /// With no `call` or block between.
    pub is_in_a_macro: bool,
}

/// A tag that opens a block.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub word: &'static str,
    pub span: Span,
}

impl<'a> Parser<'a> {
    /// Reads a part of a tag. A mistake is noted, and leaves the parser as it was.
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let depth = self.depth;
        let scopes = self.open_scopes();
        read(self).map_err(|problem| self.recover(problem, depth, scopes)).ok()
    }

    fn recover(&mut self, problem: Problem, depth: usize, scopes: usize) {
        self.problems.push(problem);
        self.depth = depth;
        while self.open_scopes() > scopes {
            self.close_scope();
        }
    }

    /// The end of a tag that opens a block, which may have a colon as in Python.
    pub(super) fn end_of_opening(&mut self) -> Result<()> {
        if self.peek_at(1).is_empty() {
            self.eat(":");
        }
        self.end_of_tag()
    }

    pub(super) fn top_level(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        while let Some(word) = self.statements(&mut statements) {
            let message = format!("this `{word}` belongs to no open block");
            self.problems.push(Problem::new(message, self.span_of(self.token())));
        }
        statements
    }

    /// Reads up to a tag that ends a block, and gives its word, which is the next token.
    fn statements(&mut self, statements: &mut Vec<Statement>) -> Option<&'a str> {
        loop {
            let probes = self.probes.get();
            let (action, span) = match self.pieces.next()? {
                Piece::Text(range) => {
                    let span = self.source.span(range.start, range.end);
                    (Some(Action::Text(self.unit.clone(), range)), span)
                }
                Piece::Print(tag, tokens) => {
                    self.start_tag(tokens, tag);
                    (self.attempt(Parser::last_expression).map(Action::Print), self.tag_span())
                }
                Piece::Statement(tag, tokens) => {
                    self.start_tag(tokens, tag);
                    let word = self.peek();
                    if word.starts_with("end") || matches!(word, "else" | "elif") {
                        return Some(word);
                    }
                    let span = self.tag_span();
                    (self.statement(statements), span)
                }
            };
            let has_probe = self.probes.get() > probes;
            if let Some(action) = action {
                statements.push(Statement { action, span, has_probe });
            }
        }
    }

    /// The statements up to the block's end or one of `middles`, and which of those it was.
    /// The rest of a middle's tag is still to be read.
    pub(super) fn body_until(
        &mut self,
        opening: Opening,
        middles: &[&str],
    ) -> (Vec<Statement>, Option<&'a str>) {
        let mut statements = Vec::new();
        if let Err(problem) = self.limits.nest(self.depth + 1, opening.span) {
            self.problems.push(problem);
            self.pieces = Vec::new().into_iter();
        }
        self.depth += 1;
        let found = self.statements(&mut statements);
        self.depth -= 1;
        let word = opening.word;
        let Some(found) = found else {
            self.problems
                .push(Problem::new(format!("this `{word}` has no `end{word}`"), opening.span));
            return (statements, None);
        };
        let token = self.advance();
        if middles.contains(&found) {
            return (statements, Some(found));
        }
        if found.strip_prefix("end") != Some(word) {
            let message = format!("expected `end{word}`, not `{found}`");
            let problem = Problem::new(message, self.span_of(token));
            self.problems.push(problem.note(format!("this `{word}` is still open"), opening.span));
        } else if word != "block" {
            self.attempt(|parser| parser.end_of_closing(word));
        }
        (statements, None)
    }

    fn end_of_closing(&self, word: &str) -> Result<()> {
        let help = format!("write `end{word}` alone");
        self.end_of_tag().map_err(|problem| problem.help(help))
    }

    pub(super) fn body(&mut self, opening: Opening) -> Vec<Statement> {
        self.body_until(opening, &[]).0
    }

    /// The body of the innermost scope, which it closes.
    pub(super) fn scoped_body(&mut self, opening: Opening) -> Scoped {
        let statements = self.body(opening);
        Scoped { scope: self.close_scope(), statements }
    }

    /// A body that is a scope of its own in Jinja2, but not in mist's dialect.
    pub(super) fn inner_body(&mut self, opening: Opening) -> Vec<Statement> {
        if !self.is_jinja2 {
            return self.body(opening);
        }
        self.open_scope();
        let probes = self.probes.get();
        let action = Action::With(Vec::new(), self.scoped_body(opening));
        vec![Statement { action, span: opening.span, has_probe: self.probes.get() > probes }]
    }

    /// The body after an `else`, if that is what was `found`.
    pub(super) fn otherwise(&mut self, opening: Opening, found: Option<&str>) -> Vec<Statement> {
        if found.is_none() {
            return Vec::new();
        }
        self.attempt(|parser| match parser.peek() {
            "if" => parser.end_of_tag().map_err(|problem| problem.help("write `elif`")),
            _ => parser.end_of_opening(),
        });
        if opening.word == "for" { self.inner_body(opening) } else { self.body(opening) }
    }
}
