//! Splits delimited text into rows of cells. Unlike `csv-core`, it reports a stray quote as an
//! error instead of guessing what was meant.

use crate::data::formats::tabular::{Cell, Row, SAMPLED_ROWS};
use crate::data::input::{Delimiter, FormatOptions};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Source;

/// Parses the rows of a CSV file one at a time.
#[derive(Clone)]
pub(crate) struct CsvParser<'a> {
    source: &'a Source,
    /// The text of `source`, without a final Ctrl-Z.
    text: &'a str,
    options: &'a FormatOptions,
    offset: usize,
    pub delimiter: Delimiter,
    /// The delimiter as a string, or an empty string if cells are separated by whitespace.
    separator: String,
    /// For each byte value, whether it may start a delimiter, a line ending or a comment. This lets
    /// the parser skip all other bytes quickly.
    may_end_cell: [bool; 256],
    /// The number of cells in the previous row, which the next one probably has too.
    previous_width: usize,
}

impl<'a> CsvParser<'a> {
    pub(crate) fn new(
        source: &'a Source,
        offset: usize,
        delimiter: Delimiter,
        options: &'a FormatOptions,
    ) -> Self {
        let text = crate::data::formats::plain::strip_ctrl_z(source.text());
        let mut may_end_cell = [false; 256];
        let mut stop_at = |terminator: &str| {
            if let Some(&first) = terminator.as_bytes().first() {
                may_end_cell[usize::from(first)] = true;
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
            for prefix in options.comments() {
                stop_at(prefix);
            }
        }
        CsvParser {
            source,
            text,
            options,
            offset,
            delimiter,
            separator,
            may_end_cell,
            previous_width: 0,
        }
    }

    /// Returns the first rows without consuming them. It stops early at a row with an error.
    pub(crate) fn sample(&self) -> Vec<Row<'a>> {
        let mut rows = self.clone();
        let mut sample = Vec::new();
        while sample.len() < SAMPLED_ROWS {
            let Ok(Some(row)) = rows.next_non_blank() else { break };
            sample.push(row);
        }
        sample
    }

