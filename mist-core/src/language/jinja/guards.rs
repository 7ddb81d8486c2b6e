//! A check after each assignment to a namespace, which is added to the text that MiniJinja gets.
//!
//! Only such an assignment lets a loop wrap a value in itself again and again. MiniJinja has no
//! hook there, and recurses without a bound to compare, print or drop the result.

use super::filters::BOUNDED;
use super::scan::{Tag, Token, TokenKind};
use std::ops::Range;

#[derive(Default)]
pub(crate) struct Guards(Vec<Guard>);

/// It ends its tag early and opens one more, so that the tag's own end still rules the white space.
struct Guard {
    at: usize,
    text: String,
    /// The tag that assigns.
    tag: Range<usize>,
    /// What the guards before this one add.
    shift: usize,
}

impl Guards {
    pub(crate) fn of(text: &str, tags: &[Tag], (opening, closing): (&str, &str)) -> Guards {
        let mut guards = Vec::new();
        let mut open_blocks = Vec::new();
        let mut shift = 0;
        for tag in tags {
            let assignment = match tag.keyword(text) {
                "set" => Some(Assignment::read(tag, text)),
                "endset" => open_blocks.pop(),
                _ => None,
            };
            let Some(assignment) = assignment else { continue };
            if assignment.value.is_none() && tag.keyword(text) == "set" {
                open_blocks.push(assignment);
                continue;
            }
            let Some(inside) = text[..tag.range.end].strip_suffix(closing) else { continue };
            let at = inside.strip_suffix(['-', '+']).unwrap_or(inside).len();
            if assignment.value.is_some_and(|value| is_scalar(value, text)) {
                continue;
            }
            for field in assignment.fields {
                let text = format!(" {closing}{opening} set {field} = {field}|{BOUNDED}({at}) ");
                let length = text.len();
                guards.push(Guard { at, text, tag: assignment.tag.range.clone(), shift });
                shift += length;
            }
        }
        Guards(guards)
    }

    pub(crate) fn insert_into(&self, text: &str) -> String {
        let mut guarded = String::new();
        let mut copied = 0;
        for guard in &self.0 {
            guarded += &text[copied..guard.at];
            guarded += &guard.text;
            copied = guard.at;
        }
        guarded + &text[copied..]
    }

    /// Where the template has what the guarded text has at `range`.
    pub(crate) fn original(&self, range: Range<usize>) -> Range<usize> {
        match self.last_before(range.start) {
            Some(guard) if range.start < guard.at + guard.shift + guard.text.len() => {
                guard.tag.clone()
            }
            _ => self.original_offset(range.start)..self.original_offset(range.end),
        }
    }

    fn original_offset(&self, offset: usize) -> usize {
        let Some(guard) = self.last_before(offset) else { return offset };
        guard.at.max((offset - guard.shift).saturating_sub(guard.text.len()))
    }

    fn last_before(&self, offset: usize) -> Option<&Guard> {
        let count = self.0.partition_point(|guard| guard.at + guard.shift <= offset);
        self.0[..count].last()
    }
}

struct Assignment<'a> {
    tag: &'a Tag,
    /// The targets that have a dot.
    fields: Vec<&'a str>,
    /// What follows the `=`. A block has none.
    value: Option<&'a [Token]>,
}

impl<'a> Assignment<'a> {
    fn read(tag: &'a Tag, text: &'a str) -> Assignment<'a> {
        let mut fields = Vec::new();
        let mut rest = tag.tokens.as_slice();
        loop {
            let length = dotted_name_length(rest, text);
            if length > 1 {
                fields.push(&text[rest[0].range.start..rest[length - 1].range.end]);
            }
            let Some((last, later)) = rest[length.saturating_sub(1)..].split_first() else {
                return Assignment { tag, fields, value: None };
            };
            match last.of(text) {
                "=" => return Assignment { tag, fields, value: Some(later) },
                "|" => return Assignment { tag, fields, value: None },
                _ => rest = later,
            }
        }
    }
}

/// How many tokens at the start make a name such as `a.b.c`.
fn dotted_name_length(tokens: &[Token], text: &str) -> usize {
    if !matches!(tokens, [first, ..] if first.kind == TokenKind::Word) {
        return 0;
    }
    let mut length = 1;
    while let [dot, word, ..] = &tokens[length..] {
        if dot.of(text) != "." || word.kind != TokenKind::Word {
            break;
        }
        length += 2;
    }
    length
}

/// A flag or a counter, which is spared the steps of a check.
fn is_scalar(value: &[Token], text: &str) -> bool {
    let is_number = |token: &Token| token.of(text).as_bytes()[0].is_ascii_digit();
    match &value[dotted_name_length(value, text)..] {
        [] => matches!(value, [only] if matches!(only.of(text), "true" | "false")),
        [sign, number] => matches!(sign.of(text), "+" | "-") && is_number(number),
        _ => false,
    }
}
