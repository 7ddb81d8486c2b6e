//! Splitting delimited text into rows of cells. Unlike `csv-core`, it refuses a stray quote
//! rather than guess what was meant.

use crate::diagnostic::{Problem, Result};
use crate::source::{Source, Span};
use std::borrow::Cow;

pub struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub span: Span,
}

impl Cell<'_> {
    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

#[derive(Clone)]
pub struct Rows<'a> {
    pub source: &'a Source,
    pub at: usize,
    pub delimiter: u8,
}

impl<'a> Rows<'a> {
    /// The next row that is not empty.
    pub fn next(&mut self) -> Result<Option<Vec<Cell<'a>>>> {
        let bytes = self.source.text().as_bytes();
        while self.at < bytes.len() {
            let mut row = Vec::new();
            loop {
                row.push(self.cell()?);
                self.at += 1;
                if self.at > bytes.len() || bytes[self.at - 1] != self.delimiter {
                    break;
                }
            }
            if !row.iter().all(Cell::is_blank) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r'
    }

    fn after_spaces(&self, mut at: usize) -> usize {
        let bytes = self.source.text().as_bytes();
        while at < bytes.len() && bytes[at] == b' ' && self.delimiter != b' ' {
            at += 1;
        }
        at
    }

    fn cell(&mut self) -> Result<Cell<'a>> {
        let (text, start) = (self.source.text(), self.at);
        let (bytes, first) = (text.as_bytes(), self.after_spaces(start));
        if first < bytes.len() && bytes[first] == b'"' {
            match self.quoted(first) {
                // After a space, a quote that does not enclose the cell is part of its text.
                Err(_) if first > start => {}
                quoted => return quoted,
            }
        }
        let mut end = first;
        while end < bytes.len() && !self.ends_cell(bytes[end]) {
            end += 1;
        }
        self.at = end;
        Ok(Cell { text: text[start..end].into(), span: self.source.span(start, end) })
    }

    fn quoted(&mut self, opening: usize) -> Result<Cell<'a>> {
        let text = self.source.text();
        let mut end = opening + 1;
        loop {
            let Some(found) = text[end..].find('"') else {
                return Err(Problem::new("this quote is never closed", self.source.at(opening)));
            };
            end += found + 1;
            if !text[end..].starts_with('"') {
                break;
            }
            end += 1;
        }
        let next = self.after_spaces(end);
        if text.as_bytes().get(next).is_some_and(|&byte| !self.ends_cell(byte)) {
            let message = "this quoted cell has more text after its closing quote";
            return Err(Problem::new(message, self.source.span(opening, next + 1))
                .help("put the whole cell in quotes, and double each quote inside it"));
        }
        self.at = next;
        let inside = &text[opening + 1..end - 1];
        let text =
            if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() };
        Ok(Cell { text, span: self.source.span(opening, end) })
    }
}
