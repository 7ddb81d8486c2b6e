//! Splitting a VeerTL template into text, placeholders, code and directives.

use super::python_scanner::{Hash, Scanner, is_name_character};
use super::syntax::{Code, Node};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, Span};

const KEYWORDS: [&str; 13] = [
    "if", "elif", "else", "end", "for", "while", "do", "break", "continue", "function", "return",
    "block", "include",
];

#[derive(Clone, Copy)]
pub(crate) struct Directive<'s> {
    pub keyword: &'s str,
    /// The rest of its line, trimmed.
    pub rest: &'s str,
    pub span: Span,
}

pub(crate) struct Lexer<'s> {
    source: &'s Source,
    rest: &'s str,
}

fn keyword_at(text: &str) -> Option<&str> {
    let word = &text[..text.find(|next| !is_name_character(next)).unwrap_or(text.len())];
    KEYWORDS.contains(&word).then_some(word)
}

impl<'s> Lexer<'s> {
    pub(crate) fn new(source: &'s Source) -> Self {
        Lexer { source, rest: source.text() }
    }

    /// Adds to `nodes` all that comes before the next directive.
    pub(crate) fn next_directive(
        &mut self,
        nodes: &mut Vec<Node>,
    ) -> Result<Option<Directive<'s>>> {
        loop {
            let is_syntax = |after: &str| {
                after.starts_with(['{', '#', '\\', '%']) || keyword_at(after).is_some()
            };
            let found = self
                .rest
                .match_indices('%')
                .map(|(at, _)| at)
                .find(|at| is_syntax(&self.rest[at + 1..]));
            self.text(found.unwrap_or(self.rest.len()), nodes);
            match self.rest.as_bytes() {
                [] => return Ok(None),
                [_, b'{', ..] => nodes.push(Node::Print(self.placeholder()?)),
                [_, b'#', ..] => _ = self.line(),
                [_, b'\\', ..] => self.rest = self.rest[2..].trim_start(),
                [_, b'%', ..] => self.suite(nodes),
                _ => {
                    let line = self.line().trim_end();
                    let keyword = keyword_at(&line[1..]).unwrap_or_default();
                    return Ok(Some(Directive {
                        keyword,
                        rest: line[1 + keyword.len()..].trim(),
                        span: self.source.span_of(line),
                    }));
                }
            }
        }
    }

    fn text(&mut self, length: usize, nodes: &mut Vec<Node>) {
        let start = self.source.offset_of(self.rest);
        nodes.extend((length > 0).then(|| Node::Text(self.source.slice(start..start + length))));
        self.rest = &self.rest[length..];
    }

    fn line(&mut self) -> &'s str {
        let end = self.rest.find('\n').unwrap_or(self.rest.len());
        let line = &self.rest[..end];
        self.rest = &self.rest[self.rest.len().min(end + 1)..];
        line
    }

    fn placeholder(&mut self) -> Result<Code> {
        let whole = self.rest;
        let inside = &self.rest[2..];
        let end = Scanner::default()
            .find(inside, Hash::Plain, |_| false)
            .filter(|&end| inside[end..].starts_with('}'));
        let end = end.ok_or_else(|| {
            Problem::new(
                "this `%{` is not closed by `}`, or a bracket or quote in it is not",
                self.source.span_of(&whole[..2]),
            )
            .help("to print a percent sign, write `%{\"%\"}`")
        })?;
        self.rest = &inside[end + 1..];
        let text = inside[..end].trim();
        let span = self.source.span_of(&whole[..end + 3]);
        if text.is_empty() {
            return Err(Problem::new("an expression is missing here", span));
        }
        Ok(Code { text: text.to_owned(), span })
    }

    /// Consecutive `%%` lines, without the first one's indentation. Blanks before them are text.
    fn suite(&mut self, nodes: &mut Vec<Node>) {
        let mut lines = Vec::new();
        let mut scanner = Scanner::default();
        let mut indent = None;
        while let Some(code) = self.rest.trim_start_matches([' ', '\t']).strip_prefix("%%") {
            self.text(self.rest.len() - code.len() - 2, nodes);
            let line = self.line();
            let blanks = line.len() - 2 - line[2..].trim_start_matches([' ', '\t']).len();
            indent = indent.or((blanks + 2 < line.len()).then_some(blanks));
            let text = &line[2 + indent.map_or(blanks, |indent| blanks.min(indent))..];
            lines.push((
                Code { text: text.to_owned(), span: self.source.span_of(line) },
                scanner.is_in_string(),
            ));
            scanner.find(text, Hash::Comment, |_| false);
        }
        nodes.push(Node::Suite(lines));
    }
}
