//! TOML's lines, keys, arrays and inline tables. Slice patterns keep it quick without optimisation.

use super::tables::{Brackets, Key, ROOT, Tables};
use super::{date, number, strings};
use crate::data::Repeats;
use crate::data::names::Names;
use crate::diagnostic::{Limits, Problem, Result, Source, Span};
use crate::value::Value;

const QUOTE_THE_KEY: &str =
    "a key with more than ASCII letters, digits, `_` and `-` goes in quotes";

#[derive(Clone, Copy)]
enum Within {
    Line,
    Braces,
}

pub(super) struct Reader<'a> {
    source: &'a Source,
    text: &'a str,
    /// What is still to be read.
    rest: &'a [u8],
    limits: &'a Limits,
    tables: Tables<'a>,
    names: Names,
    /// The parts of the dotted key that is being read, but for the last.
    parents: Vec<Key>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(source: &'a Source, repeats: Repeats, limits: &'a Limits) -> Self {
        let text = source.text();
        Reader {
            source,
            text,
            rest: text.strip_prefix('\u{feff}').unwrap_or(text).as_bytes(),
            limits,
            tables: Tables::new(source.at(0), repeats, limits),
            names: Names::new(),
            parents: Vec::new(),
        }
    }

    pub(super) fn document(mut self) -> Result<Value> {
        let mut section = ROOT;
        loop {
            self.skip_gap()?;
            match self.rest {
                [] => return Ok(self.tables.finish(ROOT)),
                [b'[', b'[', rest @ ..] => section = self.header(rest, Brackets::Double)?,
                [b'[', rest @ ..] => section = self.header(rest, Brackets::Single)?,
                _ => self.assignment(section, Within::Line)?,
            }
            self.skip_blanks();
            if !ends_line(self.rest) && !matches!(self.rest, [b'#', ..]) {
                return Err(self.expected("the end of the line"));
            }
        }
    }

    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn span_from(&self, start: usize) -> Span {
        self.source.span(start, self.offset())
    }

    fn expected(&self, what: &str) -> Problem {
        Problem::new(format!("expected {what}"), self.source.at(self.offset()))
    }

    fn skip_blanks(&mut self) {
        while let [b' ' | b'\t', rest @ ..] = self.rest {
            self.rest = rest;
        }
    }

    /// Passes over blanks, line ends and comments.
    fn skip_gap(&mut self) -> Result<()> {
        loop {
            match self.rest {
                [b' ' | b'\t' | b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => self.rest = rest,
                [b'#', ..] => self.skip_comment()?,
                _ => return Ok(()),
            }
        }
    }

    fn skip_comment(&mut self) -> Result<()> {
        while let [b'\t' | b' '..=b'~' | 0x80.., rest @ ..] = self.rest {
            self.rest = rest;
        }
        if ends_line(self.rest) {
            return Ok(());
        }
        let place = self.source.at(self.offset());
        Err(Problem::new("a comment cannot hold a control character", place))
    }

    /// `inside` follows the opening brackets. The result is the table that they open.
    fn header(&mut self, inside: &'a [u8], brackets: Brackets) -> Result<usize> {
        self.rest = inside;
        let last = self.dotted_key()?;
        self.rest = match (brackets, self.rest) {
            (Brackets::Double, [b']', b']', rest @ ..]) | (Brackets::Single, [b']', rest @ ..]) => {
                rest
            }
            (Brackets::Double, _) => return Err(self.expected("`]]`")),
            (Brackets::Single, _) => return Err(self.expected("`]`")),
        };
        self.tables.header(&mut self.parents, last, brackets)
    }

    /// Within braces, Cargo lets lines end on either side of the `=`.
    fn assignment(&mut self, table: usize, within: Within) -> Result<()> {
        let key = self.dotted_key()?;
        if let Within::Braces = within {
            self.skip_gap()?;
        }
        let [b'=', rest @ ..] = self.rest else {
            return Err(self.expected("`=` after the key").help(QUOTE_THE_KEY));
        };
        self.rest = rest;
        match within {
            Within::Braces => self.skip_gap()?,
            Within::Line => self.skip_blanks(),
        }
        let table = self.tables.dotted(table, &mut self.parents)?;
        let value = self.value(self.tables.depth(table))?;
        self.tables.insert(table, key, value)
    }

    /// Gives the last part, and takes the blanks around each.
    fn dotted_key(&mut self) -> Result<Key> {
        loop {
            self.skip_blanks();
            let key = self.key()?;
            self.skip_blanks();
            let [b'.', rest @ ..] = self.rest else { return Ok(key) };
            self.rest = rest;
            self.parents.push(key);
        }
    }

    fn key(&mut self) -> Result<Key> {
        let start = self.offset();
        let name = match self.rest {
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => {
                return Err(self.expected("a key, which cannot have three quotes"));
            }
            [b'"' | b'\'', ..] => self.string()?.as_str().into(),
            mut rest => {
                while let [b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'-', tail @ ..] = rest
                {
                    rest = tail;
                }
                self.rest = rest;
                let end = self.offset();
                if end == start {
                    return Err(self.expected("a key").help(QUOTE_THE_KEY));
                }
                self.names.get(&self.text[start..end])
            }
        };
        Ok(Key { name, span: self.span_from(start) })
    }

    /// `depth` is that of the table or array that holds it.
    fn value(&mut self, depth: usize) -> Result<Value> {
        match self.rest {
            [b'"' | b'\'', ..] => self.text_value(),
            [b'[', ..] => self.array(depth + 1),
            [b'{', ..] => self.inline_table(depth + 1),
            _ => self.bare_value(),
        }
    }

    fn string(&mut self) -> Result<String> {
        let (text, end) = strings::read(self.source, self.offset())?;
        self.rest = &self.text.as_bytes()[end..];
        Ok(text)
    }

    fn text_value(&mut self) -> Result<Value> {
        let start = self.offset();
        if let Some(after) = strings::after_plain(self.rest) {
            self.rest = after;
            let inside = &self.text[start + 1..self.offset() - 1];
            return Ok(Value::text_in(self.source, inside, self.span_from(start)));
        }
        let text = self.string()?;
        Ok(Value::text(&text, self.span_from(start)))
    }

    fn bare_value(&mut self) -> Result<Value> {
        let start = self.offset();
        if let [b'1'..=b'9', ..] = self.rest {
            let mut rest = self.rest;
            while let [b'0'..=b'9', tail @ ..] = rest {
                rest = tail;
            }
            self.rest = rest;
            if ends_word(rest) {
                return Ok(Value::number_in(
                    self.source,
                    &self.text[start..self.offset()],
                    self.span_from(start),
                ));
            }
        }
        self.skip_word();
        // A space may stand between a date and its time.
        if date::is_meant(&self.text[start..self.offset()])
            && matches!(self.rest, [b' ', b'0'..=b'9', ..])
        {
            self.rest = &self.rest[1..];
            self.skip_word();
        }
        let span = self.span_from(start);
        match &self.text[start..self.offset()] {
            "" => Err(self.expected("a value")),
            "true" => Ok(Value::bool(true, span)),
            "false" => Ok(Value::bool(false, span)),
            word if date::is_meant(word) => date::read(word, span),
            word => number::read(word, span),
        }
    }

    fn skip_word(&mut self) {
        while !ends_word(self.rest) {
            self.rest = &self.rest[1..];
        }
    }

    /// Takes the bracket that opens a level, and gives its place.
    fn open(&mut self, depth: usize) -> Result<Span> {
        let start = self.offset();
        self.rest = &self.rest[1..];
        let span = self.span_from(start);
        self.limits.nest(depth, span)?;
        Ok(span)
    }

    /// Whether an item follows. If not, this takes the `closer`.
    fn has_item(&mut self, closer: u8, opening: Span) -> Result<bool> {
        self.skip_gap()?;
        match self.rest {
            [] => {
                Err(Problem::new(format!("this has no closing `{}`", char::from(closer)), opening))
            }
            [next, rest @ ..] if *next == closer => {
                self.rest = rest;
                Ok(false)
            }
            _ => Ok(true),
        }
    }

    fn end_item(&mut self, closer: u8, opening: Span) -> Result<()> {
        self.skip_gap()?;
        match self.rest {
            [b',', rest @ ..] => self.rest = rest,
            [next, ..] if *next != closer => {
                let problem = self.expected(&format!("`,` or `{}`", char::from(closer)));
                return Err(problem.note("it opens here", opening));
            }
            _ => {}
        }
        Ok(())
    }

    fn array(&mut self, depth: usize) -> Result<Value> {
        let span = self.open(depth)?;
        let mut items = Vec::new();
        while self.has_item(b']', span)? {
            items.push(self.value(depth)?);
            self.end_item(b']', span)?;
        }
        Ok(Value::list(items, span))
    }

    fn inline_table(&mut self, depth: usize) -> Result<Value> {
        let span = self.open(depth)?;
        let table = self.tables.inline(span, depth);
        while self.has_item(b'}', span)? {
            self.assignment(table, Within::Braces)?;
            self.end_item(b'}', span)?;
        }
        Ok(self.tables.finish(table))
    }
}

fn ends_line(rest: &[u8]) -> bool {
    matches!(rest, [] | [b'\n', ..] | [b'\r', b'\n', ..])
}

fn ends_word(rest: &[u8]) -> bool {
    matches!(rest, [] | [b' ' | b'\t' | b'\n' | b'\r' | b',' | b']' | b'}' | b'#', ..])
}
