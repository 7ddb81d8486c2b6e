//! Parses source text into a syntax tree whose variables are resolved to slots. After a syntax
//! error the parser resumes at the next tag, so that an editor still gets the rest of the template.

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

pub(super) use pieces::{DEFAULT_MARKERS, SyntaxOptions};
pub(super) use tree::*;

use super::value::{AccessPath, SourceUnit};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use pieces::Segment;
use std::ops::Range;
use std::rc::Rc;
use tokens::{Token, TokenKind};

/// A template's syntax tree, with the problems that parsing it found.
pub(super) struct ParsedTemplate {
    pub template: Template,
    /// The syntax errors and warnings. The first error is the one to show.
    pub problems: Vec<Problem>,
}

pub(super) fn parse_template(
    name: &str,
    source: &Source,
    syntax: &SyntaxOptions,
    limits: Limits,
) -> ParsedTemplate {
    let source = syntax.normalize_newlines(source);
    let pieces::SplitTemplate { segments, mut problems, .. } =
        pieces::split_template(&source, syntax);
    let mut parser = Parser::new(&source, limits);
    parser.is_jinja2 = syntax.is_jinja2;
    parser.segments = segments.into_iter();
    parser.open_scope();
    let statements = parser.top_level();
    let body = ScopedBody { scope: parser.close_scope(), statements };
    // The lexer's problems come first, since an unclosed comment or `raw` block explains the errors
    // that the parser then finds.
    problems.append(&mut parser.problems);
    let template = Template { name: name.into(), body, blocks: parser.blocks };
    ParsedTemplate { template, problems }
}

/// Parses an expression that is not part of a template, in a scope that binds only `names`.
pub(super) fn parse_expression(
    source: &Source,
    names: &[&str],
    limits: Limits,
) -> Result<(Expression, Rc<Scope>)> {
    let mut parser = Parser::new(source, limits);
    let length = source.text().len();
    parser.start_tag(tokens::lex_expression(source.text()), 0..length);
    parser.open_scope();
    for name in names {
        parser.bind(name);
    }
    let expression =
        parser.expression().and_then(|found| parser.expect_end_of_tag().map(|()| found))?;
    Ok((expression, parser.close_scope()))
}

/// A recursive-descent parser over the segments of one template.
struct Parser<'a> {
    source: &'a Source,
    unit: Rc<SourceUnit>,
    limits: Limits,
    is_jinja2: bool,
    segments: std::vec::IntoIter<Segment>,
    /// The byte range of the tag that is being parsed.
    tag: Range<usize>,
    /// The tokens of the current tag. The last one marks its end.
    tokens: Vec<Token>,
    token_index: usize,
    depth: usize,
    scopes: scopes::ScopeStack,
    enclosing: blocks::Enclosing,
    blocks: Vec<Rc<Block>>,
    problems: Vec<Problem>,
    /// How often the parser has read the probe, the word that an editor puts at the cursor to ask
    /// for completions.
    probe_count: std::cell::Cell<usize>,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, limits: Limits) -> Parser<'a> {
        Parser {
            source,
            unit: Rc::new(SourceUnit { source: source.clone(), bound_names: Default::default() }),
            limits,
            is_jinja2: false,
            segments: Vec::new().into_iter(),
            tag: 0..0,
            tokens: Vec::new(),
            token_index: 0,
            depth: 0,
            scopes: Default::default(),
            enclosing: Default::default(),
            blocks: Vec::new(),
            probe_count: 0.into(),
            problems: Vec::new(),
        }
    }

    fn start_tag(&mut self, tokens: Vec<Token>, tag: Range<usize>) {
        self.tokens = tokens;
        self.tag = tag;
        self.token_index = 0;
    }

    fn token_ahead(&self, count: usize) -> Token {
        self.tokens[(self.token_index + count).min(self.tokens.len() - 1)]
    }

    fn token(&self) -> Token {
        self.token_ahead(0)
    }

    /// Returns the source text of `token`. The end of a tag has none, since its marker could be
    /// mistaken for punctuation.
    fn text_of(&self, token: Token) -> &'a str {
        if token.kind == TokenKind::End { "" } else { &self.source.text()[token.start..token.end] }
    }

    fn peek(&self) -> &'a str {
        self.text_of(self.token())
    }

    fn peek_at(&self, count: usize) -> &'a str {
        self.text_of(self.token_ahead(count))
    }

    fn advance(&mut self) -> Token {
        let token = self.token();
        self.token_index = (self.token_index + 1).min(self.tokens.len() - 1);
        token
    }

    /// Consumes the next token if it is `text`, and returns whether it was.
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

    fn expect_word(&mut self, what: &str) -> Result<Token> {
        match self.token().kind {
            TokenKind::Word => Ok(self.advance()),
            _ => Err(self.unexpected(what)),
        }
    }

    fn is_at_end(&self) -> bool {
        self.token().kind == TokenKind::End
    }

    fn expect_end_of_tag(&self) -> Result<()> {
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

    /// Returns the offset at which the last consumed token ends.
    fn previous_end(&self) -> usize {
        self.tokens[self.token_index.saturating_sub(1)].end
    }

    fn span_from(&self, start: usize) -> Span {
        self.source.span(start, self.previous_end().max(start))
    }

    fn tag_span(&self) -> Span {
        self.source.span(self.tag.start, self.tag.end)
    }

    /// Builds the access path that reaches from `start` to the last consumed token, and whose last
    /// part is `word`.
    fn access_path(&self, start: usize, word: Range<usize>) -> Rc<AccessPath> {
        #[cfg(feature = "tool")]
        if self.source.text()[word.clone()] == *mist_base::language::PROBE {
            self.probe_count.set(self.probe_count.get() + 1);
        }
        Rc::new(AccessPath {
            unit: self.unit.clone(),
            range: start..self.previous_end().max(word.end),
            word: self.source.text()[word.clone()].into(),
            word_span: self.source.span(word.start, word.end),
        })
    }

    /// Enters one more level of nesting, and fails at the nesting limit.
    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        self.limits.nest(self.depth, self.span_of(self.token()))
    }
}
