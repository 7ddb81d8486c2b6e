//! The values of numbers and quoted texts.

use super::Parser;
use super::tokens::TokenKind;
use crate::value::{Value, Whole};
use mist_base::diagnostic::{Problem, Result};
use std::str::Chars;

impl Parser<'_> {
    pub(super) fn number(&mut self) -> Result<Value> {
        let token = self.advance();
        let spelled = self.text_of(token);
        let refuse = |why: &str| Problem::new(format!("`{spelled}` {why}"), self.span_of(token));
        let digits = spelled.replace('_', "").to_ascii_lowercase();
        let (radix, digits) = match digits.split_at_checked(2) {
            Some(("0x", rest)) => (16, rest),
            Some(("0o", rest)) => (8, rest),
            Some(("0b", rest)) => (2, rest),
            _ => (10, digits.as_str()),
        };
        if spelled.ends_with('_') || digits.is_empty() {
            return Err(refuse("is not a number"));
        }
        if digits.chars().all(|digit| digit.is_digit(radix)) {
            let size = u128::from_str_radix(digits, radix);
            let size = size.map_err(|_| refuse("does not fit 128 bits"))?;
            return Ok(Value::whole(Whole::unsigned(size)));
        }
        let fraction = digits.parse().ok().filter(|_| radix == 10);
        fraction.map(Value::float).ok_or_else(|| refuse("is not a number"))
    }

    /// Texts that follow each other are one.
    pub(super) fn quoted(&mut self) -> Result<Value> {
        let mut text = String::new();
        while self.token().kind == TokenKind::Text {
            let token = self.advance();
            let inside = &self.source.text()[token.start + 1..token.end - 1];
            let mut rest = inside.chars();
            while let Some(character) = rest.next() {
                let start = token.end - 2 - rest.as_str().len();
                if character != '\\' {
                    text.push(character);
                } else if self.escape(&mut rest, &mut text).is_none() {
                    let at = self.source.span(start, start + 2);
                    let problem = Problem::new("this escape is not valid", at);
                    return Err(problem.help("for a backslash, write two"));
                }
            }
        }
        Ok(Value::string(text))
    }

    /// Adds what the escape means whose backslash has been read.
    fn escape(&self, rest: &mut Chars, text: &mut String) -> Option<()> {
        let letter = rest.next()?;
        let character = match letter {
            '"' | '\'' | '\\' => letter,
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'b' => '\u{8}',
            'f' => '\u{c}',
            'x' => char::from_u32(hex(rest, 2)?)?,
            'u' => utf16(rest)?,
            '0'..='7' => octal(letter, rest)?,
            '/' if !self.is_jinja2 => '/',
            'a' if self.is_jinja2 => '\u{7}',
            'v' if self.is_jinja2 => '\u{b}',
            'U' if self.is_jinja2 => char::from_u32(hex(rest, 8)?)?,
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

fn hex(rest: &mut Chars, length: usize) -> Option<u32> {
    let mut number = 0;
    for _ in 0..length {
        number = number * 16 + rest.next()?.to_digit(16)?;
    }
    Some(number)
}

fn utf16(rest: &mut Chars) -> Option<char> {
    let first = hex(rest, 4)?;
    if let Some(character) = char::from_u32(first) {
        return Some(character);
    }
    *rest = rest.as_str().strip_prefix("\\u")?.chars();
    char::decode_utf16([first as u16, hex(rest, 4)? as u16]).next()?.ok()
}

fn octal(first: char, rest: &mut Chars) -> Option<char> {
    let mut number = first.to_digit(8)?;
    for _ in 0..2 {
        let Some(digit) = rest.clone().next().and_then(|digit| digit.to_digit(8)) else { break };
        number = number * 8 + digit;
        rest.next();
    }
    char::from_u32(number)
}
