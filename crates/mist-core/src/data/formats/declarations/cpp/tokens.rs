//! Splits a C or C++ header into tokens with their offsets, so that those which would confuse the
//! parser can be replaced by spaces.

use std::ops::Range;

/// The two kinds of token that extend to the end of the line.
#[derive(Clone, Copy, PartialEq)]
enum LineKind {
    Directive,
    Comment,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TokenKind {
    /// An identifier or a keyword.
    Word,
    Literal,
    Punctuation,
    Comment,
    /// A whole preprocessor line, such as `#include <a.h>`.
    Directive,
}

#[derive(Clone, Copy)]
pub(crate) struct Token<'t> {
    pub kind: TokenKind,
    pub text: &'t str,
    pub start: usize,
}

impl Token<'_> {
    pub(crate) fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

fn is_identifier_char(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '$'
}

pub(crate) fn tokenize(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|next| !is_identifier_char(next)).unwrap_or(rest.len());
        let (kind, length) = match first {
            '/' if rest.starts_with("//") => {
                (TokenKind::Comment, line_length(rest, LineKind::Comment))
            }
            '/' if rest.starts_with("/*") => (TokenKind::Comment, block_comment_length(rest)),
            '#' => (TokenKind::Directive, line_length(rest, LineKind::Directive)),
            '"' | '\'' => (TokenKind::Literal, quoted_length(rest)),
            '0'..='9' => (
                TokenKind::Literal,
                rest.find(|next| !is_identifier_char(next) && !".'".contains(next))
                    .unwrap_or(rest.len()),
            ),
            _ if rest[..word].ends_with('R') && rest[word..].starts_with('"') => {
                (TokenKind::Literal, word + raw_string_length(&rest[word..]))
            }
            _ if word > 0 => (TokenKind::Word, word),
            _ => (
                TokenKind::Punctuation,
                ["...", "::", "->"]
                    .into_iter()
                    .find(|operator| rest.starts_with(operator))
                    .map_or(first.len_utf8(), str::len),
            ),
        };
        tokens.push(Token { kind, text: &rest[..length], start: text.len() - rest.len() });
        rest = rest[length..].trim_start();
    }
    tokens
}

fn block_comment_length(text: &str) -> usize {
    text[2..].find("*/").map_or(text.len(), |end| end + 4)
}

/// Returns the length of the directive or `//` comment at the start of `text`. A newline does not
/// end it after a backslash, or inside a directive's block comment.
fn line_length(text: &str, line: LineKind) -> usize {
    let mut offset = 1;
    while let Some(found) = text[offset..].find(['\n', '\\', '/', '"']) {
        offset += found;
        offset += match text.as_bytes()[offset..] {
            [b'\n', ..] => return offset,
            [b'\\', b'\n', ..] => 2,
            [b'/', b'*', ..] if line == LineKind::Directive => {
                block_comment_length(&text[offset..])
            }
            [b'/', b'/', ..] if line == LineKind::Directive => {
                line_length(&text[offset..], LineKind::Comment)
            }
            [b'"', ..] if line == LineKind::Directive => quoted_length(&text[offset..]),
            _ => 1,
        };
    }
    text.len()
}

/// Returns the length of the string or character literal at the start of `text`. An unclosed
/// literal ends at the end of its line.
fn quoted_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut offset = 1;
    while offset < bytes.len() && bytes[offset] != bytes[0] && bytes[offset] != b'\n' {
        offset += 1 + usize::from(bytes[offset] == b'\\');
    }
    (offset + usize::from(bytes.get(offset) == Some(&bytes[0]))).min(bytes.len())
}

/// Returns the length of the raw string `"tag(…)tag"` at the start of `text`.
fn raw_string_length(text: &str) -> usize {
    let closing = text[1..]
        .split_once('(')
        .map(|(tag, _)| format!("){tag}\""))
        .filter(|closing| closing.len() <= 18);
    closing
        .and_then(|closing| Some(text.find(&closing)? + closing.len()))
        .unwrap_or_else(|| quoted_length(text))
}

/// Formats the tokens of a type with conventional spacing, as in `const char *`, `std::map<int, T>
/// &` and `void (*)(int)`.
pub(crate) fn format_type(words: &[&str]) -> String {
    let mut text = String::new();
    for (index, word) in words.iter().enumerate() {
        let follows_name = text.ends_with(|last| is_identifier_char(last) || last == '>');
        let opens_declarator = *word == "(" && matches!(words.get(index + 1), Some(&("*" | "&")));
        if follows_name
            && (word.starts_with(is_identifier_char)
                || matches!(*word, "*" | "&")
                || opens_declarator)
            || text.ends_with(',')
        {
            text.push(' ');
        }
        text.push_str(word);
    }
    text
}
