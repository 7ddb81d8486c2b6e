//! The tags and tokens of a template, for the language server.
//!
//! They come from the lexer that the parser uses. A template that is being edited may be
//! unfinished anywhere, so this module adds recovery: an unclosed tag ends where the next one
//! starts, and an unclosed string ends with its line.

use crate::syntax::SyntaxOptions;
use crate::syntax::lexer::{self, Terminator};
use mist_base::span::{Source, Span};
use std::ops::Range;

/// The lexical class of a [`Token`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TokenKind {
    /// An identifier or a keyword.
    Word,
    Number,
    /// A string literal with both of its quotes.
    String,
    /// A string literal that lacks its closing quote. It reaches to the end of its line.
    UnclosedString,
    /// An operator, a bracket or any other character. An operator such as `==` is one token.
    Punctuation,
}

/// A token within a tag. The tag's markers and their `-` or `+` are not tokens.
#[derive(Clone, Copy, Debug)]
pub struct Token<'t> {
    pub kind: TokenKind,
    /// The token as it is written, including the quotes of a string.
    pub text: &'t str,
    /// The byte offset of the token in the whole text.
    pub start: usize,
}

impl<'t> Token<'t> {
    /// The byte offset just after the token.
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether the token is an identifier or a keyword.
    pub fn is_word(&self) -> bool {
        self.kind == TokenKind::Word
    }

    /// The text between the quotes, if the token is a string. Escapes are left as they are written.
    pub fn string(&self) -> Option<&'t str> {
        match self.kind {
            TokenKind::String => Some(&self.text[1..self.text.len() - 1]),
            TokenKind::UnclosedString => Some(&self.text[1..]),
            _ => None,
        }
    }
}

/// A `{% … %}` or `{{ … }}` tag, or an expression that stands alone.
#[derive(Debug)]
pub struct Tag<'t> {
    /// Whether the tag holds a statement (`{% … %}`) rather than an expression.
    pub is_block: bool,
    pub tokens: Vec<Token<'t>>,
    /// The byte range between the tag's markers.
    pub inside: Range<usize>,
    /// The byte range of the tag with its markers. If the closing marker is missing, this range
    /// ends where `inside` does.
    pub whole: Range<usize>,
}

impl<'t> Tag<'t> {
    /// The keyword of a statement tag, and the tokens after it.
    pub fn statement(&self) -> Option<(&'t str, &[Token<'t>])> {
        let (keyword, rest) = self.tokens.split_first().filter(|_| self.is_block)?;
        Some((keyword.text, rest))
    }
}

/// Whether `character` can continue an identifier.
pub fn is_word_character(character: char) -> bool {
    unicode_ident::is_xid_continue(character)
}

/// The tags of the template that starts at byte `start` of `text`, in order. Comments and the
/// content of `raw` blocks are skipped.
///
/// `markers` are the group's six markers. With any other list there are no tags.
pub fn tags<'t>(text: &'t str, start: usize, markers: &[String]) -> Vec<Tag<'t>> {
    let markers = <&[String; 6]>::try_from(markers).ok();
    let Some(markers) = markers.filter(|all| all.iter().all(|marker| !marker.is_empty())) else {
        return Vec::new();
    };
    let [block_open, block_close, print_open, print_close, ..] = markers;
    let lex = |text: &str, start: usize, terminator: Terminator| {
        read_with_recovery(text, start, terminator, &[block_open, print_open])
    };
    let source = Source::synthetic(&text[start..], Span::NONE);
    let syntax = SyntaxOptions { markers: markers.clone(), ..SyntaxOptions::default() };
    let split = lexer::split_template_with(&source, &syntax, &lex);

    let tag = |offset: usize, is_block: bool, tokens: &[lexer::Token]| {
        let (open, close) =
            if is_block { (block_open, block_close) } else { (print_open, print_close) };
        let last = tokens[tokens.len() - 1];
        let close_length = if last.kind == lexer::TokenKind::End { close.len() } else { 0 };
        let whole = start + offset..start + last.end;
        let inside = whole.start + open.len()..whole.end - close_length;
        Tag { is_block, tokens: public_tokens(text, start, tokens), inside, whole }
    };
    let mut tags = Vec::new();
    for segment in &split.segments {
        match segment {
            lexer::Segment::Text(_) | lexer::Segment::TrimmedNewline(_) => {}
            lexer::Segment::Print(range, tokens) => tags.push(tag(range.start, false, tokens)),
            lexer::Segment::Statement(range, tokens) => tags.push(tag(range.start, true, tokens)),
        }
    }
    for &(offset, inside) in &split.raw_tags {
        tags.push(tag(offset, true, &lex(source.text(), inside, Terminator::Marker(block_close))));
    }
    tags.sort_by_key(|tag| tag.whole.start);
    tags
}

/// The expression that starts at byte `start` of `text` and ends before `closing_quote`, such as
/// the value of a `let` key in a manifest. Its `inside` and `whole` ranges are equal.
pub fn expression<'t>(text: &'t str, start: usize, closing_quote: &str) -> Tag<'t> {
    let mut tokens = lexer::lex_tag(text, start, Terminator::EndOfText, &[closing_quote]);
    if tokens[tokens.len() - 1].kind != lexer::TokenKind::Unterminated {
        recover(text, &mut tokens, Terminator::EndOfText);
    }
    let range = start..tokens[tokens.len() - 1].end;
    let tokens = public_tokens(text, 0, &tokens);
    Tag { is_block: false, tokens, inside: range.clone(), whole: range }
}

