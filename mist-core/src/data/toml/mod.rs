//! TOML 1.1. The `toml` crate's parser would make every cold build a fifth longer, so tests hold
//! this one to it.

mod date;
mod number;
mod reader;
mod strings;
mod tables;

pub(crate) use strings::string_source;

use super::input::{Input, Repeats};
use super::{blanks, skeleton};
use crate::data::weight::Weight;
use crate::diagnostic::{Limits, Result, Source, Span};
use crate::source::{Encoding, Session};
use crate::value::Value;
use reader::Reader;
use std::path::Path;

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
    Reader::new(source, repeats, limits)
        .document()
        .map_err(|problem| blanks::explain(problem, source))
}
