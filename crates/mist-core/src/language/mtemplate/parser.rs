//! From an mtemplate template's text to its syntax tree.

use super::syntax::{Node, Reference, Selector, Step};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, Span};

pub(crate) fn parse(source: &Source, context: &RenderContext) -> Result<Vec<Node>> {
    match (Parser { source, at: 0, context }).sequence(0)? {
        (nodes, None) => Ok(nodes),
        (_, Some((word, span))) => Err(Problem::new(format!("this `{word}` closes nothing"), span)),
    }
}

struct Parser<'a> {
    source: &'a Source,
    at: usize,
    context: &'a RenderContext<'a>,
}

/// What is between the braces, and the span of the whole.
type Directive<'a> = (&'a str, Span);

impl<'a> Parser<'a> {
    /// Reads up to an `else`, `endif` or `endfor`, which it returns, or to the end.
    fn sequence(&mut self, depth: usize) -> Result<(Vec<Node>, Option<Directive<'a>>)> {
        let mut nodes = Vec::new();
        while let Some((inside, span)) = self.next_directive(&mut nodes)? {
            let trimmed = inside.trim_ascii();
            let (word, rest) = first_word(trimmed);
            nodes.push(match word {
                _ if word.starts_with('#') => continue,
                _ if !inside.is_empty() && inside.bytes().all(|byte| byte == b'{') => {
                    let start = self.source.offset_of(inside);
                    Node::Text(self.source.slice(start..start + inside.len()))
                }
                "else" | "endif" | "endfor" if rest.is_empty() => {
                    return Ok((nodes, Some((word, span))));
                }
                "else" | "endif" | "endfor" => {
                    return Err(Problem::new(format!("nothing may follow `{word}`"), span));
                }
                "if" => self.conditional(rest, span, depth + 1)?,
                "for" => self.repetition(rest, span, depth + 1)?,
                _ => self.print(trimmed, span)?,
            });
        }
        Ok((nodes, None))
    }

    /// Adds the text before the next directive to `nodes`.
    fn next_directive(&mut self, nodes: &mut Vec<Node>) -> Result<Option<Directive<'a>>> {
        let text = self.source.text();
        let opening = text[self.at..].find("{{").map_or(text.len(), |found| self.at + found);
        if opening > self.at {
            nodes.push(Node::Text(self.source.slice(self.at..opening)));
        }
        self.at = opening;
        let Some(rest) = text.get(opening + 2..) else { return Ok(None) };
        let Some(length) = rest.find("}}") else {
            return Err(Problem::new(
                "this `{{` is not closed by `}}`",
                self.source.span(opening, opening + 2),
            )
            .help("to print two braces, write `{{{{}}`"));
        };
        self.at += length + 4;
        Ok(Some((&rest[..length], self.source.span(opening, self.at))))
    }

    fn conditional(&mut self, condition: &str, span: Span, depth: usize) -> Result<Node> {
        self.context.limits().check_nesting(depth, span)?;
        let condition = self.reference(condition, span)?;
        let (then, mut closing) = self.sequence(depth)?;
        let mut otherwise = Vec::new();
        if let Some(("else", _)) = closing {
            (otherwise, closing) = self.sequence(depth)?;
        }
        expect_closing(closing, "if", span).map(|()| Node::If { condition, then, otherwise })
    }

    fn repetition(&mut self, header: &str, span: Span, depth: usize) -> Result<Node> {
        self.context.limits().check_nesting(depth, span)?;
        let (variable, rest) = first_word(header);
        let (("in", collection), false) = (first_word(rest), variable.contains(['.', '['])) else {
            return Err(Problem::new("a loop is written `{{for name in list}}`", span));
        };
        let collection = self.reference(collection, span)?;
        let (body, closing) = self.sequence(depth)?;
        expect_closing(closing, "for", span).map(|()| Node::For {
            variable: variable.to_owned(),
            collection,
            body,
        })
    }

    fn print(&self, inside: &str, span: Span) -> Result<Node> {
        let mut parts = inside.split('|').map(str::trim_ascii);
        let reference = self.reference(parts.next().unwrap_or_default(), span)?;
        let filters = parts.map(|name| self.context.filters.get(name, self.source.span_of(name)));
        Ok(Node::Print { reference, filters: filters.collect::<Result<_>>()?, span })
    }

    fn reference(&self, text: &str, directive: Span) -> Result<Reference> {
        let field = |rest: &str| match &rest[..rest.find(['.', '[']).unwrap_or(rest.len())] {
            "" => Err(Problem::new("a name is missing here", directive)),
            name => Ok(name.to_owned()),
        };
        let name = field(text)?;
        let mut steps = Vec::new();
        let mut after = name.len();
        while after < text.len() {
            let rest = &text[after..];
            let digits = rest.strip_prefix('[').and_then(|inside| Some(inside.split_once(']')?.0));
            let (length, selector) = match (
                rest.strip_prefix('.'),
                digits.and_then(|digits| Some((digits.len(), digits.parse().ok()?))),
            ) {
                (Some(rest), _) => {
                    field(rest).map(|name| (name.len() + 1, Selector::Field(name)))?
                }
                (None, Some((length, index))) => (length + 2, Selector::Index(index)),
                (None, None) => {
                    return Err(Problem::new(
                        "expected `.name` or an index such as `[0]`",
                        self.source.span_of(rest),
                    ));
                }
            };
            steps.push(Step { selector, after });
            after += length;
        }
        Ok(Reference { text: text.to_owned(), name, steps, span: self.source.span_of(text) })
    }
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find([' ', '\t', '\n']).unwrap_or(text.len()));
    (word, rest.trim_ascii_start())
}

fn expect_closing(found: Option<Directive>, keyword: &str, opening: Span) -> Result<()> {
    match found {
        Some((word, _)) if word.strip_prefix("end") == Some(keyword) => Ok(()),
        Some((word, span)) => {
            Err(Problem::new(format!("expected `end{keyword}`, found `{word}`"), span))
        }
        None => Err(Problem::new(format!("this `{keyword}` has no `end{keyword}`"), opening)),
    }
}
