//! Splitting a template into text, newlines and tags.

use super::cursor::Cursor;
use crate::data::formats::decode_utf16_escape;
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, SourceBuilder, Span};

pub(crate) enum Token<'s> {
    Text(Source),
    Newline(Source),
    Action(Cursor<'s>),
    If(Cursor<'s>),
    ElseIf(Cursor<'s>),
    Else,
    EndIf,
    /// `<@name()>` has no body.
    Region {
        name: &'s str,
        body: Option<Source>,
    },
    End,
}

pub(crate) struct Lexer<'s> {
    cursor: Cursor<'s>,
    open: char,
    close: char,
    /// Where the current line starts. An escaped newline starts none.
    line_start: usize,
    /// The blanks that began the line. They hold until its end, or a blank in its text.
    pub indent: Option<Source>,
}

impl<'s> Lexer<'s> {
    pub(crate) fn new(source: &'s Source, [open, close]: [u8; 2]) -> Self {
        Lexer {
            cursor: Cursor::new(source),
            open: open as char,
            close: close as char,
            line_start: 0,
            indent: None,
        }
    }

    pub(crate) fn next(&mut self) -> Result<(Token<'s>, Span)> {
        loop {
            let start = self.cursor.at;
            let token = match self.cursor.rest().chars().next() {
                None => Some(Token::End),
                Some('\n') => {
                    self.skip_newline();
                    self.indent = None;
                    Some(Token::Newline(self.cursor.source.slice(start..start + 1)))
                }
                Some(first) if first == self.open => self.tag()?,
                Some(_) => self.text(),
            };
            if let Some(token) = token {
                return Ok((token, self.cursor.span_from(start)));
            }
        }
    }

    fn skip_newline(&mut self) -> bool {
        let found = self.cursor.eat("\n");
        if found {
            self.line_start = self.cursor.at;
        }
        found
    }

    fn blanks(&mut self) {
        self.cursor.eat_while(|byte| byte == b' ' || byte == b'\t');
    }

    fn text(&mut self) -> Option<Token<'s>> {
        let source = self.cursor.source;
        let start = self.cursor.at;
        let open = self.open as u8;
        self.blanks();
        if start == self.line_start && self.cursor.rest().starts_with(self.open) {
            self.indent = Some(source.slice(start..self.cursor.at));
            return None;
        }
        self.cursor.at = start;
        let mut builder = SourceBuilder::new(source, start);
        loop {
            let from = self.cursor.at;
            if self
                .cursor
                .eat_while(|byte| byte != b'\\' && byte != b'\n' && byte != open)
                .contains([' ', '\t'])
            {
                self.indent = None;
            }
            builder.copy(from..self.cursor.at);
            let backslash = self.cursor.at;
            if !self.cursor.eat("\\") {
                return Some(Token::Text(builder.finish()));
            }
            let next = self.cursor.rest().chars().next();
            self.cursor.at += next.map_or(0, char::len_utf8);
            let is_escape =
                next.is_some_and(|next| next == '\\' || next == self.open || next == self.close);
            builder.copy(backslash + usize::from(is_escape)..self.cursor.at);
        }
    }

    fn eat_close(&mut self) -> bool {
        self.cursor.eat(self.close.encode_utf8(&mut [0; 4]))
    }

    fn expect_close(&mut self) -> Result<()> {
        if self.eat_close() {
            Ok(())
        } else {
            Err(self.cursor.expected(&format!("`{}`", self.close)))
        }
    }

    /// Eats `word` if the tag holds nothing else.
    fn is_only(&mut self, word: &str) -> bool {
        let found =
            self.cursor.rest().strip_prefix(word).is_some_and(|rest| rest.starts_with(self.close));
        found && self.cursor.eat(word) && self.eat_close()
    }

    fn unclosed(&self, start: usize, closing: &str) -> Problem {
        Problem::new(
            format!("this `{}` is never closed by `{closing}`", self.open),
            self.cursor.source.span_at(start),
        )
        .help(format!("to print it as text, write `\\{}`", self.open))
    }

    fn tag(&mut self) -> Result<Option<Token<'s>>> {
        let start = self.cursor.at;
        let starts_line = start == self.line_start;
        self.cursor.at += 1;
        let (token, takes_newline) = if self.is_only("\\\\") {
            self.blanks();
            if !self.skip_newline() {
                return Err(self.cursor.expected("the end of the line"));
            }
            self.blanks();
            (None, false)
        } else if self.cursor.rest().starts_with('\\') {
            (Some(self.escapes()?), false)
        } else if self.cursor.eat("!") {
            let closing = format!("!{}", self.close);
            self.cursor.at +=
                self.cursor.rest().find(&closing).ok_or_else(|| self.unclosed(start, &closing))?
                    + 2;
            (None, starts_line)
        } else if self.is_only("else") {
            (Some(Token::Else), true)
        } else if self.is_only("endif") {
            (Some(Token::EndIf), starts_line)
        } else if let Some(condition) = self.condition("if", start)? {
            (Some(Token::If(condition)), true)
        } else if let Some(condition) = self.condition("elseif", start)? {
            (Some(Token::ElseIf(condition)), true)
        } else if self.cursor.eat("@") {
            (Some(self.region(start)?), false)
        } else {
            let length = action_length(self.cursor.rest().as_bytes(), self.close as u8);
            let end = self.cursor.at
                + length.ok_or_else(|| self.unclosed(start, &self.close.to_string()))?;
            let action = Cursor { end, ..self.cursor };
            self.cursor.at = end + 1;
            (Some(Token::Action(action)), false)
        };
        if takes_newline {
            self.skip_newline();
        }
        Ok(token)
    }

    /// `<\n\t>` and the like.
    fn escapes(&mut self) -> Result<Token<'s>> {
        let mut builder = SourceBuilder::new(self.cursor.source, self.cursor.at);
        while !self.eat_close() {
            let escape = match self.cursor.rest().as_bytes() {
                [b'\\', b'n', ..] => Some(('\n', 2)),
                [b'\\', b'r', ..] => Some(('\r', 2)),
                [b'\\', b't', ..] => Some(('\t', 2)),
                [b'\\', b' ', ..] => Some((' ', 2)),
                _ => decode_utf16_escape(self.cursor.rest()),
            };
            let (character, length) = escape
                .ok_or_else(|| self.cursor.expected(r"`\n`, `\r`, `\t`, `\ ` or `\uXXXX`"))?;
            builder.replace(self.cursor.at, character.encode_utf8(&mut [0; 4]));
            self.cursor.at += length;
        }
        Ok(Token::Text(builder.finish()))
    }

    fn condition(&mut self, keyword: &str, start: usize) -> Result<Option<Cursor<'s>>> {
        let after =
            self.cursor.rest().strip_prefix(keyword).map(|rest| rest.trim_start_matches(' '));
        let Some(bracketed) = after.filter(|rest| rest.starts_with('(')) else { return Ok(None) };
        let length = nested_length(bracketed.as_bytes(), b'(', b')')
            .ok_or_else(|| self.unclosed(start, ")"))?;
        let at = self.cursor.source.offset_of(bracketed);
        self.cursor.at = at + length;
        self.expect_close()?;
        Ok(Some(Cursor { at: at + 1, end: at + length - 1, ..self.cursor }))
    }

    fn region(&mut self, start: usize) -> Result<Token<'s>> {
        let name =
            self.cursor.eat_while(|byte| byte.is_ascii_alphanumeric() || b"_./".contains(&byte));
        if name.is_empty() {
            return Err(self.cursor.expected("a region's name"));
        } else if self.cursor.eat("()") {
            return self.expect_close().map(|()| Token::Region { name, body: None });
        }
        self.expect_close()?;
        let opening = self.cursor.span_from(start);
        let closing = format!("{}@end{}", self.open, self.close);
        self.skip_newline();
        let Some(length) = self.cursor.rest().find(&closing) else {
            return Err(Problem::new(
                format!("the region `{name}` is never closed by `{closing}`"),
                opening,
            ));
        };
        let body = self.cursor.source.slice(self.cursor.at..self.cursor.at + length);
        self.cursor.at += length + closing.len();
        if body.text().ends_with('\n') {
            self.skip_newline();
        }
        Ok(Token::Region { name, body: Some(body.without_final_newline()) })
    }
}

/// The length of what the bracket at the start of `text` encloses, both brackets included.
pub(crate) fn nested_length(text: &[u8], open: u8, close: u8) -> Option<usize> {
    let mut at = 0;
    let mut depth = 0;
    loop {
        match *text.get(at)? {
            b'\\' => at += 1,
            byte if byte == open => depth += 1,
            byte if byte == close && depth == 1 => return Some(at + 1),
            byte if byte == close => depth -= 1,
            b'{' => at += nested_length(&text[at..], b'{', b'}')? - 1,
            _ => {}
        }
        at += 1;
    }
}

/// As in the reference, quotes hide the closing delimiter only directly after `=` or `+`.
fn action_length(text: &[u8], close: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += match text.get(at..)? {
            [] => return None,
            [byte, ..] if *byte == close => return Some(at),
            [b'\\', ..] => 2,
            rest @ [b'{', ..] => nested_length(rest, b'{', b'}')?,
            [b'=' | b'+', b'"', inside @ ..] => {
                let mut length = 0;
                while *inside.get(length)? != b'"' {
                    length += 1 + usize::from(inside[length] == b'\\');
                }
                length + 3
            }
            _ => 1,
        };
    }
}
