//! Finds the doc comment of a C or C++ declaration.

use super::tokens::{Token, TokenKind};
use crate::data::formats::declarations::help_text;
use std::ops::Range;

/// The comments of a header, in source order.
pub(crate) struct DocComments<'t> {
    text: &'t str,
    /// The header's text, with everything except the parsed tokens replaced by spaces.
    code: &'t str,
    comments: Vec<Token<'t>>,
}

/// Returns the text inside a doc comment, and whether it documents the code before it, as `///<`
/// does. Returns `None` for an ordinary comment.
fn parse_doc_comment(comment: &str) -> Option<(&str, bool)> {
    let inside = match comment.as_bytes() {
        [b'/', b'/', b'/', b'/', ..] | [b'/', b'*', b'*', b'*' | b'/', ..] => return None,
        [b'/', b'/', b'/' | b'!', ..] => &comment[3..],
        [b'/', b'*', b'*' | b'!', ..] => comment[3..].strip_suffix("*/")?.trim_end_matches('*'),
        _ => return None,
    };
    Some(inside.strip_prefix('<').map_or((inside, false), |inside| (inside, true)))
}

impl<'t> DocComments<'t> {
    pub(crate) fn new(text: &'t str, code: &'t str, tokens: &[Token<'t>]) -> Self {
        DocComments {
            text,
            code,
            comments: tokens
                .iter()
                .filter(|token| token.kind == TokenKind::Comment)
                .copied()
                .collect(),
        }
    }

    /// Returns whether the byte range `gap` has no blank line, no directive, and no code other than
    /// the `allowed` characters.
    fn is_adjacent(&self, gap: Range<usize>, allowed: &str) -> bool {
        let is_break = |line: &str| {
            line.ends_with('\n') && (line.trim().is_empty() || line.trim_start().starts_with('#'))
        };
        self.code[gap.clone()]
            .chars()
            .all(|character| character.is_whitespace() || allowed.contains(character))
            && !self.text[gap].split_inclusive('\n').skip(1).any(is_break)
    }

    /// Returns whether `comment` is the last thing on a line that has code before it.
    fn ends_line_of_code(&self, comment: &Token) -> bool {
        let before = self.code[..comment.start].trim_end_matches([' ', '\t']);
        let after = self.code[comment.range().end..].trim_start_matches([' ', '\t']);
        !before.is_empty()
            && !before.ends_with(['\n', '{'])
            && (after.is_empty() || after.starts_with('\n'))
    }

    /// Returns the text of the doc comments directly above `declaration` and of those that trail
    /// it.
    pub(crate) fn help(&self, declaration: Range<usize>) -> String {
        let mut found = Vec::new();
        let mut boundary = declaration.start;
        for comment in self.comments
            [..self.comments.partition_point(|comment| comment.start < boundary)]
            .iter()
            .rev()
        {
            let Some((text, false)) = parse_doc_comment(comment.text) else { break };
            if !self.is_adjacent(comment.range().end..boundary, "")
                || self.ends_line_of_code(comment)
            {
                break;
            }
            found.insert(0, text);
            boundary = comment.start;
        }
        boundary = declaration.end;
        for comment in
            &self.comments[self.comments.partition_point(|comment| comment.start < boundary)..]
        {
            match parse_doc_comment(comment.text) {
                Some((text, is_after))
                    if self.is_adjacent(boundary..comment.start, ",;")
                        && (is_after || self.ends_line_of_code(comment)) =>
                {
                    found.push(text)
                }
                _ => break,
            }
            boundary = comment.range().end;
        }
        help_text(&found)
    }
}
