//! A header's words, signs, comments and directives, so that what would confuse the parser can
//! be blanked out in place.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Directive,
    Comment,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Word,
    Literal,
    Sign,
    Comment,
    Directive,
}

#[derive(Clone, Copy)]
pub(crate) struct Token<'t> {
    pub kind: Kind,
    pub text: &'t str,
    pub start: usize,
}

impl Token<'_> {
    pub(crate) fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '$'
}

pub(crate) fn tokens(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|next| !is_word(next)).unwrap_or(rest.len());
        let (kind, length) = match first {
            '/' if rest.starts_with("//") => (Kind::Comment, line_length(rest, Line::Comment)),
            '/' if rest.starts_with("/*") => (Kind::Comment, block_comment_length(rest)),
            '#' => (Kind::Directive, line_length(rest, Line::Directive)),
            '"' | '\'' => (Kind::Literal, quoted_length(rest)),
            '0'..='9' => (
                Kind::Literal,
                rest.find(|next| !is_word(next) && !".'".contains(next)).unwrap_or(rest.len()),
            ),
            _ if rest[..word].ends_with('R') && rest[word..].starts_with('"') => {
                (Kind::Literal, word + raw_length(&rest[word..]))
            }
            _ if word > 0 => (Kind::Word, word),
            _ => (
                Kind::Sign,
                ["...", "::", "->"]
                    .into_iter()
                    .find(|sign| rest.starts_with(sign))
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

/// Up to a newline that no backslash, and in a directive no comment, hides.
fn line_length(text: &str, line: Line) -> usize {
    let mut at = 1;
    while let Some(found) = text[at..].find(['\n', '\\', '/', '"']) {
        at += found;
        at += match text.as_bytes()[at..] {
            [b'\n', ..] => return at,
            [b'\\', b'\n', ..] => 2,
            [b'/', b'*', ..] if (line == Line::Directive) => block_comment_length(&text[at..]),
            [b'/', b'/', ..] if (line == Line::Directive) => {
                line_length(&text[at..], Line::Comment)
            }
            [b'"', ..] if (line == Line::Directive) => quoted_length(&text[at..]),
            _ => 1,
        };
    }
    text.len()
}

/// An unclosed literal ends with its line.
fn quoted_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut at = 1;
    while at < bytes.len() && bytes[at] != bytes[0] && bytes[at] != b'\n' {
        at += 1 + usize::from(bytes[at] == b'\\');
    }
    (at + usize::from(bytes.get(at) == Some(&bytes[0]))).min(bytes.len())
}

fn raw_length(text: &str) -> usize {
    let closing = text[1..]
        .split_once('(')
        .map(|(tag, _)| format!("){tag}\""))
        .filter(|closing| closing.len() <= 18);
    closing
        .and_then(|closing| Some(text.find(&closing)? + closing.len()))
        .unwrap_or_else(|| quoted_length(text))
}

/// A type with the usual spacing: `const char *`, `std::map<int, T> &`, `void (*)(int)`.
pub(crate) fn spell(words: &[&str]) -> String {
    let mut text = String::new();
    for (position, word) in words.iter().enumerate() {
        let follows_name = text.ends_with(|last| is_word(last) || last == '>');
        let opens_declarator =
            *word == "(" && matches!(words.get(position + 1), Some(&("*" | "&")));
        if follows_name
            && (word.starts_with(is_word) || matches!(*word, "*" | "&") || opens_declarator)
            || text.ends_with(',')
        {
            text.push(' ');
        }
        text.push_str(word);
    }
    text
}
