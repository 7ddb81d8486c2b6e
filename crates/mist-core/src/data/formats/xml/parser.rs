//! Running roxmltree, and converting its errors to problems with a span.

use mist_base::diagnostic::Problem;
use mist_base::span::Source;
use roxmltree::{Document, Error, ParsingOptions};

pub(super) fn parse(text: &str) -> Result<Document<'_>, Error> {
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() })
}

pub(super) fn without_place(error: &Error) -> String {
    error.to_string().replace(&format!(" at {}", error.pos()), "")
}

/// `text` is what was parsed, which has the offsets of `source`.
pub(super) fn describe(error: &Error, text: &str, source: &Source) -> Problem {
    let place = error.pos();
    let offset = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => text.trim_end().len(),
        _ => {
            let line: usize =
                text.split_inclusive('\n').take(place.row as usize - 1).map(str::len).sum();
            line + text[line..]
                .chars()
                .take(place.col as usize - 1)
                .map(char::len_utf8)
                .sum::<usize>()
        }
    };
    let problem = Problem::new(without_place(error), source.at(offset));
    match error {
        Error::UnknownEntityReference(..) => {
            problem.help("only entities that this file defines can be used; no other file is read")
        }
        Error::MalformedEntityReference(_) => problem.help("write `&amp;` for an ampersand"),
        _ => problem,
    }
}
