//! TOML 1.1, read with `toml_parser`, the parser of the `toml` crate. That crate's own tables
//! cannot give `duplicate-keys = "last"`, so values are built here from the parser's events.

mod builder;
mod error;
mod scalar;
mod string_source;
mod tables;

pub(crate) use string_source::string_source;

use super::unusual_spaces;
use crate::data::input::{DataFile, DuplicateKeys};
use crate::data::memory_estimate::{self, Weight};
use builder::DocumentBuilder;
use mist_base::diagnostic::Result;
use mist_base::input::{Encoding, Session};
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use std::cell::OnceCell;
use std::path::Path;
use toml_parser::lexer::{Lexer, Token, TokenKind};
use toml_parser::parser::parse_document;

/// How many tokens are collected before they are parsed. A token takes 24 bytes, so those of a
/// whole file could take more memory than its values.
const BATCH_TOKENS: usize = 4096;

/// Covers the values, and the tokens of an array that is as long as the file.
const WEIGHT: Weight = Weight {
    densest: 160,
    a_byte: 24,
    signs: &[(b',', 96), (b'=', 128), (b'.', 320), (b'[', 160), (b'{', 192)],
    skeleton: memory_estimate::toml,
};

/// Reads a file of settings.
pub(crate) fn read(path: &Path, session: &mut Session) -> Result<Value> {
    parse(&session.read(path, Encoding::Detect, Span::NONE)?, &session.limits)
}

pub(crate) fn read_data(input: &DataFile, session: &mut Session) -> Result<Value> {
    parse_with(&input.text(&WEIGHT, session)?, input.options.duplicate_keys, &session.limits)
}

pub(crate) fn parse(source: &Source, limits: &Limits) -> Result<Value> {
    parse_with(source, DuplicateKeys::Forbidden, limits)
}

fn parse_with(source: &Source, repeats: DuplicateKeys, limits: &Limits) -> Result<Value> {
    // The parser recovers from an error and goes on, but only the first is reported.
    let first_error = OnceCell::new();
    let mut on_syntax_error = |error| {
        first_error.get_or_init(|| error::describe(&error, source));
    };
    let mut builder = DocumentBuilder::new(source, repeats, limits, &first_error);
    let mut lexer = toml_parser::Source::new(source.text()).lex();
    let mut tokens = Vec::new();
    while first_error.get().is_none() && next_batch(&mut lexer, &mut tokens) {
        parse_document(&tokens, &mut builder, &mut on_syntax_error);
    }
    drop(tokens);
    let document = builder.finish();
    match first_error.into_inner() {
        Some(problem) => Err(unusual_spaces::explain(problem, source)),
        None => Ok(document),
    }
}

/// Replaces `tokens` with the next batch, and returns whether there was one. A batch ends at a line
/// end outside all brackets, so that it is a TOML document by itself.
fn next_batch(lexer: &mut Lexer, tokens: &mut Vec<Token>) -> bool {
    tokens.clear();
    let mut open_brackets = 0_isize;
    for token in lexer {
        tokens.push(token);
        match token.kind() {
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => open_brackets += 1,
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => open_brackets -= 1,
            TokenKind::Newline if open_brackets <= 0 && tokens.len() >= BATCH_TOKENS => break,
            _ => {}
        }
    }
    !tokens.is_empty()
}
