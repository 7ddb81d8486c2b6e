//! Runs of statements, the tags that end them, and going on after a mistake.

use super::Parser;
use super::pieces::Segment;
use super::tree::{ScopedBody, Statement, StatementKind};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

/// The constructs that enclose the current tag, which decide whether `break`, `continue` and
/// `return` are allowed.
#[derive(Clone, Copy, Default)]
pub(super) struct Enclosing {
    /// Whether the tag is in a loop's body, with no macro or `block` in between.
    pub is_directly_in_loop: bool,
    pub is_anywhere_in_loop: bool,
    /// Whether the tag is in a macro's body, with no `call` or `block` in between.
    pub is_directly_in_macro: bool,
}

/// A tag that needs an end tag, such as `{% for … %}`.
#[derive(Clone, Copy)]
pub(super) struct OpeningTag {
    pub keyword: &'static str,
    pub span: Span,
}

impl<'a> Parser<'a> {
    /// Parses part of a tag with `read`. On a syntax error it records the error, restores the
    /// nesting depth and the open scopes, and returns `None`.
    pub(super) fn parse_or_recover<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Option<T> {
        let depth = self.depth;
        let scopes = self.open_scope_count();
        read(self).map_err(|problem| self.recover(problem, depth, scopes)).ok()
    }

    fn recover(&mut self, problem: Problem, depth: usize, scopes: usize) {
        self.problems.push(problem);
        self.depth = depth;
        while self.open_scope_count() > scopes {
            self.close_scope();
        }
    }

    /// Expects the end of an opening tag, which may have a trailing colon as in Python.
    pub(super) fn expect_end_of_opening_tag(&mut self) -> Result<()> {
        if self.peek_at(1).is_empty() {
            self.eat(":");
        }
        self.expect_end_of_tag()
    }

    pub(super) fn top_level(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        while let Some(word) = self.statements(&mut statements) {
            let message = format!("this `{word}` has no matching opening tag");
            self.problems.push(Problem::new(message, self.span_of(self.token())));
        }
        statements
    }

    /// Parses statements up to an `end…`, `else` or `elif` tag, and returns that keyword without
    /// consuming it. Returns `None` at the end of the template.
    fn statements(&mut self, statements: &mut Vec<Statement>) -> Option<&'a str> {
        loop {
            let probes_before = self.probe_count.get();
            let (kind, span) = match self.segments.next()? {
                Segment::Text(range) => {
                    let span = self.source.span(range.start, range.end);
                    (Some(StatementKind::Text(self.unit.clone(), range)), span)
                }
                Segment::Print(tag, tokens) => {
                    self.start_tag(tokens, tag);
                    (
                        self.parse_or_recover(Parser::expression_to_end_of_tag)
                            .map(StatementKind::Print),
                        self.tag_span(),
                    )
                }
                Segment::Statement(tag, tokens) => {
                    self.start_tag(tokens, tag);
                    let word = self.peek();
                    if word.starts_with("end") || matches!(word, "else" | "elif") {
                        return Some(word);
                    }
                    let span = self.tag_span();
                    (self.statement(statements), span)
                }
            };
            let has_probe = self.probe_count.get() > probes_before;
            if let Some(kind) = kind {
                statements.push(Statement { kind, span, has_probe });
            }
        }
    }

    /// Parses a body up to its end tag or to one of the `continuations`, such as `else`. Returns
    /// the statements and the continuation that was found, the rest of whose tag is still to be
    /// parsed.
    pub(super) fn body_until(
        &mut self,
        opening: OpeningTag,
        continuations: &[&str],
    ) -> (Vec<Statement>, Option<&'a str>) {
        let mut statements = Vec::new();
        if let Err(problem) = self.limits.nest(self.depth + 1, opening.span) {
            self.problems.push(problem);
            self.segments = Vec::new().into_iter();
        }
        self.depth += 1;
        let found = self.statements(&mut statements);
        self.depth -= 1;
        let word = opening.keyword;
        let Some(found) = found else {
            self.problems
                .push(Problem::new(format!("this `{word}` has no `end{word}`"), opening.span));
            return (statements, None);
        };
        let token = self.advance();
        if continuations.contains(&found) {
            return (statements, Some(found));
        }
        if found.strip_prefix("end") != Some(word) {
            let message = format!("expected `end{word}`, not `{found}`");
            let problem = Problem::new(message, self.span_of(token));
            self.problems.push(problem.note(format!("this `{word}` is still open"), opening.span));
        } else if word != "block" {
            self.parse_or_recover(|parser| parser.expect_end_of_closing_tag(word));
        }
        (statements, None)
    }

    fn expect_end_of_closing_tag(&self, word: &str) -> Result<()> {
        let help = format!("write `end{word}` alone");
        self.expect_end_of_tag().map_err(|problem| problem.help(help))
    }

    pub(super) fn body(&mut self, opening: OpeningTag) -> Vec<Statement> {
        self.body_until(opening, &[]).0
    }

    /// Parses a body, and then closes the innermost scope as the scope of that body.
    pub(super) fn scoped_body(&mut self, opening: OpeningTag) -> ScopedBody {
        let statements = self.body(opening);
        ScopedBody { scope: self.close_scope(), statements }
    }

    /// Parses a body that has its own scope in the dialect `jinja2`, but not in mist's dialect.
    pub(super) fn jinja2_scoped_body(&mut self, opening: OpeningTag) -> Vec<Statement> {
        if !self.is_jinja2 {
            return self.body(opening);
        }
        self.open_scope();
        let probes_before = self.probe_count.get();
        let kind = StatementKind::With(Vec::new(), self.scoped_body(opening));
        vec![Statement {
            kind,
            span: opening.span,
            has_probe: self.probe_count.get() > probes_before,
        }]
    }

    /// Parses the body after an `else` tag. Returns no statements if no such tag was `found`.
    pub(super) fn else_body(&mut self, opening: OpeningTag, found: Option<&str>) -> Vec<Statement> {
        if found.is_none() {
            return Vec::new();
        }
        self.parse_or_recover(|parser| match parser.peek() {
            "if" => parser.expect_end_of_tag().map_err(|problem| problem.help("write `elif`")),
            _ => parser.expect_end_of_opening_tag(),
        });
        if opening.keyword == "for" { self.jinja2_scoped_body(opening) } else { self.body(opening) }
    }
}
