//! JSON, with a span on every value and numbers kept as written. `serde_json` gives neither.

use super::key_cache::Names;
use super::unusual_spaces;
use crate::data::input::{DataFile, DuplicateKeys};
use crate::data::memory_estimate::{self, Weight};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::limits::Limits;
use mist_base::span::Source;
use mist_base::value::{Map, Table, Value};
use std::borrow::Cow;
use std::ops::Range;

const WEIGHT: Weight = Weight {
    densest: 96,
    a_byte: 1,
    signs: &[(b',', 64), (b'\n', 48), (b':', 80), (b'{', 64), (b'[', 112), (b'\\', 32)],
    skeleton: memory_estimate::json,
};

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Strict,
    /// With comments and trailing commas.
    Commented,
    /// One line of a file that has a value on each.
    Line,
}

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    parse(
        &source,
        0..source.text().len(),
        Dialect::Strict,
        input.options.duplicate_keys,
        &session.limits,
        &mut Names::new(),
    )
}

pub(crate) fn read_with_comments(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    parse(
        &source,
        0..source.text().len(),
        Dialect::Commented,
        input.options.duplicate_keys,
        &session.limits,
        &mut Names::new(),
    )
}

pub(crate) fn read_lines(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    let limits = session.limits;
    let mut names = Names::new();
    let mut items = Vec::new();
    for line in source.text().split('\n').filter(|line| !line.trim().is_empty()) {
        let start = source.offset_of(line);
        let range = start..start + line.len();
        items.push(parse(
            &source,
            range,
            Dialect::Line,
            input.options.duplicate_keys,
            &limits,
            &mut names,
        )?);
    }
    Ok(Value::list(items, source.at(0)))
}

fn parse(
    source: &Source,
    range: Range<usize>,
    dialect: Dialect,
    repeats: DuplicateKeys,
    limits: &Limits,
    names: &mut Names,
) -> Result<Value> {
    let text = &source.text()[..range.end];
    let mut parser = Parser {
        source,
        text,
        bytes: text.as_bytes(),
        at: range.start,
        dialect,
        repeats,
        limits,
        names,
    };
    let value = parser.value(0)?;
    match parser.next_token() {
        None => Ok(value),
        Some(b'{' | b'[' | b'"') if dialect != Dialect::Line => {
            Err(parser.expected(parser.end()).help(
                r#"for a value on each line, set `format = "jsonl"` in the file's entry of `data`"#,
            ))
        }
        Some(_) => Err(parser.expected(parser.end())),
    }
}

