//! A rough reading of Jinja's tags, to measure their depth and to find a word in them.
//!
//! It never fails: what is malformed is left for MiniJinja to report.

use minijinja::syntax::SyntaxConfig;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TokenKind {
    /// A name, a keyword or a number.
    Word,
    /// In quotes.
    Text,
    Sign,
}

pub(crate) struct Token {
    pub kind: TokenKind,
    pub range: Range<usize>,
}

impl Token {
    pub(crate) fn of<'t>(&self, text: &'t str) -> &'t str {
        &text[self.range.clone()]
    }
}

pub(crate) struct Tag {
    pub is_block: bool,
    /// With its markers.
    pub range: Range<usize>,
    pub tokens: Vec<Token>,
}

impl Tag {
    /// The first word of a block tag.
    pub(crate) fn keyword<'t>(&self, text: &'t str) -> &'t str {
        let word = self.tokens.iter().find(|token| token.kind == TokenKind::Word);
        word.filter(|_| self.is_block).map_or("", |word| word.of(text))
    }
}

pub(crate) fn expression(text: &str) -> Vec<Tag> {
    vec![read_tag(text, 0, ("", ""))]
}

pub(crate) fn template(text: &str, syntax: &SyntaxConfig) -> Vec<Tag> {
    let block = syntax.block_delimiters();
    let comment = syntax.comment_delimiters();
    let pairs = [block, syntax.variable_delimiters(), comment];
    // Each opening marker is searched for once per occurrence, so that the whole stays linear.
    let mut next = pairs.map(|(opening, _)| text.find(opening));
    let mut tags = Vec::new();
    let mut at = 0;
    loop {
        let mut first: Option<(usize, (&str, &str))> = None;
        for (found, pair) in next.iter_mut().zip(pairs) {
            if found.is_some_and(|start| start < at) {
                *found = find_from(text, at, pair.0);
            }
            let Some(start) = *found else { continue };
            let wins = |(best, other): (usize, (&str, &str))| {
                start < best || (start == best && pair.0.len() > other.0.len())
            };
            if first.is_none_or(wins) {
                first = Some((start, pair));
            }
        }
        let Some((start, pair)) = first else { return tags };
        if pair == comment {
            let end = find_from(text, start + pair.0.len(), pair.1);
            at = end.map_or(text.len(), |end| end + pair.1.len());
            continue;
        }
        let tag = Tag { is_block: pair == block, ..read_tag(text, start, pair) };
        at = tag.range.end;
        if tag.keyword(text) == "raw" {
            at = end_of_raw(text, at, block);
        }
        tags.push(tag);
    }
}

fn find_from(text: &str, from: usize, wanted: &str) -> Option<usize> {
    text[from..].find(wanted).map(|found| from + found)
}

/// Where the `endraw` tag starts.
fn end_of_raw(text: &str, mut at: usize, (opening, closing): (&str, &str)) -> usize {
    while let Some(start) = find_from(text, at, opening) {
        at = start + opening.len();
        let inside = text[at..].trim_start_matches(['-', '+']).trim_ascii_start();
        let after = inside.strip_prefix("endraw").map(str::trim_ascii_start);
        if after.is_some_and(|after| after.trim_start_matches(['-', '+']).starts_with(closing)) {
            return start;
        }
    }
    text.len()
}

fn read_tag(text: &str, start: usize, (opening, closing): (&str, &str)) -> Tag {
    let mut tokens = Vec::new();
    let mut at = start + opening.len();
    let mut brackets = 0usize;
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if brackets == 0 && !closing.is_empty() && rest.starts_with(closing) {
            at += closing.len();
            break;
        }
        let (kind, length) = match first {
            '"' | '\'' => (TokenKind::Text, text_length(rest.as_bytes())),
            _ if is_word(first) => {
                (TokenKind::Word, rest.find(|c| !is_word(c)).unwrap_or(rest.len()))
            }
            _ => (TokenKind::Sign, first.len_utf8()),
        };
        match first {
            '(' | '[' | '{' => brackets += 1,
            ')' | ']' | '}' => brackets = brackets.saturating_sub(1),
            _ => {}
        }
        if !first.is_whitespace() {
            tokens.push(Token { kind, range: at..at + length });
        }
        at += length;
    }
    Tag { is_block: false, range: start..at, tokens }
}

fn is_word(character: char) -> bool {
    character == '_' || character.is_ascii_alphanumeric()
}

fn text_length(text: &[u8]) -> usize {
    let mut at = 1;
    while let Some(&byte) = text.get(at) {
        if byte == text[0] {
            return at + 1;
        }
        at += if byte == b'\\' { 2 } else { 1 };
    }
    text.len()
}
