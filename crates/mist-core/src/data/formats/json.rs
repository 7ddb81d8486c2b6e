//! The formats `json`, `jsonc` and `jsonl`. The parser is mist's own because every value needs a
//! span and numbers must keep their digits, and `serde_json` gives neither.

use super::key_cache::KeyCache;
use super::unusual_spaces;
use crate::data::input::{DataFile, DuplicateKeys};
use crate::data::memory_estimate::{self, MemoryCost};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::limits::Limits;
use mist_base::span::Source;
use mist_base::value::{Map, Table, Value};
use std::borrow::Cow;
use std::ops::Range;

const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 96,
    per_byte: 1,
    punctuation: &[(b',', 64), (b'\n', 48), (b':', 80), (b'{', 64), (b'[', 112), (b'\\', 32)],
    strip: memory_estimate::strip_json,
};

#[derive(Clone, Copy, PartialEq)]
enum JsonDialect {
    /// Standard JSON.
    Strict,
    /// `jsonc`, which allows comments and trailing commas.
    WithComments,
    /// One line of a `jsonl` file, in standard JSON.
    Line,
}

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    read_document(input, JsonDialect::Strict, session)
}

pub(crate) fn read_with_comments(input: &DataFile, session: &mut Session) -> Result<Value> {
    read_document(input, JsonDialect::WithComments, session)
}

fn read_document(input: &DataFile, dialect: JsonDialect, session: &mut Session) -> Result<Value> {
    let source = input.read_source(&MEMORY_COST, session)?;
    let range = 0..source.text().len();
    parse(
        &source,
        range,
        dialect,
        input.options.duplicate_keys,
        &session.limits,
        &mut KeyCache::new(),
    )
}

pub(crate) fn read_lines(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.read_source(&MEMORY_COST, session)?;
    let limits = session.limits;
    let mut key_cache = KeyCache::new();
    let mut items = Vec::new();
    for line in source.text().split('\n').filter(|line| !line.trim().is_empty()) {
        let start = source.offset_of(line);
        let range = start..start + line.len();
        items.push(parse(
            &source,
            range,
            JsonDialect::Line,
            input.options.duplicate_keys,
            &limits,
            &mut key_cache,
        )?);
    }
    Ok(Value::list(items, source.span_at(0)))
}

/// Parses the one JSON value that the byte `range` of `source` holds.
fn parse(
    source: &Source,
    range: Range<usize>,
    dialect: JsonDialect,
    duplicate_keys: DuplicateKeys,
    limits: &Limits,
    key_cache: &mut KeyCache,
) -> Result<Value> {
    let text = &source.text()[..range.end];
    let mut parser = JsonParser {
        source,
        text,
        bytes: text.as_bytes(),
        offset: range.start,
        dialect,
        duplicate_keys,
        limits,
        key_cache,
    };
    let value = parser.value(0)?;
    match parser.next_token() {
        None => Ok(value),
        Some(b'{' | b'[' | b'"') if dialect != JsonDialect::Line => {
            Err(parser.expected(parser.end_name()).help(
                r#"for a value on each line, set `format = "jsonl"` in the file's entry of `data`"#,
            ))
        }
        Some(_) => Err(parser.expected(parser.end_name())),
    }
}

struct JsonParser<'a> {
    source: &'a Source,
    /// The source up to the end of the range being parsed, so that offsets are those of the file.
    text: &'a str,
    bytes: &'a [u8],
    offset: usize,
    dialect: JsonDialect,
    duplicate_keys: DuplicateKeys,
    limits: &'a Limits,
    key_cache: &'a mut KeyCache,
}

impl<'a> JsonParser<'a> {
    fn peek(&self) -> Option<u8> {
        if self.offset < self.bytes.len() { Some(self.bytes[self.offset]) } else { None }
    }

    /// Skips whitespace and allowed comments, and returns the next byte without consuming it.
    fn next_token(&mut self) -> Option<u8> {
        loop {
            match self.peek() {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.offset += 1,
                Some(b'/') if self.dialect == JsonDialect::WithComments && self.skip_comment() => {}
                next => return next,
            }
        }
    }

