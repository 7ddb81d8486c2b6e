//! Detects signs that a CSV file is being misread, and names the key that would fix it.

use crate::data::formats::tabular::{Cell, Row};
use crate::data::input::{Delimiter, FormatOptions};
use mist_base::diagnostic::Problem;
use mist_base::input::Session;
use mist_base::span::Source;

/// The help for problems that a literal `"` in a cell may have caused.
pub(crate) const LITERAL_QUOTES_HELP: &str =
    "if quotes are plain text here, set `quotes = false` in the file's entry of `data`";

/// The prefixes that commonly start a comment line.
const COMMENT_PREFIXES: [&str; 4] = ["#", "//", "--", "%"];

/// Whether a line has enough cells to be a row of the table.
#[derive(Clone, Copy, PartialEq)]
enum RowFit {
    /// The line is too short for a row, so any comment prefix makes it a likely comment.
    TooShort,
    /// The line could be a row, so its prefix must be doubled or followed by a space to count.
    CouldBeRow,
}

/// Delimiters that are suggested but never chosen automatically. Each pair is the text to look for
/// in the file, and the value of `delimiter` to suggest.
const OTHER_DELIMITERS: [(&str, &str); 3] =
    [("|", "|"), ("\u{1f}", r"\u001F"), ("  ", "whitespace")];

/// Gives the warnings and help texts for one CSV file, and remembers which it has given.
pub(crate) struct CsvHints<'a> {
    source: &'a Source,
    options: &'a FormatOptions,
    delimiter: Delimiter,
    /// The prefix of the first line that looked like a comment, once that warning has been given.
    seen_comment_prefix: Option<&'static str>,
    /// The value to suggest for `delimiter`, if the lines seem to use one that was not detected.
    other_delimiter: Option<&'static str>,
    has_warned_of_quotes: bool,
}

impl<'a> CsvHints<'a> {
    pub(crate) fn new(
        source: &'a Source,
        options: &'a FormatOptions,
        delimiter: Delimiter,
    ) -> Self {
        CsvHints {
            source,
            options,
            delimiter,
            seen_comment_prefix: None,
            other_delimiter: None,
            has_warned_of_quotes: false,
        }
    }