struct Parser<'a> {
    source: &'a Source,
    text: &'a str,
    bytes: &'a [u8],
    at: usize,
    dialect: Dialect,
    repeats: DuplicateKeys,
    limits: &'a Limits,
    names: &'a mut Names,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<u8> {
        if self.at < self.bytes.len() { Some(self.bytes[self.at]) } else { None }
    }

    fn next_token(&mut self) -> Option<u8> {
        loop {
            match self.peek() {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.at += 1,
                Some(b'/') if self.dialect == Dialect::Commented && self.skip_comment() => {}
                next => return next,
            }
        }
    }

    /// Returns whether there is a whole comment.
    fn skip_comment(&mut self) -> bool {
        let rest = &self.text[self.at..];
        let length = match rest.as_bytes() {
            [_, b'/', ..] => Some(rest.find(['\n', '\r']).unwrap_or(rest.len())),
            [_, b'*', ..] => rest[2..].find("*/").map(|end| end + 4),
            _ => None,
        };
        self.at += length.unwrap_or(0);
        length.is_some()
    }

    fn end(&self) -> &'static str {
        if self.dialect == Dialect::Line { "the end of the line" } else { "the end of the file" }
    }

    /// Passes the comma before an item, and returns whether `closing` comes in place of the item.
    fn separator(&mut self, closing: u8) -> Result<bool> {
        if !self.eat(b',') {
            return Err(self.expected(&format!("`,` or `{}`", char::from(closing))));
        }
        Ok(matches!(self.dialect, Dialect::Commented) && self.eat(closing))
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = matches!(self.next_token(), Some(next) if next == byte);
        self.at += found as usize;
        found
    }

    fn expected(&self, what: &str) -> Problem {
        let next = self.text[self.at..].chars().next();
        let found = next.map_or(self.end().to_owned(), |next| format!("`{next}`"));
        let problem =
            Problem::new(format!("expected {what}, found {found}"), self.source.at(self.at));
        let cure = match self.dialect {
            Dialect::Strict => r#"; set `format = "jsonc"` in the file's entry of `data`"#,
            _ => "",
        };
        match next {
            Some('/') if self.dialect == Dialect::Commented => {
                problem.help("a comment is `// …`, or `/* … */` with its end")
            }
            Some('/') => problem.help(format!("JSON has no comments{cure}")),
            Some('#') => problem.help("JSON has no comments, and those of `jsonc` start with `//`"),
            Some('\'') => problem.help("JSON text stands in double quotes"),
            Some(']' | '}') if self.text[..self.at].trim_end().ends_with(',') => {
                problem.help(format!("JSON allows no comma after the last item{cure}"))
            }
            Some(blank) if unusual_spaces::name(blank).is_some() => {
                problem.help(unusual_spaces::advice(blank))
            }
            _ => problem,
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        let first = self.next_token();
        let start = self.at;
        match first {
            Some(b'"') => {
                let text = self.string()?;
                Ok(Value::string_in(self.source, &text, self.source.span(start, self.at)))
            }
            Some(b'{') => self.object(depth + 1),
            Some(b'[') => self.array(depth + 1),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ => {
                let rest = &self.text[start..];
                let word = ["true", "false", "null"].iter().find(|word| rest.starts_with(**word));
                let word = *word.ok_or_else(|| self.expected("a value"))?;
                self.at += word.len();
                let span = self.source.span(start, self.at);
                Ok(if word == "null" {
                    Value::null(span)
                } else {
                    Value::bool(word == "true", span)
                })
            }
        }
    }

    fn array(&mut self, depth: usize) -> Result<Value> {
        let span = self.source.at(self.at);
        self.limits.nest(depth, span)?;
        self.at += 1;
        let mut items = Vec::new();
        while !self.eat(b']') {
            if !items.is_empty() && self.separator(b']')? {
                break;
            }
            items.push(self.value(depth)?);
        }
        items.shrink_to_fit();
        Ok(Value::list(items, span))
    }

    fn object(&mut self, depth: usize) -> Result<Value> {
        let span = self.source.at(self.at);
        self.limits.nest(depth, span)?;
        self.at += 1;
        let mut table = Map::default();
        while !self.eat(b'}') {
            if !table.is_empty() && self.separator(b'}')? {
                break;
            }
            if self.next_token() != Some(b'"') {
                return Err(self.expected("a key in double quotes"));
            }
            let start = self.at;
            let key = self.string()?;
            let key_span = self.source.span(start, self.at);
            let earlier = table.position(&key);
            if earlier.is_some() {
                self.repeats.allow(&key, key_span)?;
            }
            if !self.eat(b':') {
                return Err(self.expected("`:`"));
            }
            let value = self.value(depth)?;
            match earlier {
                Some(position) => *table.value_at(position) = value,
                None => _ = table.push(self.names.get(&key), key_span, value),
            }
        }
        table.shrink();
        Ok(Value::table(Table::Own(table), span))
    }

    fn number(&mut self) -> Result<Value> {
        let start = self.at;
        self.at += (self.bytes[start] == b'-') as usize;
        match self.peek() {
            Some(b'0') => self.at += 1,
            _ => self.digits()?,
        }
        if let Some(b'.') = self.peek() {
            self.at += 1;
            self.digits()?;
        }
        if let Some(b'e' | b'E') = self.peek() {
            self.at += 1;
            self.at += matches!(self.peek(), Some(b'+' | b'-')) as usize;
            self.digits()?;
        }
        Ok(Value::number_in(
            self.source,
            &self.text[start..self.at],
            self.source.span(start, self.at),
        ))
    }

    fn digits(&mut self) -> Result<()> {
        let start = self.at;
        while let Some(b'0'..=b'9') = self.peek() {
            self.at += 1;
        }
        if self.at == start { Err(self.expected("a digit")) } else { Ok(()) }
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let opening = self.at;
        let mut decoded = String::new();
        loop {
            self.at += 1;
            let start = self.at;
            while let Some(b' ' | b'!' | b'#'..=b'[' | b']'..) = self.peek() {
                self.at += 1;
            }
            let plain = &self.text[start..self.at];
            match self.peek() {
                Some(b'"') => {
                    self.at += 1;
                    return Ok(if decoded.is_empty() {
                        plain.into()
                    } else {
                        (decoded + plain).into()
                    });
                }
                Some(b'\\') => {
                    decoded.push_str(plain);
                    decoded.push(self.escape()?);
                }
                None | Some(b'\n') => {
                    return Err(Problem::new(
                        "this text has no closing quote",
                        self.source.at(opening),
                    ));
                }
                Some(_) => {
                    let message = "a control character must be written as an escape, such as `\\t`";
                    return Err(Problem::new(message, self.source.at(self.at)));
                }
            }
        }
    }

    /// Stops on the escape's last byte.
    fn escape(&mut self) -> Result<char> {
        let start = self.at;
        self.at += 1;
        let character = match self.peek() {
            Some(byte @ (b'"' | b'\\' | b'/')) => Some(byte as char),
            Some(b'b') => Some('\x08'),
            Some(b'f') => Some('\x0c'),
            Some(b'n') => Some('\n'),
            Some(b'r') => Some('\r'),
            Some(b't') => Some('\t'),
            _ => utf16_escape(&self.text[start..]).map(|(character, length)| {
                self.at = start + length - 1;
                character
            }),
        };
        character.ok_or_else(|| {
            Problem::new("this is not a valid escape", self.source.span(start, start + 2))
                .help("write `\\\\` for a backslash")
        })
    }
}

/// The character and the length of the `\uXXXX`, or the surrogate pair, that `text` starts with.
pub(crate) fn utf16_escape(text: &str) -> Option<(char, usize)> {
    let unit = |offset: usize| {
        let digits = text.get(offset..offset + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
    };
    let character = char::decode_utf16([unit(0)?, unit(6).unwrap_or(0)]).next()?.ok()?;
    Some((character, 6 * character.len_utf16()))
}