    /// Skips the comment at the current offset. Returns `false` if there is none or it is unclosed.
    fn skip_comment(&mut self) -> bool {
        let rest = &self.text[self.offset..];
        let length = match rest.as_bytes() {
            [_, b'/', ..] => Some(rest.find(['\n', '\r']).unwrap_or(rest.len())),
            [_, b'*', ..] => rest[2..].find("*/").map(|end| end + 4),
            _ => None,
        };
        self.offset += length.unwrap_or(0);
        length.is_some()
    }

    /// Returns what messages call the end of the input.
    fn end_name(&self) -> &'static str {
        if self.dialect == JsonDialect::Line {
            "the end of the line"
        } else {
            "the end of the file"
        }
    }

    /// Consumes the comma before an item. Returns `true` if it was an allowed trailing comma, in
    /// which case the `closing` bracket is consumed too.
    fn eat_separator(&mut self, closing: u8) -> Result<bool> {
        if !self.eat(b',') {
            return Err(self.expected(&format!("`,` or `{}`", char::from(closing))));
        }
        Ok(matches!(self.dialect, JsonDialect::WithComments) && self.eat(closing))
    }

    /// Consumes the next token if it is `byte`, and returns whether it was.
    fn eat(&mut self, byte: u8) -> bool {
        let found = matches!(self.next_token(), Some(next) if next == byte);
        self.offset += found as usize;
        found
    }

    /// Builds an "expected …, found …" error at the current offset, with help for common mistakes.
    fn expected(&self, what: &str) -> Problem {
        let next = self.text[self.offset..].chars().next();
        let found = next.map_or(self.end_name().to_owned(), |next| format!("`{next}`"));
        let problem = Problem::new(
            format!("expected {what}, found {found}"),
            self.source.span_at(self.offset),
        );
        let jsonc_hint = match self.dialect {
            JsonDialect::Strict => r#"; set `format = "jsonc"` in the file's entry of `data`"#,
            _ => "",
        };
        match next {
            Some('/') if self.dialect == JsonDialect::WithComments => {
                problem.help("a comment is `// …`, or `/* … */`, which must be closed")
            }
            Some('/') => problem.help(format!("JSON has no comments{jsonc_hint}")),
            Some('#') => problem.help("JSON has no comments, and those of `jsonc` start with `//`"),
            Some('\'') => problem.help("a JSON string needs double quotes"),
            Some(']' | '}') if self.text[..self.offset].trim_end().ends_with(',') => {
                problem.help(format!("JSON allows no comma after the last item{jsonc_hint}"))
            }
            Some(space) if unusual_spaces::name(space).is_some() => {
                problem.help(unusual_spaces::help(space))
            }
            _ => problem,
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        let first = self.next_token();
        let start = self.offset;
        match first {
            Some(b'"') => {
                let text = self.string()?;
                Ok(Value::string_from_source(
                    self.source,
                    &text,
                    self.source.span(start, self.offset),
                ))
            }
            Some(b'{') => self.object(depth + 1),
            Some(b'[') => self.array(depth + 1),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ => {
                let rest = &self.text[start..];
                let word = ["true", "false", "null"].iter().find(|word| rest.starts_with(**word));
                let word = *word.ok_or_else(|| self.expected("a value"))?;
                self.offset += word.len();
                let span = self.source.span(start, self.offset);
                Ok(if word == "null" {
                    Value::null(span)
                } else {
                    Value::bool(word == "true", span)
                })
            }
        }
    }

    fn array(&mut self, depth: usize) -> Result<Value> {
        let span = self.source.span_at(self.offset);
        self.limits.check_nesting(depth, span)?;
        self.offset += 1;
        let mut items = Vec::new();
        while !self.eat(b']') {
            if !items.is_empty() && self.eat_separator(b']')? {
                break;
            }
            items.push(self.value(depth)?);
        }
        items.shrink_to_fit();
        Ok(Value::list(items, span))
    }

    fn object(&mut self, depth: usize) -> Result<Value> {
        let span = self.source.span_at(self.offset);
        self.limits.check_nesting(depth, span)?;
        self.offset += 1;
        let mut table = Map::default();
        while !self.eat(b'}') {
            if !table.is_empty() && self.eat_separator(b'}')? {
                break;
            }
            if self.next_token() != Some(b'"') {
                return Err(self.expected("a key in double quotes"));
            }
            let start = self.offset;
            let key = self.string()?;
            let key_span = self.source.span(start, self.offset);
            let earlier = table.index_of(&key);
            if earlier.is_some() {
                self.duplicate_keys.check(&key, key_span)?;
            }
            if !self.eat(b':') {
                return Err(self.expected("`:`"));
            }
            let value = self.value(depth)?;
            match earlier {
                Some(index) => *table.value_mut(index) = value,
                None => _ = table.push(self.key_cache.intern(&key), key_span, value),
            }
        }
        table.shrink_to_fit();
        Ok(Value::table(Table::Owned(table), span))
    }

    fn number(&mut self) -> Result<Value> {
        let start = self.offset;
        self.offset += (self.bytes[start] == b'-') as usize;
        match self.peek() {
            Some(b'0') => self.offset += 1,
            _ => self.digits()?,
        }
        if let Some(b'.') = self.peek() {
            self.offset += 1;
            self.digits()?;
        }
        if let Some(b'e' | b'E') = self.peek() {
            self.offset += 1;
            self.offset += matches!(self.peek(), Some(b'+' | b'-')) as usize;
            self.digits()?;
        }
        Ok(Value::number_from_source(
            self.source,
            &self.text[start..self.offset],
            self.source.span(start, self.offset),
        ))
    }

    fn digits(&mut self) -> Result<()> {
        let start = self.offset;
        while let Some(b'0'..=b'9') = self.peek() {
            self.offset += 1;
        }
        if self.offset == start { Err(self.expected("a digit")) } else { Ok(()) }
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let opening = self.offset;
        let mut decoded = String::new();
        loop {
            self.offset += 1;
            let start = self.offset;
            while let Some(b' ' | b'!' | b'#'..=b'[' | b']'..) = self.peek() {
                self.offset += 1;
            }
            let plain = &self.text[start..self.offset];
            match self.peek() {
                Some(b'"') => {
                    self.offset += 1;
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
                        "this string has no closing quote",
                        self.source.span_at(opening),
                    ));
                }
                Some(_) => {
                    let message = "a control character must be written as an escape, such as `\\t`";
                    return Err(Problem::new(message, self.source.span_at(self.offset)));
                }
            }
        }
    }

    /// Decodes the escape sequence at the current offset, and leaves the offset on its last byte.
    fn escape(&mut self) -> Result<char> {
        let start = self.offset;
        self.offset += 1;
        let character = match self.peek() {
            Some(byte @ (b'"' | b'\\' | b'/')) => Some(byte as char),
            Some(b'b') => Some('\x08'),
            Some(b'f') => Some('\x0c'),
            Some(b'n') => Some('\n'),
            Some(b'r') => Some('\r'),
            Some(b't') => Some('\t'),
            _ => decode_utf16_escape(&self.text[start..]).map(|(character, length)| {
                self.offset = start + length - 1;
                character
            }),
        };
        character.ok_or_else(|| {
            Problem::new("this is not a valid escape", self.source.span(start, start + 2))
                .help("write `\\\\` for a backslash")
        })
    }
}

/// Decodes the `\uXXXX` escape or surrogate pair at the start of `text`. Returns the character and
/// the number of bytes that it was written with.
pub(crate) fn decode_utf16_escape(text: &str) -> Option<(char, usize)> {
    let unit = |offset: usize| {
        let digits = text.get(offset..offset + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
    };
    let character = char::decode_utf16([unit(0)?, unit(6).unwrap_or(0)]).next()?.ok()?;
    Some((character, 6 * character.len_utf16()))
}
