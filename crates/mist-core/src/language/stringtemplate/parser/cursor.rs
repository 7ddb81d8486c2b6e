//! A position in a text, for the parsers of group files and expressions.

use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, SourceBuilder, Span};

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'s> {
    pub source: &'s Source,
    pub at: usize,
    pub end: usize,
}

impl<'s> Cursor<'s> {
    pub(crate) fn new(source: &'s Source) -> Self {
        Cursor { source, at: 0, end: source.text().len() }
    }

    pub(crate) fn rest(&self) -> &'s str {
        &self.source.text()[self.at..self.end]
    }

    pub(crate) fn span_from(&self, start: usize) -> Span {
        self.source.span(start, self.at)
    }

    pub(crate) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    pub(crate) fn eat_while(&mut self, accepts: impl Fn(u8) -> bool) -> &'s str {
        let rest = self.rest();
        let length = rest.bytes().position(|byte| !accepts(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// A name, which after its first letter may also hold `extra`.
    pub(crate) fn name(&mut self, extra: u8) -> Option<&'s str> {
        self.rest().starts_with(|first: char| first.is_ascii_alphabetic() || first == '_').then(
            || self.eat_while(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == extra),
        )
    }

    pub(crate) fn expected(&self, what: &str) -> Problem {
        let found =
            self.rest().chars().next().map_or("nothing".to_owned(), |next| format!("{next:?}"));
        Problem::new(format!("expected {what}, found {found}"), self.source.span_at(self.at))
    }

    /// Reads up to `closing` and past it; the opening of length `opening` is behind the cursor.
    /// `escape` gets what follows a backslash, and gives the replacement for both.
    pub(crate) fn delimited(
        &mut self,
        opening: usize,
        closing: &str,
        escape: fn(char) -> Escape,
    ) -> Result<Source> {
        let start = self.at;
        let mut builder = SourceBuilder::new(self.source, self.at);
        loop {
            let Some(found) = self.rest().find(['\\', closing.as_bytes()[0] as char]) else {
                let span = self.source.span(start - opening, start);
                return Err(Problem::new(format!("this is never closed by `{closing}`"), span));
            };
            builder.copy(self.at..self.at + found);
            self.at += found;
            if self.eat(closing) {
                return Ok(builder.finish());
            }
            let next = self.rest().strip_prefix('\\').and_then(|rest| rest.chars().next());
            self.at += match next.map(|next| (escape(next), 1 + next.len_utf8())) {
                Some((Escape::Means(character), length)) => {
                    builder.replace(self.at, character.encode_utf8(&mut [0; 4]));
                    length
                }
                Some((Escape::Stays, length)) => {
                    builder.copy(self.at..self.at + length);
                    length
                }
                Some((Escape::None, _)) | None => {
                    builder.copy(self.at..self.at + 1);
                    1
                }
            };
        }
    }
}

/// What a backslash does to the character after it.
pub(crate) enum Escape {
    Means(char),
    /// Both are kept for a later pass, and the character has no meaning in this one.
    Stays,
    None,
}
