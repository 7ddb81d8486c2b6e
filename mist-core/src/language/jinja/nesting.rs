//! The `nesting` limit. MiniJinja bounds brackets and blocks by a number of its own, and recurses
//! without any bound along a chain of operators or of `elif`s.

use super::library::Scanned;
use super::scan::{Tag, TokenKind};
use crate::diagnostic::{Limit, Limits, Result};

/// So many links of a chain count as one level.
const LINKS_A_LEVEL: usize = 10;
/// What the stack holds in an unoptimised build, with room to spare.
const MOST_LEVELS: usize = 1000;

const BLOCKS: [&str; 8] = ["if", "for", "macro", "call", "filter", "block", "with", "autoescape"];
const WORD_OPERATORS: [&str; 6] = ["not", "and", "or", "if", "is", "in"];

/// The open blocks or brackets, with the length of the chain in each.
#[derive(Default)]
struct Levels {
    chains: Vec<usize>,
    links: usize,
}

impl Levels {
    fn open(&mut self) {
        self.chains.push(0);
    }

    fn close(&mut self) {
        self.links -= self.chains.pop().unwrap_or(0);
    }

    fn add_link(&mut self) {
        if let Some(chain) = self.chains.last_mut() {
            *chain += 1;
            self.links += 1;
        }
    }

    fn depth(&self) -> usize {
        self.chains.len() + self.links / LINKS_A_LEVEL
    }
}

pub(crate) fn check(scanned: &Scanned, limits: &Limits) -> Result<()> {
    let text = scanned.source.text();
    let most = limits.get(Limit::Nesting).min(MOST_LEVELS);
    let mut blocks = Levels::default();
    for tag in &scanned.tags {
        match tag.keyword(text) {
            "elif" => blocks.add_link(),
            word if BLOCKS.contains(&word) => blocks.open(),
            word if closes_block(word) => blocks.close(),
            _ => {}
        }
        let too_deep = match most.checked_sub(blocks.depth()) {
            Some(room) => first_too_deep(tag, text, room),
            None => Some(tag.range.start),
        };
        if let Some(offset) = too_deep {
            let at = scanned.source.at(offset);
            return Err(limits.exceeded(Limit::Nesting, "this is nested too deeply", at));
        }
    }
    Ok(())
}

fn first_too_deep(tag: &Tag, text: &str, room: usize) -> Option<usize> {
    let mut brackets = Levels::default();
    brackets.open();
    for token in &tag.tokens {
        match token.of(text) {
            "(" | "[" | "{" => {
                brackets.add_link();
                brackets.open();
            }
            ")" | "]" | "}" if brackets.chains.len() > 1 => brackets.close(),
            "," => {
                brackets.close();
                brackets.open();
            }
            word if token.kind == TokenKind::Sign || WORD_OPERATORS.contains(&word) => {
                brackets.add_link();
            }
            _ => {}
        }
        if brackets.depth() - 1 > room {
            return Some(token.range.start);
        }
    }
    None
}

/// The innermost block that is still open at `offset`.
pub(crate) fn open_block(scanned: &Scanned, offset: usize) -> Option<&Tag> {
    let text = scanned.source.text();
    let mut open = Vec::new();
    for tag in scanned.tags.iter().take_while(|tag| tag.range.end <= offset) {
        let word = tag.keyword(text);
        if BLOCKS.contains(&word) {
            open.push(tag);
        } else if closes_block(word) {
            open.pop();
        }
    }
    open.pop()
}

fn closes_block(word: &str) -> bool {
    word.strip_prefix("end").is_some_and(|block| BLOCKS.contains(&block))
}
