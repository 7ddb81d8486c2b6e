//! Parses an mtemplate template into its syntax tree.

use super::syntax::{Node, PathSegment, Selector, VariablePath};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, Span};

pub(crate) fn parse(source: &Source, context: &RenderContext) -> Result<Vec<Node>> {
    match (Parser { source, offset: 0, context }).parse_nodes(0)? {
        (nodes, None) => Ok(nodes),
        (_, Some((word, span))) => Err(Problem::new(format!("this `{word}` closes nothing"), span)),
    }
}

struct Parser<'a> {
    source: &'a Source,
    offset: usize,
    context: &'a RenderContext<'a>,
}

/// The text between a directive's `{{` and `}}`, and the directive's span including the braces.
type Directive<'a> = (&'a str, Span);

impl<'a> Parser<'a> {
    /// Parses nodes up to the end of the template, or up to an `else`, `endif` or `endfor`
    /// directive, which is returned too.
    fn parse_nodes(&mut self, depth: usize) -> Result<(Vec<Node>, Option<Directive<'a>>)> {
        let mut nodes = Vec::new();
        while let Some((inside, span)) = self.next_directive(&mut nodes)? {
            let trimmed = inside.trim_ascii();
            let (word, rest) = split_first_word(trimmed);
            nodes.push(match word {
                _ if word.starts_with('#') => continue,
                // A directive of nothing but opening braces is an escape that prints those braces.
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
                "if" => self.parse_if(rest, span, depth + 1)?,
                "for" => self.parse_for(rest, span, depth + 1)?,
                _ => self.parse_print(trimmed, span)?,
            });
        }
        Ok((nodes, None))
    }

    /// Returns the next directive, and adds the literal text before it to `nodes`.
    fn next_directive(&mut self, nodes: &mut Vec<Node>) -> Result<Option<Directive<'a>>> {
        let text = self.source.text();
        let opening =
            text[self.offset..].find("{{").map_or(text.len(), |found| self.offset + found);
        if opening > self.offset {
            nodes.push(Node::Text(self.source.slice(self.offset..opening)));
        }
        self.offset = opening;
        let Some(rest) = text.get(opening + 2..) else { return Ok(None) };
        let Some(length) = rest.find("}}") else {
            return Err(Problem::new(
                "this `{{` is not closed by `}}`",
                self.source.span(opening, opening + 2),
            )
            .help("to print two braces, write `{{{{}}`"));
        };
        self.offset += length + 4;
        Ok(Some((&rest[..length], self.source.span(opening, self.offset))))
    }

    fn parse_if(&mut self, condition: &str, span: Span, depth: usize) -> Result<Node> {
        self.context.limits().check_nesting(depth, span)?;
        let condition = self.parse_path(condition, span)?;
        let (then, mut closing) = self.parse_nodes(depth)?;
        let mut otherwise = Vec::new();
        if let Some(("else", _)) = closing {
            (otherwise, closing) = self.parse_nodes(depth)?;
        }
        expect_closing(closing, "if", span).map(|()| Node::If { condition, then, otherwise })
    }

    fn parse_for(&mut self, header: &str, span: Span, depth: usize) -> Result<Node> {
        self.context.limits().check_nesting(depth, span)?;
        let (variable, rest) = split_first_word(header);
        let (("in", collection), false) = (split_first_word(rest), variable.contains(['.', '[']))
        else {
            return Err(Problem::new("a loop is written `{{for name in list}}`", span));
        };
        let collection = self.parse_path(collection, span)?;
        let (body, closing) = self.parse_nodes(depth)?;
        expect_closing(closing, "for", span).map(|()| Node::For {
            variable: variable.to_owned(),
            collection,
            body,
        })
    }

    fn parse_print(&self, inside: &str, span: Span) -> Result<Node> {
        let mut parts = inside.split('|').map(str::trim_ascii);
        let path = self.parse_path(parts.next().unwrap_or_default(), span)?;
        let filters = parts.map(|name| self.context.filters.get(name, self.source.span_of(name)));
        Ok(Node::Print { path, filters: filters.collect::<Result<_>>()?, span })
    }

    fn parse_path(&self, text: &str, directive_span: Span) -> Result<VariablePath> {
        let leading_name = |rest: &str| match &rest[..rest.find(['.', '[']).unwrap_or(rest.len())] {
            "" => Err(Problem::new("a name is missing here", directive_span)),
            name => Ok(name.to_owned()),
        };
        let variable = leading_name(text)?;
        let mut segments = Vec::new();
        let mut offset = variable.len();
        while offset < text.len() {
            let rest = &text[offset..];
            let digits = rest.strip_prefix('[').and_then(|inside| Some(inside.split_once(']')?.0));
            let (length, selector) = match (
                rest.strip_prefix('.'),
                digits.and_then(|digits| Some((digits.len(), digits.parse().ok()?))),
            ) {
                (Some(rest), _) => {
                    leading_name(rest).map(|name| (name.len() + 1, Selector::Field(name)))?
                }
                (None, Some((length, index))) => (length + 2, Selector::Index(index)),
                (None, None) => {
                    return Err(Problem::new(
                        "expected `.name` or an index such as `[0]`",
                        self.source.span_of(rest),
                    ));
                }
            };
            segments.push(PathSegment { selector, offset });
            offset += length;
        }
        Ok(VariablePath {
            text: text.to_owned(),
            variable,
            segments,
            span: self.source.span_of(text),
        })
    }
}

fn split_first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find([' ', '\t', '\n']).unwrap_or(text.len()));
    (word, rest.trim_ascii_start())
}

/// Checks that the directive `found` is the `endif` or `endfor` that matches `keyword`.
fn expect_closing(found: Option<Directive>, keyword: &str, opening: Span) -> Result<()> {
    match found {
        Some((word, _)) if word.strip_prefix("end") == Some(keyword) => Ok(()),
        Some((word, span)) => {
            Err(Problem::new(format!("expected `end{keyword}`, found `{word}`"), span))
        }
        None => Err(Problem::new(format!("this `{keyword}` has no `end{keyword}`"), opening)),
    }
}
