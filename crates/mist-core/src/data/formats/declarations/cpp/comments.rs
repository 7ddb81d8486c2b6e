//! Finding a declaration's doc comment.

use super::tokens::{Kind, Token};
use crate::data::formats::declarations::help_text;
use std::ops::Range;

pub(crate) struct Comments<'t> {
    text: &'t str,
    /// The text with only the parsed tokens left in it.
    code: &'t str,
    comments: Vec<Token<'t>>,
}

/// A doc comment's text, and whether it is about what stands before it.
fn doc(comment: &str) -> Option<(&str, bool)> {
    let inside = match comment.as_bytes() {
        [b'/', b'/', b'/', b'/', ..] | [b'/', b'*', b'*', b'*' | b'/', ..] => return None,
        [b'/', b'/', b'/' | b'!', ..] => &comment[3..],
        [b'/', b'*', b'*' | b'!', ..] => comment[3..].strip_suffix("*/")?.trim_end_matches('*'),
        _ => return None,
    };
    Some(inside.strip_prefix('<').map_or((inside, false), |inside| (inside, true)))
}

impl<'t> Comments<'t> {
    pub(crate) fn new(text: &'t str, code: &'t str, tokens: &[Token<'t>]) -> Self {
        Comments {
            text,
            code,
            comments: tokens.iter().filter(|token| token.kind == Kind::Comment).copied().collect(),
        }
    }

    /// Whether `gap` holds no code but `signs`, no empty line and no directive.
    fn is_adjacent(&self, gap: Range<usize>, signs: &str) -> bool {
        let is_break = |line: &str| {
            line.ends_with('\n') && (line.trim().is_empty() || line.trim_start().starts_with('#'))
        };
        self.code[gap.clone()]
            .chars()
            .all(|character| character.is_whitespace() || signs.contains(character))
            && !self.text[gap].split_inclusive('\n').skip(1).any(is_break)
    }

    fn ends_line_of_code(&self, comment: &Token) -> bool {
        let before = self.code[..comment.start].trim_end_matches([' ', '\t']);
        let after = self.code[comment.range().end..].trim_start_matches([' ', '\t']);
        !before.is_empty()
            && !before.ends_with(['\n', '{'])
            && (after.is_empty() || after.starts_with('\n'))
    }

    /// The doc comments just above `declaration`, or else those after it, such as `///<`.
    pub(crate) fn help(&self, declaration: Range<usize>) -> String {
        let mut found = Vec::new();
        let mut edge = declaration.start;
        for comment in self.comments
            [..self.comments.partition_point(|comment| comment.start < edge)]
            .iter()
            .rev()
        {
            let Some((text, false)) = doc(comment.text) else { break };
            if !self.is_adjacent(comment.range().end..edge, "") || self.ends_line_of_code(comment) {
                break;
            }
            found.insert(0, text);
            edge = comment.start;
        }
        edge = declaration.end;
        for comment in
            &self.comments[self.comments.partition_point(|comment| comment.start < edge)..]
        {
            match doc(comment.text) {
                Some((text, is_after))
                    if self.is_adjacent(edge..comment.start, ",;")
                        && (is_after || self.ends_line_of_code(comment)) =>
                {
                    found.push(text)
                }
                _ => break,
            }
            edge = comment.range().end;
        }
        help_text(&found)
    }
}
