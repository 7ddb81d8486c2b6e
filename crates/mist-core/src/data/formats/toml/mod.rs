//! The format `toml` (TOML 1.1), parsed with `toml_parser`, the parser of the `toml` crate. That
//! crate's own tables cannot support `duplicate-keys = "last"`, so values are built here from the
//! parser's events.

mod builder;
mod error;
mod scalar;
mod string_source;
mod tables;

pub(crate) use string_source::string_source;

use super::unusual_spaces;
use crate::data::input::{DataFile, DuplicateKeys};
use crate::data::memory_estimate::{self, MemoryCost};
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

/// How many TOML tokens are collected before they are parsed. A token takes 24 bytes, so a whole
/// file's tokens could take more memory than its values.
const BATCH_TOKENS: usize = 4096;

/// The memory cost of TOML. It covers the values, and also the tokens of an array as long as the
/// file, which cannot be split into batches.
const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 160,
    per_byte: 24,
    punctuation: &[(b',', 96), (b'=', 128), (b'.', 320), (b'[', 160), (b'{', 192)],
    strip: memory_estimate::strip_toml,
};

/// Reads a TOML configuration file, such as `mist.toml` or `Cargo.toml`.
pub(crate) fn read_config(path: &Path, session: &mut Session) -> Result<Value> {
    parse_config(&session.read(path, Encoding::Detect, Span::NONE)?, &session.limits)
}

/// Reads a TOML file that a `data` entry names, with that entry's options.
pub(crate) fn read_data(input: &DataFile, session: &mut Session) -> Result<Value> {
    parse_with(
        &input.read_source(&MEMORY_COST, session)?,
        input.options.duplicate_keys,
        &session.limits,
    )
}

/// Parses the text of a TOML configuration file, in which a duplicate key is always an error.
pub(crate) fn parse_config(source: &Source, limits: &Limits) -> Result<Value> {
    parse_with(source, DuplicateKeys::Forbidden, limits)
}

fn parse_with(source: &Source, duplicate_keys: DuplicateKeys, limits: &Limits) -> Result<Value> {
    // The parser recovers from an error and continues, but only the first error is reported.
    let first_error = OnceCell::new();
    let mut on_syntax_error = |error| {
        first_error.get_or_init(|| error::to_problem(&error, source));
    };
    let mut builder = DocumentBuilder::new(source, duplicate_keys, limits, &first_error);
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

/// Replaces `tokens` with the next batch, and returns whether there was one. A batch ends at a
/// newline outside all brackets, so that it can be parsed as a TOML document by itself.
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
