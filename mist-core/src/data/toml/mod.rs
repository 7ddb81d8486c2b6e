//! TOML, from the events of the `toml` crate's own parser. Going through that crate's tables
//! would cost a second tree on every build, and stop at 80 levels of nesting.

mod plain;
mod reader;
mod scalar;
mod tables;

pub(crate) use scalar::string_source;

use super::input::{Input, Repeats};
use super::{blanks, skeleton};
use crate::data::weight::Weight;
use crate::diagnostic::{Limits, Problem, Result, Source, Span};
use crate::source::{Encoding, Session};
use crate::value::Value;
use reader::Reader;
use std::path::Path;
use tables::ROOT;
use toml_parser::parser::parse_document;
use toml_parser::{Expected, ParseError};

const WEIGHT: Weight = Weight {
    densest: 160,
    a_byte: 24,
    signs: &[(b',', 96), (b'=', 128), (b'.', 320), (b'[', 160), (b'{', 192)],
    skeleton: skeleton::toml,
};

/// Reads a file of settings.
pub(crate) fn read(path: &Path, session: &mut Session) -> Result<Value> {
    parse(&session.read(path, Encoding::Detect, Span::NONE)?, &session.limits)
}

pub(crate) fn read_data(input: &Input, session: &mut Session) -> Result<Value> {
    parse_with(&input.text(&WEIGHT, session)?, input.options.repeats, &session.limits)
}

pub(crate) fn parse(source: &Source, limits: &Limits) -> Result<Value> {
    parse_with(source, Repeats::Forbidden, limits)
}

fn parse_with(source: &Source, repeats: Repeats, limits: &Limits) -> Result<Value> {
    if let Some(value) = plain::parse(source, repeats, limits) {
        return Ok(value);
    }
    // There is an error, which the parser describes best with the whole file in view.
    let mut reader = Reader::new(source, repeats, limits);
    let tokens = toml_parser::Source::new(source.text()).lex().into_vec();
    let mut syntax_error: Option<ParseError> = None;
    parse_document(&tokens, &mut reader, &mut syntax_error);
    drop(tokens);
    let syntax_error = syntax_error.map(|error| describe(&error, source));
    let problem = match (syntax_error, reader.failure) {
        (Some(first), Some(second)) if first.span().start <= second.span().end => first,
        (_, Some(problem)) | (Some(problem), None) => problem,
        (None, None) => return Ok(reader.tables.finish(ROOT)),
    };
    Err(blanks::explain(problem, source))
}

fn describe(error: &ParseError, source: &Source) -> Problem {
    let mut message = error.description().to_owned();
    for (position, expected) in error.expected().unwrap_or_default().iter().enumerate() {
        message += if position == 0 { ", expected " } else { " or " };
        match expected {
            Expected::Literal("\n") => message += "a new line",
            Expected::Literal(text) => message += &format!("`{text}`"),
            Expected::Description(text) => message += text,
            _ => message += "something else",
        }
    }
    let place = error.unexpected().or(error.context()).unwrap_or_default();
    Problem::new(message, source.span(place.start(), place.end()))
}
