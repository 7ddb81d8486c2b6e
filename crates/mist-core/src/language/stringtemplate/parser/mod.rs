//! Parsing StringTemplate, in the reference's three passes: a group file into templates, a
//! template into chunks, and a chunk into an expression. Each pass has escapes of its own.

mod cursor;
mod expression;
mod group_file;
mod lexer;

pub(crate) use group_file::{is_group_file, parse_group, parse_interface};

use super::syntax::{
    Call, Chunk, Definition, Expression, Kind, Layer, Parameter, Print, Target, Template,
};
use lexer::{Lexer, Token};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Located, Source, Span};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) const ANGLES: [u8; 2] = *b"<>";
pub(crate) const DOLLARS: [u8; 2] = *b"$$";

/// The state of parsing one group.
pub(crate) struct Parser<'a, 'c> {
    context: &'a mut RenderContext<'c>,
    delimiters: [u8; 2],
    layer: Layer,
    /// The next [`Options::id`](super::syntax::Options::id).
    options: &'a mut usize,
    pub definitions: Vec<Definition>,
    /// The named template that is being read, which its regions belong to.
    owner: Arc<str>,
    /// Within an anonymous template that is a value, not one that is applied.
    is_in_value: bool,
    depth: usize,
}

impl<'a, 'c> Parser<'a, 'c> {
    pub(crate) fn new(
        delimiters: [u8; 2],
        layer: Layer,
        options: &'a mut usize,
        context: &'a mut RenderContext<'c>,
    ) -> Self {
        let definitions = Vec::new();
        let owner = "".into();
        Parser {
            context,
            delimiters,
            layer,
            options,
            definitions,
            owner,
            is_in_value: false,
            depth: 0,
        }
    }

    /// Adds a template that is a file or a string of its own.
    pub(crate) fn define(&mut self, name: &str, source: &Source) -> Result<()> {
        let template = self.named(name, None, source, source.span(0, 0))?;
        self.definitions.push(Definition::Template(template));
        Ok(())
    }

    fn named(
        &mut self,
        name: &str,
        parameters: Option<Vec<Parameter>>,
        source: &Source,
        span: Span,
    ) -> Result<Rc<Template>> {
        let outer = std::mem::replace(&mut self.owner, name.into());
        let template = self.anonymous(parameters, source, span);
        let name = Some(std::mem::replace(&mut self.owner, outer));
        Ok(Rc::new(Template { name, ..template? }))
    }

    fn anonymous(
        &mut self,
        parameters: Option<Vec<Parameter>>,
        source: &Source,
        span: Span,
    ) -> Result<Template> {
        Ok(Template { name: None, parameters, body: parse(self, source)?, layer: self.layer, span })
    }

    /// Where the reference silently stops reading, existing templates may rely on it.
    fn ignore_rest(&mut self, of: &str, from: Span) {
        let problem = Problem::new(
            format!("this is out of place, and ends the {of}: the rest is ignored"),
            from,
        );
        self.context.warn(problem);
    }

    /// Counts one more level of nesting, until `depth` is set back.
    fn descend(&mut self, at: Span) -> Result<()> {
        self.depth += 1;
        self.context.limits().check_nesting(self.depth, at)
    }
}

pub(crate) fn parse(parser: &mut Parser, source: &Source) -> Result<Vec<Chunk>> {
    let (chunks, token, span) = sequence(parser, &mut Lexer::new(source, parser.delimiters))?;
    if !matches!(token, Token::End) {
        parser.ignore_rest("template", span);
    }
    Ok(chunks)
}

/// Reads up to the end or to a part of an outer `if`, which it returns.
fn sequence<'s>(
    parser: &mut Parser,
    lexer: &mut Lexer<'s>,
) -> Result<(Vec<Chunk>, Token<'s>, Span)> {
    let mut chunks = Vec::new();
    loop {
        let (token, span) = lexer.next()?;
        let print = |(value, options)| {
            Chunk::Print(Print { value, options, indent: lexer.indent.clone(), span })
        };
        chunks.push(match token {
            Token::Text(text) => Chunk::Text(text),
            Token::Newline(text) => Chunk::Newline(text),
            Token::Action(cursor) => print(expression::action(parser, cursor)?),
            Token::Region { name, body } => print((region(parser, name, body, span)?, None)),
            Token::If(_) => conditional(parser, lexer, token, span)?,
            Token::Else | Token::EndIf | Token::ElseIf(_) | Token::End => {
                if let (Token::Else | Token::EndIf, Some(Chunk::Newline(_))) =
                    (&token, chunks.last())
                {
                    chunks.pop();
                }
                return Ok((chunks, token, span));
            }
        });
    }
}

fn conditional<'s>(
    parser: &mut Parser,
    lexer: &mut Lexer<'s>,
    mut token: Token<'s>,
    opening: Span,
) -> Result<Chunk> {
    parser.descend(opening)?;
    let mut branches = Vec::new();
    let mut otherwise = None;
    let mut span = opening;
    while let Token::If(cursor) | Token::ElseIf(cursor) = token {
        let mut branch = expression::condition(parser, cursor)?;
        (branch.body, token, span) = sequence(parser, lexer)?;
        branches.push(branch);
    }
    if let Token::Else = token {
        (*otherwise.insert(Vec::new()), token, span) = sequence(parser, lexer)?;
    }
    parser.depth -= 1;
    match token {
        Token::EndIf => Ok(Chunk::If { branches, otherwise }),
        Token::End => Err(Problem::new("this `if` has no `endif`", opening)),
        _ => Err(Problem::new("this `if` already has an `else`", span)),
    }
}

/// A region is a template of its own, which is called in its place.
fn region(parser: &mut Parser, name: &str, body: Option<Source>, span: Span) -> Result<Expression> {
    let target = if let Some(region) = name.strip_prefix("super.") {
        let enclosing = parser.owner.strip_prefix('@').and_then(|owner| owner.rsplit_once('.'));
        let value =
            format!("@{}.{region}", enclosing.map_or(&*parser.owner, |(template, _)| template));
        parser.definitions.push(Definition::SuperRegion(Located { value: value.clone(), span }));
        format!("super.{value}")
    } else {
        let full_name = format!("@{}.{name}", parser.owner);
        let is_hole = body.is_none();
        parser.descend(span)?;
        let template = parser.named(&full_name, None, &body.unwrap_or_else(Source::empty), span)?;
        parser.depth -= 1;
        parser.definitions.push(Definition::Region { template, is_hole });
        full_name
    };
    let call = Call { target: Target::Named(target), arguments: Vec::new(), span };
    Ok(Expression { kind: Kind::Include(Box::new(call)), span })
}
