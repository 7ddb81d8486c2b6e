//! From a template's tokens to its chunks.

use super::lexer::{Lexer, Token};
use super::{Parser, expression};
use crate::language::stringtemplate::syntax::{
    Call, Chunk, Definition, Expression, Kind, Print, Target,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Located, Source, Span};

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
