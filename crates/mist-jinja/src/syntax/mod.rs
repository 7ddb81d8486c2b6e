//! From text to a tree whose names are resolved. After a mistake the parser goes on at the next
//! tag, so that an editor has the rest.

mod advice;
mod blocks;
mod expression;
mod links;
mod literals;
pub(crate) mod pieces;
mod scopes;
mod statement;
pub(crate) mod tokens;
mod tree;

pub(super) use pieces::{DEFAULT_MARKERS, Layout};
pub(super) use tree::*;

use super::value::{Site, Unit};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use pieces::Piece;
use std::ops::Range;
use std::rc::Rc;
use tokens::{Token, TokenKind};

pub(super) struct Parsed {
    pub template: Template,
    /// Errors and warnings. The first error is the one to show.
    pub problems: Vec<Problem>,
}

pub(super) fn template(name: &str, source: &Source, layout: &Layout, limits: Limits) -> Parsed {
    let source = layout.prepare(source);
    let pieces::SplitTemplate { pieces, mut problems, .. } = pieces::split(&source, layout);
    let mut parser = Parser::new(&source, limits);
    parser.is_jinja2 = layout.is_jinja2;
    parser.pieces = pieces.into_iter();
    parser.open_scope();
    let statements = parser.top_level();
    let body = Scoped { scope: parser.close_scope(), statements };
    // What is left open explains the mistakes that the parser then finds.
    problems.append(&mut parser.problems);
    let template = Template { name: name.into(), body, blocks: parser.blocks };
    Parsed { template, problems }
}

/// An expression that stands alone, in a scope of its own that has just `names`.
pub(super) fn expression(
    source: &Source,
    names: &[&str],
    limits: Limits,
) -> Result<(Expression, Rc<Scope>)> {
    let mut parser = Parser::new(source, limits);
    let length = source.text().len();
    parser.start_tag(tokens::of_expression(source.text()), 0..length);
    parser.open_scope();
    for name in names {
        parser.bind(name);
    }
    let expression = parser.expression().and_then(|found| parser.end_of_tag().map(|()| found))?;
    Ok((expression, parser.close_scope()))
}

struct Parser<'a> {
    source: &'a Source,
    unit: Rc<Unit>,
    limits: Limits,
    is_jinja2: bool,
    pieces: std::vec::IntoIter<Piece>,
    /// The present tag, and its tokens, of which the last is its end.
    tag: Range<usize>,
    tokens: Vec<Token>,
    position: usize,
    depth: usize,
    scopes: scopes::Scopes,
    within: blocks::Within,
    blocks: Vec<Rc<Block>>,
    problems: Vec<Problem>,
    /// How many of an editor's probes have been read.
    probes: std::cell::Cell<usize>,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, limits: Limits) -> Parser<'a> {
        Parser {
            source,
            unit: Rc::new(Unit { source: source.clone(), names: Default::default() }),
            limits,
            is_jinja2: false,
            pieces: Vec::new().into_iter(),
            tag: 0..0,
            tokens: Vec::new(),
            position: 0,
            depth: 0,
            scopes: Default::default(),
            within: Default::default(),
            blocks: Vec::new(),
            probes: 0.into(),
            problems: Vec::new(),
        }
    }

    fn start_tag(&mut self, tokens: Vec<Token>, tag: Range<usize>) {
        self.tokens = tokens;
        self.tag = tag;
        self.position = 0;
    }

    fn ahead(&self, count: usize) -> Token {
        self.tokens[(self.position + count).min(self.tokens.len() - 1)]
    }

    fn token(&self) -> Token {
        self.ahead(0)
    }

    /// The end of a tag has no text, since its marker may look like a sign.
    fn text_of(&self, token: Token) -> &'a str {
        if token.kind == TokenKind::End { "" } else { &self.source.text()[token.start..token.end] }
    }

    fn peek(&self) -> &'a str {
        self.text_of(self.token())
    }

    fn peek_at(&self, count: usize) -> &'a str {
        self.text_of(self.ahead(count))
    }

    fn advance(&mut self) -> Token {
        let token = self.token();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.peek() == text;
        if is_there {
            self.advance();
        }
        is_there
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn word(&mut self, what: &str) -> Result<Token> {
        match self.token().kind {
            TokenKind::Word => Ok(self.advance()),
            _ => Err(self.unexpected(what)),
        }
    }

    fn is_at_end(&self) -> bool {
        self.token().kind == TokenKind::End
    }

    fn end_of_tag(&self) -> Result<()> {
        let what = if self.tag.start == self.tokens[0].start { "expression" } else { "tag" };
        if self.is_at_end() {
            Ok(())
        } else {
            Err(self.unexpected(&format!("the end of the {what}")))
        }
    }

    fn span_of(&self, token: Token) -> Span {
        self.source.span(token.start, token.end)
    }

    /// Where the last token that was read ends.
    fn end(&self) -> usize {
        self.tokens[self.position.saturating_sub(1)].end
    }

    fn span_from(&self, start: usize) -> Span {
        self.source.span(start, self.end().max(start))
    }

    fn tag_span(&self) -> Span {
        self.source.span(self.tag.start, self.tag.end)
    }

    /// What stands from `start` to the last token that was read, with `word` as its last part.
    fn site(&self, start: usize, word: Range<usize>) -> Rc<Site> {
        #[cfg(feature = "tool")]
        if self.source.text()[word.clone()] == *mist_base::language::PROBE {
            self.probes.set(self.probes.get() + 1);
        }
        Rc::new(Site {
            unit: self.unit.clone(),
            range: start..self.end().max(word.end),
            word: self.source.text()[word.clone()].into(),
            at: self.source.span(word.start, word.end),
        })
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        self.limits.nest(self.depth, self.span_of(self.token()))
    }
}
