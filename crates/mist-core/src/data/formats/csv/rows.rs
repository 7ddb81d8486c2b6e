//! Splitting delimited text into rows of cells. Unlike `csv-core`, it refuses a stray quote
//! rather than guess what was meant.

use crate::data::formats::tabular::{Cell, Row, SAMPLED_ROWS};
use crate::data::input::{Delimiter, FormatOptions};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Source;

#[derive(Clone)]
pub(crate) struct Rows<'a> {
    source: &'a Source,
    /// The source's, without a final Ctrl-Z.
    text: &'a str,
    options: &'a FormatOptions,
    pub at: usize,
    pub delimiter: Delimiter,
    /// The delimiter's UTF-8; empty for white space.
    separator: String,
    /// By byte: whether a cell may end there.
    stops: [bool; 256],
}

impl<'a> Rows<'a> {
    pub(crate) fn new(
        source: &'a Source,
        at: usize,
        delimiter: Delimiter,
        options: &'a FormatOptions,
    ) -> Self {
        let text = crate::data::formats::plain::without_end_mark(source.text());
        let mut stops = [false; 256];
        let mut stop_at = |sign: &str| {
            if let Some(&first) = sign.as_bytes().first() {
                stops[usize::from(first)] = true;
            }
        };
        stop_at("\n");
        stop_at("\r");
        let mut separator = String::new();
        match delimiter {
            Delimiter::Character(character) => separator.push(character),
            Delimiter::Whitespace => {
                stop_at(" ");
                stop_at("\t");
            }
        }
        stop_at(&separator);
        if options.trailing_comments {
            for mark in options.comments() {
                stop_at(mark);
            }
        }
        Rows { source, text, options, at, delimiter, separator, stops }
    }

    /// The first rows, up to any that cannot be read.
    pub(crate) fn sample(&self) -> Vec<Row<'a>> {
        let mut rows = self.clone();
        let mut sample = Vec::new();
        while sample.len() < SAMPLED_ROWS {
            let Ok(Some(row)) = rows.next_filled() else { break };
            sample.push(row);
        }
        sample
    }

    /// The next row with text in it.
    pub(crate) fn next_filled(&mut self) -> Result<Option<Row<'a>>> {
        loop {
            match self.next()? {
                Some(row) if row.iter().all(Cell::is_blank) => {}
                other => return Ok(other),
            }
        }
    }

    /// The next row with text or quotes in it.
    pub(crate) fn next(&mut self) -> Result<Option<Row<'a>>> {
        while self.at < self.text.len() {
            let is_comment = self.options.comments.is_some()
                && self
                    .options
                    .starts_with_comment(self.rest().trim_start_matches([' ', '\t']).as_bytes());
            let row = if is_comment { Vec::new() } else { self.row()? };
            self.at += self.rest().find(['\n', '\r']).unwrap_or(self.rest().len());
            self.at = self.text.len().min(self.at + 1);
            if row.iter().any(|cell| cell.is_quoted || !cell.is_blank()) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Stops at the line's end, or at a trailing comment.
    fn row(&mut self) -> Result<Row<'a>> {
        let mut row = Vec::new();
        if self.delimiter == Delimiter::Whitespace {
            self.at = self.after_blanks(self.at);
            while !self.ends_row(self.at) {
                row.push(self.plain(self.at));
                self.at = self.after_blanks(self.at);
            }
            return Ok(row);
        }
        loop {
            row.push(self.cell()?);
            if self.ends_row(self.at) {
                break;
            }
            self.at += self.separator.len();
        }
        // Blanks before a comment go with it, even those that are delimiters.
        if self.starts_comment(self.at) && self.separator.trim().is_empty() {
            while row.last().is_some_and(|cell| !cell.is_quoted && cell.is_blank()) {
                row.pop();
            }
        }
        Ok(row)
    }

    fn starts_comment(&self, at: usize) -> bool {
        self.options.trailing_comments
            && self.options.starts_with_comment(&self.text.as_bytes()[at..])
    }

    fn ends_row(&self, at: usize) -> bool {
        matches!(self.text.as_bytes()[at..], [] | [b'\n' | b'\r', ..]) || self.starts_comment(at)
    }

    fn ends_cell(&self, at: usize) -> bool {
        let rest = &self.text.as_bytes()[at..];
        match self.delimiter {
            Delimiter::Whitespace if matches!(rest, [b' ' | b'\t', ..]) => true,
            Delimiter::Character(_) if rest.starts_with(self.separator.as_bytes()) => true,
            _ => self.ends_row(at),
        }
    }

    /// Passes the blanks that may stand around quotes.
    fn after_blanks(&self, mut at: usize) -> usize {
        let bytes = self.text.as_bytes();
        while let [blank @ (b' ' | b'\t'), ..] = bytes[at..] {
            let takes_tabs = self.options.trim == Some(true)
                || self.options.trailing_comments
                || self.delimiter == Delimiter::Whitespace;
            if self.separator.as_bytes() == [blank] || (blank == b'\t' && !takes_tabs) {
                break;
            }
            at += 1;
        }
        at
    }

    fn cell(&mut self) -> Result<Cell<'a>> {
        let start = self.at;
        let first = self.after_blanks(start);
        if matches!(self.text.as_bytes()[first..], [b'"', ..]) && self.options.quotes != Some(false)
        {
            match self.quoted(first) {
                // After a space, a quote that does not enclose the cell is part of its text.
                Err(_) if first > start => {}
                quoted => return quoted,
            }
        }
        Ok(self.plain(start))
    }

    fn plain(&mut self, start: usize) -> Cell<'a> {
        let bytes = self.text.as_bytes();
        let mut end = start;
        while end < bytes.len() && !(self.stops[bytes[end] as usize] && self.ends_cell(end)) {
            end += 1;
        }
        self.at = end;
        let mut text = &self.text[start..end];
        if matches!(self.options.trim, Some(true)) {
            text = text.trim();
        } else if self.starts_comment(end) {
            text = text.trim_end();
        }
        Cell { text: text.into(), span: self.source.span_of(text), is_quoted: false }
    }

    fn quoted(&mut self, opening: usize) -> Result<Cell<'a>> {
        let text = self.text;
        let mut end = opening + 1;
        loop {
            let Some(found) = text[end..].find('"') else {
                return Err(Problem::new("this quote is never closed", self.source.at(opening))
                    .help(super::hints::PLAIN_QUOTES));
            };
            end += found + 1;
            if !text[end..].starts_with('"') {
                break;
            }
            end += 1;
        }
        let next = self.after_blanks(end);
        if !self.ends_cell(next) {
            let message = "this quoted cell has more text after its closing quote";
            return Err(Problem::new(message, self.source.span(opening, next + 1)).help(format!(
                "put the whole cell in quotes, and double each quote inside it; or, {}",
                super::hints::PLAIN_QUOTES
            )));
        }
        self.at = next;
        let inside = &text[opening + 1..end - 1];
        let text =
            if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() };
        Ok(Cell { text, span: self.source.span(opening, end), is_quoted: true })
    }
}