    fn line_at(&self, offset: u32) -> &'a str {
        let text = self.source.text();
        let start = text[..offset as usize].rfind('\n').map_or(0, |newline| newline + 1);
        text[start..].split('\n').next().unwrap_or_default()
    }

    /// Returns the comment prefix of `line` if it looks like a comment and the entry sets no
    /// `comment`. Rows such as `#ff0000,red` and `#,name` do not look like comments.
    fn comment_prefix(&self, line: &str, fit: RowFit) -> Option<&'static str> {
        let line = line.trim_start();
        let prefix = *COMMENT_PREFIXES.iter().find(|prefix| line.starts_with(**prefix))?;
        let after = &line[prefix.len()..];
        let is_separated = after.starts_with(' ') || after.starts_with(prefix);
        (self.options.comments.is_none() && (is_separated || fit == RowFit::TooShort))
            .then_some(prefix)
    }

    fn comment_help(prefix: &str) -> String {
        format!("to skip such lines, set `comment = \"{prefix}\"` in the file's entry of `data`")
    }

    /// Adds the most fitting help to the `warning` about a skipped title row.
    pub(crate) fn add_title_help(&mut self, row: &[Cell], warning: Problem) -> Problem {
        match self.comment_prefix(self.line_at(row[0].span.start), RowFit::TooShort) {
            Some(prefix) => warning.help(CsvHints::comment_help(prefix)),
            None if self.options.delimiter.is_some() => warning,
            None => warning.help(
                "to skip it without this warning, set `skip` in the file's entry of `data`; or, \
                 if it is the header of one column, set a `delimiter` that the file does not have",
            ),
        }
    }

    /// Warns if `row` looks like a comment, or if a quote has joined several lines of a
    /// tab-separated file. `width` is the number of cells that a row should have.
    pub(crate) fn check_row(&mut self, row: &[Cell], width: usize, session: &mut Session) {
        let first = &row[0];
        let may_be_comment =
            matches!(first.text.trim_ascii_start().as_bytes(), [b'#' | b'/' | b'-' | b'%', ..]);
        if may_be_comment && !first.is_quoted && self.seen_comment_prefix.is_none() {
            let fit =
                if row.len() == 1 && width > 1 { RowFit::TooShort } else { RowFit::CouldBeRow };
            self.seen_comment_prefix = self.comment_prefix(&first.text, fit);
            if let Some(prefix) = self.seen_comment_prefix {
                let problem = Problem::new(
                    "this line looks like a comment, but is read as a row",
                    first.span,
                );
                session.warn(problem.help(CsvHints::comment_help(prefix)));
            }
        }
        if self.delimiter != Delimiter::Character('\t') || self.options.quotes.is_some() {
            return;
        }
        let joins_rows =
            |cell: &&Cell| cell.is_quoted && cell.text.contains('\n') && cell.text.contains('\t');
        if let Some(cell) = row.iter().find(joins_rows).filter(|_| !self.has_warned_of_quotes) {
            self.has_warned_of_quotes = true;
            let problem = Problem::new("this quote joins several lines into one cell", cell.span);
            session.warn(problem.help(LITERAL_QUOTES_HELP));
        }
    }

    /// Warns if the delimiter does not split the sampled rows. `sample` starts with the header, if
    /// there is one.
    pub(crate) fn check_delimiter(&mut self, sample: &[Row], session: &mut Session) {
        let Some(first) = sample.first().filter(|_| self.options.delimiter.is_none()) else {
            return;
        };
        let lines: Vec<&str> =
            sample.iter().map(|row| self.line_at(row[0].span.start).trim()).collect();
        let is_everywhere =
            |delimiter: &str| sample.len() > 1 && lines.iter().all(|line| line.contains(delimiter));
        let found = OTHER_DELIMITERS.iter().find(|(delimiter, _)| is_everywhere(delimiter));
        let is_split = sample.iter().all(|row| row.len() > 1);
        let wants_several = self.options.columns.as_ref().is_some_and(|columns| columns.len() > 1);
        self.other_delimiter = found.filter(|_| !is_split).map(|(_, value)| *value);
        if self.other_delimiter.is_some()
            || (wants_several && sample.iter().all(|row| row.len() == 1))
        {
            let problem = Problem::new(
                "no comma, semicolon or tab divides these rows into columns",
                first[0].span,
            );
            session.warn(problem.help(self.delimiter_help()));
        }
    }

    fn delimiter_help(&self) -> String {
        let value = self.other_delimiter.unwrap_or("…");
        format!("set `delimiter = \"{value}\"` in the file's entry of `data`")
    }

    /// Adds help to the error for a row with too many cells.
    pub(crate) fn add_long_row_help(&self, problem: Problem, width: usize) -> Problem {
        problem.help(match self.delimiter {
            _ if self.other_delimiter.is_some() => self.delimiter_help(),
            Delimiter::Whitespace => {
                "end the last of `columns` with `...` to take all further cells".to_owned()
            }
            Delimiter::Character(character) if width == 1 => {
                format!("if {character:?} does not divide the columns, {}", self.delimiter_help())
            }
            Delimiter::Character(character) => {
                format!("put quotes around a cell that holds {character:?}")
            }
        })
    }

    /// Suggests the key `comment` if the line of the error, or the header row, looks like a
    /// comment. An undeclared comment is then the likeliest cause.
    pub(crate) fn add_comment_help(&self, problem: Problem, header: Option<&Cell>) -> Problem {
        let span = problem.span();
        if span.file != self.source.file() {
            return problem;
        }
        let prefix_at = |offset| {
            let line = self.line_at(offset);
            let fit = if line.trim() == "#" { RowFit::TooShort } else { RowFit::CouldBeRow };
            self.comment_prefix(line, fit)
        };
        let prefix = prefix_at(span.start).or_else(|| prefix_at(header?.span.start));
        match prefix {
            Some(prefix) => problem.help(CsvHints::comment_help(prefix)),
            None => problem,
        }
    }
}
