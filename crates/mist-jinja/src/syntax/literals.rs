//! The values of numbers and quoted texts.

use super::Parser;
use super::tokens::TokenKind;
use crate::value::{Integer, JinjaValue};
use mist_base::diagnostic::{Problem, Result};
use std::str::Chars;

impl Parser<'_> {
    pub(super) fn number_literal(&mut self) -> Result<JinjaValue> {
        let token = self.advance();
        let literal = self.text_of(token);
        let error = |why: &str| Problem::new(format!("`{literal}` {why}"), self.span_of(token));
        let digits = literal.replace('_', "").to_ascii_lowercase();
        let (radix, digits) = match digits.split_at_checked(2) {
            Some(("0x", rest)) => (16, rest),
            Some(("0o", rest)) => (8, rest),
            Some(("0b", rest)) => (2, rest),
            _ => (10, digits.as_str()),
        };
        if literal.ends_with('_') || digits.is_empty() {
            return Err(error("is not a number"));
        }
        if digits.chars().all(|digit| digit.is_digit(radix)) {
            let magnitude = u128::from_str_radix(digits, radix);
            let magnitude = magnitude.map_err(|_| error("does not fit 128 bits"))?;
            return Ok(JinjaValue::integer(Integer::unsigned(magnitude)));
        }
        let float = digits.parse().ok().filter(|_| radix == 10);
        float.map(JinjaValue::float).ok_or_else(|| error("is not a number"))
    }

    /// Parses a string literal. Adjacent literals are concatenated.
    pub(super) fn string_literal(&mut self) -> Result<JinjaValue> {
        let mut text = String::new();
        while self.token().kind == TokenKind::String {
            let token = self.advance();
            let inside = &self.source.text()[token.start + 1..token.end - 1];
            let mut rest = inside.chars();
            while let Some(character) = rest.next() {
                let start = token.end - 2 - rest.as_str().len();
                if character != '\\' {
                    text.push(character);
                } else if self.push_escape(&mut rest, &mut text).is_none() {
                    let at = self.source.span(start, start + 2);
                    let problem = Problem::new("this escape is not valid", at);
                    return Err(problem.help("for a backslash, write two"));
                }
            }
        }
        Ok(JinjaValue::string(text))
    }

    /// Reads the rest of an escape sequence after its backslash, and appends its meaning to `text`.
    /// Returns `None` if the sequence is invalid.
    fn push_escape(&self, rest: &mut Chars, text: &mut String) -> Option<()> {
        let letter = rest.next()?;
        let character = match letter {
            '"' | '\'' | '\\' => letter,
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'b' => '\u{8}',
            'f' => '\u{c}',
            'x' => char::from_u32(read_hex(rest, 2)?)?,
            'u' => read_utf16_escape(rest)?,
            '0'..='7' => read_octal_escape(letter, rest)?,
            '/' if !self.is_jinja2 => '/',
            'a' if self.is_jinja2 => '\u{7}',
            'v' if self.is_jinja2 => '\u{b}',
            'U' if self.is_jinja2 => char::from_u32(read_hex(rest, 8)?)?,
            'N' if self.is_jinja2 => return None,
            '\n' if self.is_jinja2 => return Some(()),
            _ => {
                text.push('\\');
                letter
            }
        };
        text.push(character);
        Some(())
    }
}

fn read_hex(rest: &mut Chars, length: usize) -> Option<u32> {
    let mut number = 0;
    for _ in 0..length {
        number = number * 16 + rest.next()?.to_digit(16)?;
    }
    Some(number)
}

/// Reads the digits of a `\u` escape, and a second escape if the first is half of a surrogate pair.
fn read_utf16_escape(rest: &mut Chars) -> Option<char> {
    let first = read_hex(rest, 4)?;
    if let Some(character) = char::from_u32(first) {
        return Some(character);
    }
    *rest = rest.as_str().strip_prefix("\\u")?.chars();
    char::decode_utf16([first as u16, read_hex(rest, 4)? as u16]).next()?.ok()
}

fn read_octal_escape(first: char, rest: &mut Chars) -> Option<char> {
    let mut number = first.to_digit(8)?;
    for _ in 0..2 {
        let Some(digit) = rest.clone().next().and_then(|digit| digit.to_digit(8)) else { break };
        number = number * 8 + digit;
        rest.next();
    }
    char::from_u32(number)
}