    /// Returns the next row that has a cell which is not blank.
    pub(crate) fn next_non_blank(&mut self) -> Result<Option<Row<'a>>> {
        loop {
            match self.next()? {
                Some(row) if row.iter().all(Cell::is_blank) => {}
                other => return Ok(other),
            }
        }
    }

    /// Returns the next row, skipping comments and blank rows. A row with a quoted cell is not
    /// blank.
    pub(crate) fn next(&mut self) -> Result<Option<Row<'a>>> {
        while self.offset < self.text.len() {
            let is_comment = self.options.comments.is_some()
                && self
                    .options
                    .starts_with_comment(self.rest().trim_start_matches([' ', '\t']).as_bytes());
            let row = if is_comment { Vec::new() } else { self.row()? };
            self.previous_width = row.len();
            self.offset += self.rest().find(['\n', '\r']).unwrap_or(self.rest().len());
            self.offset = self.text.len().min(self.offset + 1);
            if row.iter().any(|cell| cell.is_quoted || !cell.is_blank()) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Parses one row, and stops at the end of its line or at a trailing comment.
    fn row(&mut self) -> Result<Row<'a>> {
        let mut row = Vec::with_capacity(self.previous_width);
        if self.delimiter == Delimiter::Whitespace {
            self.offset = self.after_whitespace(self.offset);
            while !self.ends_row(self.offset) {
                row.push(self.unquoted_cell(self.offset));
                self.offset = self.after_whitespace(self.offset);
            }
            return Ok(row);
        }
        loop {
            row.push(self.cell()?);
            if self.ends_row(self.offset) {
                break;
            }
            self.offset += self.separator.len();
        }
        // Whitespace before a comment belongs to the comment, even if it is the delimiter.
        if self.starts_comment(self.offset) && self.separator.trim().is_empty() {
            while row.last().is_some_and(|cell| !cell.is_quoted && cell.is_blank()) {
                row.pop();
            }
        }
        Ok(row)
    }

    fn starts_comment(&self, offset: usize) -> bool {
        self.options.trailing_comments
            && self.options.starts_with_comment(&self.text.as_bytes()[offset..])
    }

    fn ends_row(&self, offset: usize) -> bool {
        matches!(self.text.as_bytes()[offset..], [] | [b'\n' | b'\r', ..])
            || self.starts_comment(offset)
    }

    fn ends_cell(&self, offset: usize) -> bool {
        let rest = &self.text.as_bytes()[offset..];
        match self.delimiter {
            Delimiter::Whitespace if matches!(rest, [b' ' | b'\t', ..]) => true,
            // Comparing one byte is much cheaper than comparing slices.
            Delimiter::Character(character) if character.is_ascii() => {
                rest.first() == Some(&(character as u8)) || self.ends_row(offset)
            }
            Delimiter::Character(_) if rest.starts_with(self.separator.as_bytes()) => true,
            _ => self.ends_row(offset),
        }
    }

    /// Returns the offset after the spaces and tabs that are allowed around a quoted cell.
    fn after_whitespace(&self, mut offset: usize) -> usize {
        let bytes = self.text.as_bytes();
        while let [space @ (b' ' | b'\t'), ..] = bytes[offset..] {
            let takes_tabs = self.options.trim == Some(true)
                || self.options.trailing_comments
                || self.delimiter == Delimiter::Whitespace;
            if self.separator.as_bytes() == [space] || (space == b'\t' && !takes_tabs) {
                break;
            }
            offset += 1;
        }
        offset
    }

    fn cell(&mut self) -> Result<Cell<'a>> {
        let start = self.offset;
        let first = self.after_whitespace(start);
        if matches!(self.text.as_bytes()[first..], [b'"', ..]) && self.options.quotes != Some(false)
        {
            match self.quoted_cell(first) {
                // After leading whitespace, a quote that does not enclose the cell is ordinary
                // text.
                Err(_) if first > start => {}
                quoted => return quoted,
            }
        }
        Ok(self.unquoted_cell(start))
    }

    /// Parses an unquoted cell that begins at the offset `start`.
    fn unquoted_cell(&mut self, start: usize) -> Cell<'a> {
        let bytes = self.text.as_bytes();
        let mut end = start;
        while end < bytes.len() && !(self.may_end_cell[bytes[end] as usize] && self.ends_cell(end))
        {
            end += 1;
        }
        self.offset = end;
        let mut text = &self.text[start..end];
        if matches!(self.options.trim, Some(true)) {
            text = text.trim();
        } else if self.starts_comment(end) {
            text = text.trim_end();
        }
        Cell { text: text.into(), span: self.source.span_of(text), is_quoted: false }
    }

    /// Parses a quoted cell whose opening quote is at the offset `opening`.
    fn quoted_cell(&mut self, opening: usize) -> Result<Cell<'a>> {
        let text = self.text;
        let mut end = opening + 1;
        loop {
            let Some(found) = text[end..].find('"') else {
                return Err(Problem::new(
                    "this quote is never closed",
                    self.source.span_at(opening),
                )
                .help(super::hints::LITERAL_QUOTES_HELP));
            };
            end += found + 1;
            if !text[end..].starts_with('"') {
                break;
            }
            end += 1;
        }
        let next = self.after_whitespace(end);
        if !self.ends_cell(next) {
            let message = "this quoted cell has more text after its closing quote";
            return Err(Problem::new(message, self.source.span(opening, next + 1)).help(format!(
                "put the whole cell in quotes, and double each quote inside it; or, {}",
                super::hints::LITERAL_QUOTES_HELP
            )));
        }
        self.offset = next;
        let inside = &text[opening + 1..end - 1];
        let text =
            if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { inside.into() };
        Ok(Cell { text, span: self.source.span(opening, end), is_quoted: true })
    }
}
