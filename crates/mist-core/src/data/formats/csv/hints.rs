//! Noticing that a file is probably misread, and naming the key that cures it.

use crate::data::formats::tabular::{Cell, Row};
use crate::data::input::{Delimiter, FormatOptions};
use mist_base::diagnostic::Problem;
use mist_base::input::Session;
use mist_base::span::Source;

pub(crate) const PLAIN_QUOTES: &str =
    "if quotes are plain text here, set `quotes = false` in the file's entry of `data`";

const COMMENT_MARKS: [&str; 4] = ["#", "//", "--", "%"];

/// How a line fits the table. Any mark makes a comment of one that is too short for a row.
#[derive(Clone, Copy, PartialEq)]
enum Fit {
    TooShort,
    CouldBeRow,
}
/// Those that are not detected.
const OTHER_DELIMITERS: [(&str, &str); 3] =
    [("|", "|"), ("\u{1f}", r"\u001F"), ("  ", "whitespace")];

pub(crate) struct Hints<'a> {
    source: &'a Source,
    options: &'a FormatOptions,
    delimiter: Delimiter,
    /// The mark of the first line that looked like a comment.
    comment: Option<&'static str>,
    /// The value for `delimiter` that the lines suggest.
    other_delimiter: Option<&'static str>,
    has_warned_of_quotes: bool,
}

impl<'a> Hints<'a> {
    pub(crate) fn new(
        source: &'a Source,
        options: &'a FormatOptions,
        delimiter: Delimiter,
    ) -> Self {
        Hints {
            source,
            options,
            delimiter,
            comment: None,
            other_delimiter: None,
            has_warned_of_quotes: false,
        }
    }

    fn line_at(&self, offset: u32) -> &'a str {
        let text = self.source.text();
        let start = text[..offset as usize].rfind('\n').map_or(0, |newline| newline + 1);
        text[start..].split('\n').next().unwrap_or_default()
    }

    /// The mark of a line that looks like a comment, as `#ff0000,red` and `#,name` do not.
    fn comment_mark(&self, line: &str, fit: Fit) -> Option<&'static str> {
        let line = line.trim_start();
        let mark = *COMMENT_MARKS.iter().find(|mark| line.starts_with(**mark))?;
        let after = &line[mark.len()..];
        let is_set_off = after.starts_with(' ') || after.starts_with(mark);
        (self.options.comments.is_none() && (is_set_off || fit == Fit::TooShort)).then_some(mark)
    }

    fn comment_advice(mark: &str) -> String {
        format!("to skip such lines, set `comment = \"{mark}\"` in the file's entry of `data`")
    }

    pub(crate) fn check_title(&mut self, row: &[Cell], warning: Problem) -> Problem {
        match self.comment_mark(self.line_at(row[0].span.start), Fit::TooShort) {
            Some(mark) => warning.help(Hints::comment_advice(mark)),
            None if self.options.delimiter.is_some() => warning,
            None => warning.help(
                "pass over it with `skip` in the file's entry of `data`; or, if it is the header \
                 of one column, set a `delimiter` that the file does not have",
            ),
        }
    }

    /// `width` is the number of cells that a row should have.
    pub(crate) fn check_row(&mut self, row: &[Cell], width: usize, session: &mut Session) {
        let first = &row[0];
        let may_be_comment =
            matches!(first.text.trim_ascii_start().as_bytes(), [b'#' | b'/' | b'-' | b'%', ..]);
        if may_be_comment && !first.is_quoted && self.comment.is_none() {
            let fit = if row.len() == 1 && width > 1 { Fit::TooShort } else { Fit::CouldBeRow };
            self.comment = self.comment_mark(&first.text, fit);
            if let Some(mark) = self.comment {
                let problem = Problem::new(
                    "this line looks like a comment, but is read as a row",
                    first.span,
                );
                session.warn(problem.help(Hints::comment_advice(mark)));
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
            session.warn(problem.help(PLAIN_QUOTES));
        }
    }

    /// `sample` starts with the header, if there is one.
    pub(crate) fn check_delimiter(&mut self, sample: &[Row], session: &mut Session) {
        let Some(first) = sample.first().filter(|_| self.options.delimiter.is_none()) else {
            return;
        };
        let lines: Vec<&str> =
            sample.iter().map(|row| self.line_at(row[0].span.start).trim()).collect();
        let is_everywhere =
            |sign: &str| sample.len() > 1 && lines.iter().all(|line| line.contains(sign));
        let found = OTHER_DELIMITERS.iter().find(|(sign, _)| is_everywhere(sign));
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
            session.warn(problem.help(self.delimiter_advice()));
        }
    }

    fn delimiter_advice(&self) -> String {
        let value = self.other_delimiter.unwrap_or("…");
        format!("set `delimiter = \"{value}\"` in the file's entry of `data`")
    }

    pub(crate) fn advise_on_long_row(&self, problem: Problem, width: usize) -> Problem {
        problem.help(match self.delimiter {
            _ if self.other_delimiter.is_some() => self.delimiter_advice(),
            Delimiter::Whitespace => {
                "end the last of `columns` with `...` to take all further cells".to_owned()
            }
            Delimiter::Character(sign) if width == 1 => {
                format!("if {sign:?} does not divide the columns, {}", self.delimiter_advice())
            }
            Delimiter::Character(sign) => format!("put quotes around a cell that holds {sign:?}"),
        })
    }

    /// A comment is the likeliest cause of an error on its line, or of one below a false header.
    pub(crate) fn advise(&self, problem: Problem, header: Option<&Cell>) -> Problem {
        let at = problem.span();
        if at.file != self.source.file() {
            return problem;
        }
        let mark_at = |offset| {
            let line = self.line_at(offset);
            let fit = if line.trim() == "#" { Fit::TooShort } else { Fit::CouldBeRow };
            self.comment_mark(line, fit)
        };
        let mark = mark_at(at.start).or_else(|| mark_at(header?.span.start));
        match mark {
            Some(mark) => problem.help(Hints::comment_advice(mark)),
            None => problem,
        }
    }
}
