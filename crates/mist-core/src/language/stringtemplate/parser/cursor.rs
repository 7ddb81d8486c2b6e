//! A cursor over a range of source text, shared by the three passes of the StringTemplate parser.

use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, SourceBuilder, Span};

/// The part `offset..end` of a source that is still to be parsed. Copy the cursor to look ahead.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'s> {
    pub source: &'s Source,
    pub offset: usize,
    pub end: usize,
}

impl<'s> Cursor<'s> {
    pub(crate) fn new(source: &'s Source) -> Self {
        Cursor { source, offset: 0, end: source.text().len() }
    }

    pub(crate) fn rest(&self) -> &'s str {
        &self.source.text()[self.offset..self.end]
    }

    pub(crate) fn span_from(&self, start: usize) -> Span {
        self.source.span(start, self.offset)
    }

    /// Returns the span of the position that the cursor has reached, for an error message.
    pub(crate) fn current_span(&self) -> Span {
        self.source.span_at(self.offset)
    }

    pub(crate) fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.offset += if found { token.len() } else { 0 };
        found
    }

    pub(crate) fn eat_while(&mut self, predicate: impl Fn(u8) -> bool) -> &'s str {
        let rest = self.rest();
        let length = rest.bytes().position(|byte| !predicate(byte)).unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    /// Consumes an ASCII identifier, which may also contain `extra` after its first character.
    pub(crate) fn eat_identifier(&mut self, extra: u8) -> Option<&'s str> {
        self.rest().starts_with(|first: char| first.is_ascii_alphabetic() || first == '_').then(
            || self.eat_while(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == extra),
        )
    }

    pub(crate) fn expected(&self, what: &str) -> Problem {
        let found =
            self.rest().chars().next().map_or("nothing".to_owned(), |next| format!("{next:?}"));
        Problem::new(format!("expected {what}, found {found}"), self.current_span())
    }

    /// Consumes text up to and including `closing`, and returns that text with its escapes
    /// resolved. The opening delimiter, of `opening_length` bytes, must be consumed already.
    /// `escape` decides what a backslash means before a given character.
    pub(crate) fn eat_delimited(
        &mut self,
        opening_length: usize,
        closing: &str,
        escape: fn(char) -> EscapeAction,
    ) -> Result<Source> {
        let start = self.offset;
        let mut builder = SourceBuilder::new(self.source, self.offset);
        loop {
            let Some(found) = self.rest().find(['\\', closing.as_bytes()[0] as char]) else {
                let span = self.source.span(start - opening_length, start);
                return Err(Problem::new(format!("this is never closed by `{closing}`"), span));
            };
            builder.copy(self.offset..self.offset + found);
            self.offset += found;
            if self.eat(closing) {
                return Ok(builder.finish());
            }
            let next = self.rest().strip_prefix('\\').and_then(|rest| rest.chars().next());
            self.offset += match next.map(|next| (escape(next), 1 + next.len_utf8())) {
                Some((EscapeAction::ReplaceWith(character), length)) => {
                    builder.replace(self.offset, character.encode_utf8(&mut [0; 4]));
                    length
                }
                Some((EscapeAction::KeepBoth, length)) => {
                    builder.copy(self.offset..self.offset + length);
                    length
                }
                Some((EscapeAction::NotAnEscape, _)) | None => {
                    builder.copy(self.offset..self.offset + 1);
                    1
                }
            };
        }
    }
}

/// What to do with a backslash and the character after it.
pub(crate) enum EscapeAction {
    /// Replace the backslash and the character after it with this character.
    ReplaceWith(char),
    /// Keep the backslash and the character for a later pass. The character has no special meaning
    /// in this pass.
    KeepBoth,
    /// Treat the backslash as ordinary text, so that the character after it keeps its meaning.
    NotAnEscape,
}
