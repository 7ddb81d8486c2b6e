//! From a C++2Any template's text to its syntax tree.

use super::syntax::{Form, Layout, Node, Section, Variable};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, Span};

const OPEN: &str = "{{{";
const CLOSE: &str = "}}}";
const BLANKS: [char; 2] = [' ', '\t'];

pub(crate) fn parse(source: &Source, context: &RenderContext) -> Result<Vec<Node>> {
    let mut parser =
        Parser { source, text: source.text(), at: 0, depth: 0, comment_lines: 0, context };
    let nodes = parser.sequence(CLOSE)?;
    if parser.rest().is_empty() {
        return Ok(nodes);
    }
    Err(Problem::new(
        "this `}}}` closes no section",
        source.span(parser.at, parser.at + CLOSE.len()),
    )
    .help("to print three braces, write `}}$}`"))
}

struct Parser<'a> {
    source: &'a Source,
    text: &'a str,
    at: usize,
    depth: usize,
    /// How many whole lines comments have taken so far.
    comment_lines: usize,
    context: &'a RenderContext<'a>,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn skip(&mut self, characters: &[char]) {
        self.at = self.text.len() - self.rest().trim_start_matches(characters).len();
    }

    fn name(&mut self) -> &'a str {
        let rest = self.rest();
        let length =
            rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn descend(&mut self, at: Span) -> Result<()> {
        self.depth += 1;
        self.context.limits().check_nesting(self.depth, at)
    }

    /// Where the line starts, if only blanks stand before `offset` on it.
    fn line_start(&self, offset: usize) -> Option<usize> {
        let before = self.text[..offset].trim_end_matches(BLANKS);
        (before.is_empty() || before.ends_with('\n')).then_some(before.len())
    }

    /// Skips the rest of the line if it holds at most blanks and a comment.
    fn finish_line(&mut self) -> bool {
        let rest = self.rest().trim_start_matches(BLANKS);
        let is_done = rest.is_empty() || rest.starts_with('\n') || rest.starts_with("$/");
        if is_done {
            self.at = rest
                .find('\n')
                .map_or(self.text.len(), |end| self.source.offset_of(rest) + end + 1);
        }
        is_done
    }

    /// Takes back the blanks from `line_start` on, for a line that vanishes.
    fn drop_indentation(&self, nodes: &mut [Node], line_start: usize, offset: usize) {
        if let Some(Node::Text(text)) = nodes.last_mut() {
            *text = text.slice(0..text.text().len().saturating_sub(offset - line_start));
        }
    }

    /// Reads up to `closing` or the end.
    fn sequence(&mut self, closing: &str) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        let first = closing.chars().next().unwrap_or('}');
        loop {
            let start = self.at;
            // In a longer run of braces, the last three open the section.
            let opens = |rest: &str| rest.starts_with(OPEN) && !rest[1..].starts_with(OPEN);
            let marks =
                self.rest().match_indices(['$', '{', first]).map(|(offset, _)| start + offset);
            let is_syntax = |&at: &usize| {
                self.text[at..].starts_with('$')
                    || self.text[at..].starts_with(closing)
                    || opens(&self.text[at..])
            };
            self.at = marks.into_iter().find(is_syntax).unwrap_or(self.text.len());
            if self.at > start {
                nodes.push(Node::Text(self.source.slice(start..self.at)));
            }
            if self.rest().starts_with("$/") {
                self.comment(&mut nodes);
            } else if self.rest().starts_with('$') {
                nodes.push(self.expansion()?);
            } else if self.rest().starts_with(OPEN) {
                let section = self.section(&mut nodes)?;
                nodes.push(Node::Section(section));
            } else {
                return Ok(nodes);
            }
        }
    }

    fn comment(&mut self, nodes: &mut [Node]) {
        match self.line_start(self.at) {
            Some(line_start) => {
                self.drop_indentation(nodes, line_start, self.at);
                self.comment_lines += usize::from(self.finish_line());
            }
            None => self.at += self.rest().find('\n').unwrap_or(self.rest().len()),
        }
    }

    /// The nodes up to `closing`, which must come, for what was opened at `opening`.
    fn enclosed(&mut self, closing: &str, opening: Span) -> Result<Vec<Node>> {
        let nodes = self.sequence(closing)?;
        if self.eat(closing) {
            Ok(nodes)
        } else {
            Err(Problem::new(format!("this is never closed by `{closing}`"), opening))
        }
    }

    fn expansion(&mut self) -> Result<Node> {
        let start = self.at;
        self.at += 1;
        if self.eat("$") || self.eat("}") {
            return Ok(Node::Text(self.source.slice(start + 1..self.at)));
        } else if self.eat(",") {
            return Ok(Node::Comma(self.source.slice(start + 1..self.at)));
        }
        let closing = [("{", "}"), ("(", ")")].into_iter().find(|(opening, _)| self.eat(opening));
        let name = self.name().to_owned();
        let span = self.source.span(start, self.at);
        let mut variable =
            Variable { name, computed: Vec::new(), filters: Vec::new(), form: None, span };
        if let Some((_, closing)) = closing {
            self.descend(span)?;
            self.braced(&mut variable, closing)?;
            self.depth -= 1;
        }
        if variable.name.is_empty() && variable.computed.is_empty() {
            return Err(Problem::new("a variable's name must follow `$`", span)
                .help("to print a dollar sign, write `$$`"));
        }
        Ok(Node::Variable(Variable { span: self.source.span(start, self.at), ..variable }))
    }

    fn braced(&mut self, variable: &mut Variable, closing: &str) -> Result<()> {
        while self.rest().starts_with('$') {
            variable.computed.push(self.expansion()?);
            let start = self.at;
            let name = self.name();
            variable.computed.push(Node::Text(self.source.slice(start..start + name.len())));
        }
        while self.eat("|") {
            let name = self.name();
            variable.filters.push(self.context.filters.get(name, self.source.span_of(name))?);
        }
        let forms = [("+", Form::IfSet), ("-", Form::Default), ("!", Form::IfUnset)];
        match forms.into_iter().find(|(sign, _)| self.eat(sign)) {
            Some((_, form)) => variable.form = Some((form, self.enclosed(closing, variable.span)?)),
            None if self.eat(closing) => {}
            None => {
                return Err(Problem::new(
                    format!("expected `{closing}`, `+`, `-`, `!` or `|`"),
                    self.source.span_at(self.at),
                ));
            }
        }
        Ok(())
    }

    /// `before` are the nodes that lead up to it.
    fn section(&mut self, before: &mut [Node]) -> Result<Section> {
        let start = self.at;
        let mut section = self.header()?;
        let line_start = self.line_start(start).filter(|_| self.finish_line());
        let body_start = self.at;
        let comment_lines = self.comment_lines;
        match line_start {
            Some(line_start) => self.drop_indentation(before, line_start, start),
            None => self.skip(&[' ', '\t', '\n']),
        }
        section.body = self.enclosed(CLOSE, section.span)?;
        self.depth -= 1;
        if line_start.is_none() {
            return Ok(section);
        }
        let closing = self.at - CLOSE.len();
        let Some(line_start) = self.line_start(closing).filter(|_| self.finish_line()) else {
            return Err(Problem::new(
                "a block's `}}}` must stand alone on its line",
                self.source.span(closing, self.at),
            )
            .help("for an inline section, start its body on the line of its `{{{`"));
        };
        self.drop_indentation(&mut section.body, line_start, closing);
        let comments = self.comment_lines - comment_lines;
        let has_several_lines =
            self.text[body_start..line_start].matches('\n').nth(comments + 1).is_some();
        Ok(Section { layout: Layout::Block { has_several_lines }, ..section })
    }

    fn header(&mut self) -> Result<Section> {
        let start = self.at;
        self.at += OPEN.len();
        self.skip(&BLANKS);
        let name = self.name().to_owned();
        let span = self.source.span(start, self.at);
        if name.is_empty() {
            return Err(Problem::new("a section's name must follow `{{{`", span));
        }
        self.descend(span)?;
        let quantifier =
            ["+", "?", "!", "*"].into_iter().find(|sign| self.eat(sign)).unwrap_or("+");
        let is_optional = "?*".contains(quantifier);
        let may_repeat = "+*".contains(quantifier);
        let mut separator = None;
        let mut alternative = None;
        loop {
            self.skip(&BLANKS);
            let at = self.source.span(self.at, self.at + 2);
            let (parameter, is_allowed, complaint) = match self.rest().as_bytes() {
                [b'{', b'+', ..] => (
                    &mut separator,
                    may_repeat,
                    "a separator needs a section that may repeat: `+` or `*`",
                ),
                [b'{', b'0', ..] => (
                    &mut alternative,
                    is_optional,
                    "an alternative needs an optional section: `?` or `*`",
                ),
                _ => break,
            };
            if !is_allowed || parameter.is_some() {
                return Err(Problem::new(
                    if is_allowed { "this parameter is given twice" } else { complaint },
                    at,
                ));
            }
            self.at += 2;
            *parameter = Some(self.enclosed("}", at)?);
        }
        let stray =
            self.rest().strip_prefix('{').and_then(|inside| inside.split_once(['{', '}', '\n']));
        if stray.is_some_and(|(inside, after)| {
            self.rest()[1 + inside.len()..].starts_with('}') && after.starts_with('\n')
        }) && self.line_start(start).is_some()
        {
            return Err(Problem::new(
                "a section's parameters are `{+…}` and `{0…}`",
                self.source.span_at(self.at),
            ));
        }
        let alternative = alternative.unwrap_or_default();
        Ok(Section {
            name,
            is_optional,
            may_repeat,
            separator,
            alternative,
            layout: Layout::Inline,
            body: Vec::new(),
            span,
        })
    }
}
