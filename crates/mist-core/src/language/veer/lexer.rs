//! Splits a VeerTL template into text, placeholders, `%%` lines and directives.

use super::python_scanner::{Comments, PythonScanner, is_identifier_character};
use super::syntax::{Node, PythonCode, SuiteLine};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, Span};

const KEYWORDS: [&str; 13] = [
    "if", "elif", "else", "end", "for", "while", "do", "break", "continue", "function", "return",
    "block", "include",
];

/// A `%` with a keyword and the rest of its line, such as `%if ready`.
#[derive(Clone, Copy)]
pub(crate) struct Directive<'s> {
    pub keyword: &'s str,
    /// The trimmed text between the directive's keyword and the end of its line.
    pub argument: &'s str,
    pub span: Span,
}

pub(crate) struct Lexer<'s> {
    source: &'s Source,
    rest: &'s str,
}

fn leading_keyword(text: &str) -> Option<&str> {
    let word = &text[..text.find(|next| !is_identifier_character(next)).unwrap_or(text.len())];
    KEYWORDS.contains(&word).then_some(word)
}

impl<'s> Lexer<'s> {
    pub(crate) fn new(source: &'s Source) -> Self {
        Lexer { source, rest: source.text() }
    }

    /// Returns the next directive, and adds the text, placeholders and `%%` lines before it to
    /// `nodes`.
    pub(crate) fn next_directive(
        &mut self,
        nodes: &mut Vec<Node>,
    ) -> Result<Option<Directive<'s>>> {
        loop {
            let is_syntax = |after: &str| {
                after.starts_with(['{', '#', '\\', '%']) || leading_keyword(after).is_some()
            };
            let found = self
                .rest
                .match_indices('%')
                .map(|(offset, _)| offset)
                .find(|offset| is_syntax(&self.rest[offset + 1..]));
            self.lex_text(found.unwrap_or(self.rest.len()), nodes);
            match self.rest.as_bytes() {
                [] => return Ok(None),
                [_, b'{', ..] => nodes.push(Node::Print(self.lex_placeholder()?)),
                [_, b'#', ..] => _ = self.eat_line(),
                [_, b'\\', ..] => self.rest = self.rest[2..].trim_start(),
                [_, b'%', ..] => self.lex_suite(nodes),
                _ => {
                    let line = self.eat_line().trim_end();
                    let keyword = leading_keyword(&line[1..]).unwrap_or_default();
                    return Ok(Some(Directive {
                        keyword,
                        argument: line[1 + keyword.len()..].trim(),
                        span: self.source.span_of(line),
                    }));
                }
            }
        }
    }

    /// Consumes the next `length` bytes, and adds them to `nodes` as literal text.
    fn lex_text(&mut self, length: usize, nodes: &mut Vec<Node>) {
        let start = self.source.offset_of(self.rest);
        nodes.extend((length > 0).then(|| Node::Text(self.source.slice(start..start + length))));
        self.rest = &self.rest[length..];
    }

    /// Consumes the rest of the line and its newline, and returns the line without the newline.
    fn eat_line(&mut self) -> &'s str {
        let end = self.rest.find('\n').unwrap_or(self.rest.len());
        let line = &self.rest[..end];
        self.rest = &self.rest[self.rest.len().min(end + 1)..];
        line
    }

    fn lex_placeholder(&mut self) -> Result<PythonCode> {
        let whole = self.rest;
        let inside = &self.rest[2..];
        let end = PythonScanner::default()
            .scan(inside, Comments::NotRecognized, |_| false)
            .filter(|&end| inside[end..].starts_with('}'));
        let end = end.ok_or_else(|| {
            Problem::new(
                "this `%{` is not closed by `}`, or a bracket or quote in it is not closed",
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
        Ok(PythonCode { text: text.to_owned(), span })
    }

    /// Reads consecutive `%%` lines as one suite, and removes the first line's indentation from
    /// all of them. Whitespace before a `%%` is literal text.
    fn lex_suite(&mut self, nodes: &mut Vec<Node>) {
        let mut lines = Vec::new();
        let mut scanner = PythonScanner::default();
        let mut first_indent = None;
        while let Some(code) = self.rest.trim_start_matches([' ', '\t']).strip_prefix("%%") {
            self.lex_text(self.rest.len() - code.len() - 2, nodes);
            let line = self.eat_line();
            let indent = line.len() - 2 - line[2..].trim_start_matches([' ', '\t']).len();
            first_indent = first_indent.or((indent + 2 < line.len()).then_some(indent));
            let text = &line[2 + first_indent.map_or(indent, |first| indent.min(first))..];
            lines.push(SuiteLine {
                code: PythonCode { text: text.to_owned(), span: self.source.span_of(line) },
                starts_in_string: scanner.is_in_string(),
            });
            scanner.scan(text, Comments::Recognized, |_| false);
        }
        nodes.push(Node::Suite(lines));
    }
}