/// The indexes of the brackets that are still open at the end of `tokens`, innermost last.
pub fn open_brackets(tokens: &[Token]) -> Vec<usize> {
    let mut open = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => open.push(index),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    open
}

/// Lexes one tag up to its closing marker or, if it has none, up to the next of `openers`.
fn read_with_recovery(
    text: &str,
    start: usize,
    terminator: Terminator,
    openers: &[&str],
) -> Vec<lexer::Token> {
    let mut tokens = lexer::lex_tag(text, start, terminator, openers);
    if tokens[tokens.len() - 1].kind == lexer::TokenKind::Unterminated {
        recover(text, &mut tokens, terminator);
    }
    tokens
}

/// Shortens the tokens of a tag whose end the lexer did not find. The tag now ends at the first
/// closing marker that an open bracket hid, or with the line of the first string that is not
/// closed on its own line.
fn recover(text: &str, tokens: &mut Vec<lexer::Token>, terminator: Terminator) {
    use lexer::TokenKind::{End, String, UnclosedString, Unterminated};
    for index in 0..tokens.len() {
        let lexer::Token { kind, start, end } = tokens[index];
        if let Some(length) = lexer::terminator_length(&text[start..], terminator, None) {
            tokens.truncate(index);
            tokens.push(lexer::Token { kind: End, start, end: start + length });
            return;
        }
        let line_end = text[start..end].find(['\r', '\n']).map(|length| start + length);
        if kind == UnclosedString || (kind == String && line_end.is_some()) {
            let end = line_end.unwrap_or(end);
            tokens.truncate(index);
            tokens.push(lexer::Token { kind: UnclosedString, start, end });
            tokens.push(lexer::Token { kind: Unterminated, start: end, end });
            return;
        }
    }
}

/// Converts the lexer's tokens, whose offsets count from byte `base` of `text`, and drops the one
/// that marks the end of the tag.
fn public_tokens<'t>(text: &'t str, base: usize, tokens: &[lexer::Token]) -> Vec<Token<'t>> {
    let convert = |token: &lexer::Token| {
        let kind = match token.kind {
            lexer::TokenKind::Word => TokenKind::Word,
            lexer::TokenKind::Number => TokenKind::Number,
            lexer::TokenKind::String => TokenKind::String,
            lexer::TokenKind::UnclosedString => TokenKind::UnclosedString,
            lexer::TokenKind::Punctuation => TokenKind::Punctuation,
            lexer::TokenKind::End | lexer::TokenKind::Unterminated => return None,
        };
        let start = base + token.start;
        Some(Token { kind, text: &text[start..base + token.end], start })
    };
    tokens.iter().filter_map(convert).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::DEFAULT_MARKERS;

    /// Each tag as its whole text, followed by its tokens.
    fn describe(text: &str, start: usize, markers: [&str; 6]) -> Vec<String> {
        let describe_tag = |tag: &Tag| {
            let tokens: Vec<&str> = tag.tokens.iter().map(|token| token.text).collect();
            format!("{} => {}", &text[tag.whole.clone()], tokens.join(" "))
        };
        tags(text, start, &markers.map(str::to_owned)).iter().map(describe_tag).collect()
    }

    #[test]
    fn finished_tags_are_read_as_the_parser_reads_them() {
        let text = "{{ x }}é{#{{ y }}#}{%- if a==1.5 -%}{{ {1:{2:'}}\n'}} }}\
                    {% raw %}{{ z }}{%- endraw %}";
        let expected = [
            "{%- if a==1.5 -%} => if a == 1.5",
            "{{ {1:{2:'}}\n'}} }} => { 1 : { 2 : '}}\n' } }",
            "{% raw %} => raw",
            "{%- endraw %} => endraw",
        ];
        assert_eq!(describe(text, 7, DEFAULT_MARKERS), expected);
        let markers = ["<%", "%>", "<<", ">>", "<#", "#>"];
        assert_eq!(describe("{{ a }}<< b >>", 0, markers), ["<< b >> => b"]);
    }

    #[test]
    fn an_unfinished_tag_does_not_swallow_the_next() {
        for (text, first) in [
            ("{{ a. {{ b['c'] }}", "{{ a.  => a ."),
            ("{% set a = {1: %} {{ b['c'] }}", "{% set a = {1: %} => set a = { 1 :"),
            ("{% include 'a %}\n{{ b['c'] }}", "{% include 'a %} => include 'a %}"),
        ] {
            assert_eq!(describe(text, 0, DEFAULT_MARKERS), [first, "{{ b['c'] }} => b [ 'c' ]"]);
        }
    }

    #[test]
    fn an_expression_ends_at_its_closing_quote() {
        let closed = expression("a = \"f(x\"\nb = 1", 5, "\"");
        assert_eq!((closed.inside, open_brackets(&closed.tokens)), (5..8, vec![1]));
        let unclosed = expression("a = \"x['k\nb = 1", 5, "\"");
        assert_eq!((unclosed.inside, unclosed.tokens[2].string()), (5..9, Some("k")));
    }

    #[test]
    fn every_prefix_of_a_template_has_ordered_ranges() {
        let text = "{%- if 'é\\'' -%}{{-}}{{ [\"\n{% raw -%}{%+ endraw %}{#-#}{%%}";
        for (end, _) in text.char_indices() {
            for tag in tags(&text[..end], 0, &DEFAULT_MARKERS.map(str::to_owned)) {
                let Tag { whole, inside, .. } = tag;
                assert!([whole.start, inside.start, inside.end, whole.end, end].is_sorted());
            }
        }
    }
}
