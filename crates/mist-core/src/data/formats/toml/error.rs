//! Converts the errors of `toml_parser` to problems with a message and a span.

use mist_base::diagnostic::Problem;
use mist_base::span::Source;
use toml_parser::{Expected, ParseError};

pub(super) const QUOTE_KEY_HELP: &str =
    "a key with more than ASCII letters, digits, `_` and `-` goes in quotes";

pub(super) fn to_problem(error: &ParseError, source: &Source) -> Problem {
    let expected: Vec<String> =
        error.expected().unwrap_or_default().iter().filter_map(describe_expected).collect();
    let description = error.description();
    let message = match expected.as_slice() {
        [] => description.to_owned(),
        [only] => format!("{description}: expected {only}"),
        [others @ .., last] => format!("{description}: expected {} or {last}", others.join(", ")),
    };
    let span = error.unexpected().or(error.context()).unwrap_or_default();
    // The parser's span may start or end inside a UTF-8 character, so widen it to whole characters.
    let text = source.text();
    let start = (0..=span.start()).rfind(|&offset| text.is_char_boundary(offset)).unwrap_or(0);
    let end = (span.end()..text.len())
        .find(|&offset| text.is_char_boundary(offset))
        .unwrap_or(text.len());
    let mut problem = Problem::new(message, source.span(start, end));
    // In `Ring size = 1`, the parser takes `Ring` for a key that lacks its `=`.
    let is_before_equals = || text[start..].lines().next().is_some_and(|rest| rest.contains('='));
    if expected == ["`=`"] && is_before_equals() {
        problem = problem.help(QUOTE_KEY_HELP);
    }
    // An unclosed string, array or table is only detected lines later, so show where it opens.
    match error.context().map(|context| context.start()) {
        Some(opening) if text.get(opening..start).is_some_and(|part| part.contains('\n')) => {
            problem.note("it opens here", source.span_at(opening))
        }
        _ => problem,
    }
}

fn describe_expected(expected: &Expected) -> Option<String> {
    match expected {
        Expected::Literal("\n") => Some("the end of the line".to_owned()),
        Expected::Literal(literal) => Some(format!("`{literal}`")),
        Expected::Description(description) => Some((*description).to_owned()),
        _ => None,
    }
}
