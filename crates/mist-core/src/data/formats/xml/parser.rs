//! Runs roxmltree, and converts its errors to problems with a span.

use mist_base::diagnostic::Problem;
use mist_base::span::Source;
use roxmltree::{Document, Error, ParsingOptions};

/// Parses an XML document, which may have a DOCTYPE.
pub(super) fn parse(text: &str) -> Result<Document<'_>, Error> {
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() })
}

/// Returns the message of `error` without the line and column that roxmltree puts in it.
pub(super) fn message_without_location(error: &Error) -> String {
    error.to_string().replace(&format!(" at {}", error.pos()), "")
}

/// Converts `error` to a problem in `source`. `text` is what was parsed: it may have parts of
/// `source` replaced by spaces, but has the same offsets.
pub(super) fn to_problem(error: &Error, text: &str, source: &Source) -> Problem {
    let location = error.pos();
    let offset = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => text.trim_end().len(),
        _ => {
            let line: usize =
                text.split_inclusive('\n').take(location.row as usize - 1).map(str::len).sum();
            line + text[line..]
                .chars()
                .take(location.col as usize - 1)
                .map(char::len_utf8)
                .sum::<usize>()
        }
    };
    let problem = Problem::new(message_without_location(error), source.span_at(offset));
    match error {
        Error::UnknownEntityReference(..) => {
            problem.help("only entities that this file defines can be used; no other file is read")
        }
        Error::MalformedEntityReference(_) => problem.help("write `&amp;` for an ampersand"),
        _ => problem,
    }
}
