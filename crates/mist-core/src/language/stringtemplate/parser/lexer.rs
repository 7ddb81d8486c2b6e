//! Splits the body of a StringTemplate template into text, newlines and tags.

use super::cursor::Cursor;
use crate::data::formats::decode_utf16_escape;
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Source, SourceBuilder, Span};

/// A token of a template's body. A token with a cursor holds an expression that is not parsed yet.
pub(crate) enum TemplateToken<'s> {
    Text(Source),
    Newline(Source),
    Expression(Cursor<'s>),
    If(Cursor<'s>),
    ElseIf(Cursor<'s>),
    Else,
    EndIf,
    /// A region. `<@name>…<@end>` has a body, and `<@name()>` has none.
    Region {
        name: &'s str,
        body: Option<Source>,
    },
    End,
}

pub(crate) struct TemplateLexer<'s> {
    cursor: Cursor<'s>,
    open_delimiter: char,
    close_delimiter: char,
    /// The offset at which the current line starts. An escaped newline does not start a new line.
    line_start: usize,
    /// The whitespace before the first tag of the current line. It indents every expression until
    /// the line ends, or until the line's literal text contains a space or tab.
    pub indent: Option<Source>,
}

impl<'s> TemplateLexer<'s> {
    pub(crate) fn new(source: &'s Source, [open, close]: [u8; 2]) -> Self {
        TemplateLexer {
            cursor: Cursor::new(source),
            open_delimiter: open as char,
            close_delimiter: close as char,
            line_start: 0,
            indent: None,
        }
    }

    pub(crate) fn next_token(&mut self) -> Result<(TemplateToken<'s>, Span)> {
        loop {
            let start = self.cursor.offset;
            let token = match self.cursor.rest().chars().next() {
                None => Some(TemplateToken::End),
                Some('\n') => {
                    self.eat_newline();
                    self.indent = None;
                    Some(TemplateToken::Newline(self.cursor.source.slice(start..start + 1)))
                }
                Some(first) if first == self.open_delimiter => self.lex_tag()?,
                Some(_) => self.lex_text(),
            };
            if let Some(token) = token {
                return Ok((token, self.cursor.span_from(start)));
            }
        }
    }

    fn eat_newline(&mut self) -> bool {
        let found = self.cursor.eat("\n");
        if found {
            self.line_start = self.cursor.offset;
        }
        found
    }

    fn skip_spaces_and_tabs(&mut self) {
        self.cursor.eat_while(|byte| byte == b' ' || byte == b'\t');
    }

    /// Reads literal text up to the next tag or newline. Whitespace between the start of a line and
    /// a tag gives no token, and is stored as that line's indentation instead.
    fn lex_text(&mut self) -> Option<TemplateToken<'s>> {
        let source = self.cursor.source;
        let start = self.cursor.offset;
        let open = self.open_delimiter as u8;
        self.skip_spaces_and_tabs();
        if start == self.line_start && self.cursor.rest().starts_with(self.open_delimiter) {
            self.indent = Some(source.slice(start..self.cursor.offset));
            return None;
        }
        self.cursor.offset = start;
        let mut builder = SourceBuilder::new(source, start);
        loop {
            let run_start = self.cursor.offset;
            if self
                .cursor
                .eat_while(|byte| byte != b'\\' && byte != b'\n' && byte != open)
                .contains([' ', '\t'])
            {
                self.indent = None;
            }
            builder.copy(run_start..self.cursor.offset);
            let backslash = self.cursor.offset;
            if !self.cursor.eat("\\") {
                return Some(TemplateToken::Text(builder.finish()));
            }
            let next = self.cursor.rest().chars().next();
            self.cursor.offset += next.map_or(0, char::len_utf8);
            let is_escape = next.is_some_and(|next| {
                next == '\\' || next == self.open_delimiter || next == self.close_delimiter
            });
            builder.copy(backslash + usize::from(is_escape)..self.cursor.offset);
        }
    }

    fn eat_close_delimiter(&mut self) -> bool {
        self.cursor.eat(self.close_delimiter.encode_utf8(&mut [0; 4]))
    }

    fn expect_close_delimiter(&mut self) -> Result<()> {
        if self.eat_close_delimiter() {
            Ok(())
        } else {
            Err(self.cursor.expected(&format!("`{}`", self.close_delimiter)))
        }
    }

    /// Consumes `word` and the closing delimiter, if the tag contains nothing but `word`.
    fn eat_whole_tag(&mut self, word: &str) -> bool {
        let found = self
            .cursor
            .rest()
            .strip_prefix(word)
            .is_some_and(|rest| rest.starts_with(self.close_delimiter));
        found && self.cursor.eat(word) && self.eat_close_delimiter()
    }

    fn unclosed_error(&self, start: usize, closing: &str) -> Problem {
        Problem::new(
            format!("this `{}` is never closed by `{closing}`", self.open_delimiter),
            self.cursor.source.span_at(start),
        )
        .help(format!("to print it as text, write `\\{}`", self.open_delimiter))
    }

    /// Reads the tag at the cursor. A comment or a line continuation `<\\>` gives no token.
    fn lex_tag(&mut self) -> Result<Option<TemplateToken<'s>>> {
        let start = self.cursor.offset;
        let starts_line = start == self.line_start;
        self.cursor.offset += 1;
        let (token, skips_next_newline) = if self.eat_whole_tag("\\\\") {
            self.skip_spaces_and_tabs();
            if !self.eat_newline() {
                return Err(self.cursor.expected("the end of the line"));
            }
            self.skip_spaces_and_tabs();
            (None, false)
        } else if self.cursor.rest().starts_with('\\') {
            (Some(self.lex_escapes()?), false)
        } else if self.cursor.eat("!") {
            let closing = format!("!{}", self.close_delimiter);
            self.cursor.offset += self
                .cursor
                .rest()
                .find(&closing)
                .ok_or_else(|| self.unclosed_error(start, &closing))?
                + 2;
            (None, starts_line)
        } else if self.eat_whole_tag("else") {
            (Some(TemplateToken::Else), true)
        } else if self.eat_whole_tag("endif") {
            (Some(TemplateToken::EndIf), starts_line)
        } else if let Some(condition) = self.lex_condition("if", start)? {
            (Some(TemplateToken::If(condition)), true)
        } else if let Some(condition) = self.lex_condition("elseif", start)? {
            (Some(TemplateToken::ElseIf(condition)), true)
        } else if self.cursor.eat("@") {
            (Some(self.lex_region(start)?), false)
        } else {
            let length =
                expression_length(self.cursor.rest().as_bytes(), self.close_delimiter as u8);
            let end = self.cursor.offset
                + length
                    .ok_or_else(|| self.unclosed_error(start, &self.close_delimiter.to_string()))?;
            let expression = Cursor { end, ..self.cursor };
            self.cursor.offset = end + 1;
            (Some(TemplateToken::Expression(expression)), false)
        };
        if skips_next_newline {
            self.eat_newline();
        }
        Ok(token)
    }

    /// Reads a tag that consists of character escapes, such as `<\n\t>`, as literal text.
    fn lex_escapes(&mut self) -> Result<TemplateToken<'s>> {
        let mut builder = SourceBuilder::new(self.cursor.source, self.cursor.offset);
        while !self.eat_close_delimiter() {
            let escape = match self.cursor.rest().as_bytes() {
                [b'\\', b'n', ..] => Some(('\n', 2)),
                [b'\\', b'r', ..] => Some(('\r', 2)),
                [b'\\', b't', ..] => Some(('\t', 2)),
                [b'\\', b' ', ..] => Some((' ', 2)),
                _ => decode_utf16_escape(self.cursor.rest()),
            };
            let (character, length) = escape
                .ok_or_else(|| self.cursor.expected(r"`\n`, `\r`, `\t`, `\ ` or `\uXXXX`"))?;
            builder.replace(self.cursor.offset, character.encode_utf8(&mut [0; 4]));
            self.cursor.offset += length;
        }
        Ok(TemplateToken::Text(builder.finish()))
    }

    /// Reads the rest of a tag of the form `<keyword(condition)>`, and returns a cursor over the
    /// condition. Returns `None` if the tag has another form.
    fn lex_condition(&mut self, keyword: &str, start: usize) -> Result<Option<Cursor<'s>>> {
        let after =
            self.cursor.rest().strip_prefix(keyword).map(|rest| rest.trim_start_matches(' '));
        let Some(parenthesized) = after.filter(|rest| rest.starts_with('(')) else {
            return Ok(None);
        };
        let length = bracketed_length(parenthesized.as_bytes(), b'(', b')')
            .ok_or_else(|| self.unclosed_error(start, ")"))?;
        let opening = self.cursor.source.offset_of(parenthesized);
        self.cursor.offset = opening + length;
        self.expect_close_delimiter()?;
        Ok(Some(Cursor { offset: opening + 1, end: opening + length - 1, ..self.cursor }))
    }

    fn lex_region(&mut self, start: usize) -> Result<TemplateToken<'s>> {
        let name =
            self.cursor.eat_while(|byte| byte.is_ascii_alphanumeric() || b"_./".contains(&byte));
        if name.is_empty() {
            return Err(self.cursor.expected("a region's name"));
        } else if self.cursor.eat("()") {
            return self
                .expect_close_delimiter()
                .map(|()| TemplateToken::Region { name, body: None });
        }
        self.expect_close_delimiter()?;
        let opening = self.cursor.span_from(start);
        let closing = format!("{}@end{}", self.open_delimiter, self.close_delimiter);
        self.eat_newline();
        let Some(length) = self.cursor.rest().find(&closing) else {
            return Err(Problem::new(
                format!("the region `{name}` is never closed by `{closing}`"),
                opening,
            ));
        };
        let body = self.cursor.source.slice(self.cursor.offset..self.cursor.offset + length);
        self.cursor.offset += length + closing.len();
        if body.text().ends_with('\n') {
            self.eat_newline();
        }
        Ok(TemplateToken::Region { name, body: Some(body.without_final_newline()) })
    }
}

/// Returns the length of `text` from its first byte, which is the bracket `open`, up to and
/// including the matching `close`. Returns `None` if the bracket is never closed.
pub(crate) fn bracketed_length(text: &[u8], open: u8, close: u8) -> Option<usize> {
    let mut offset = 0;
    let mut depth = 0;
    loop {
        match *text.get(offset)? {
            b'\\' => offset += 1,
            byte if byte == open => depth += 1,
            byte if byte == close && depth == 1 => return Some(offset + 1),
            byte if byte == close => depth -= 1,
            b'{' => offset += bracketed_length(&text[offset..], b'{', b'}')? - 1,
            _ => {}
        }
        offset += 1;
    }
}

/// Returns the length of the expression at the start of `text`, up to the delimiter `close`. As in
/// StringTemplate 3.2.1, a quoted string hides that delimiter only directly after `=` or `+`.
fn expression_length(text: &[u8], close: u8) -> Option<usize> {
    let mut offset = 0;
    loop {
        offset += match text.get(offset..)? {
            [] => return None,
            [byte, ..] if *byte == close => return Some(offset),
            [b'\\', ..] => 2,
            rest @ [b'{', ..] => bracketed_length(rest, b'{', b'}')?,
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
