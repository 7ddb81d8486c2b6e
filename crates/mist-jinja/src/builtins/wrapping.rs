//! Breaking text into lines where Python's `textwrap` would.

use super::call::BuiltinCall;
use super::splitting::line_ranges;
use super::{Builtin, BuiltinResult, filter};
use crate::runtime::StringBuilder;
use crate::value::JinjaValue;
use std::ops::Range;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "wordwrap",
        &["text", "width?", "break_long_words?", "wrapstring?", "break_on_hyphens?"],
        "Wraps a string into lines of at most `width` characters, 79 by default, joined by a \
         newline or by `wrapstring`. It also breaks within a word that is too long and after a \
         hyphen, unless `break_long_words` or `break_on_hyphens` is false.",
        &[(r#""one two three" | wordwrap(7)"#, r#""one two\nthree""#)],
        wrap,
    ),
    filter(
        "wordcount",
        &["text"],
        "Counts the words in a string. A word is a run of letters, digits and underscores.",
        &[(r#""read-only file_name, v2" | wordcount"#, "4")],
        count_words,
    ),
];

fn is_word_char(character: char) -> bool {
    character == '_' || character.is_alphanumeric()
}

fn is_wrap_whitespace(character: char) -> bool {
    character.is_ascii_whitespace()
}

fn count_words(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.printed(0)?;
    call.runtime.spend_on_bytes(text.str_or_empty().len())?;
    let mut count = 0;
    let mut is_in_word = false;
    for character in text.str_or_empty().chars() {
        count += usize::from(is_word_char(character) && !is_in_word);
        is_in_word = is_word_char(character);
    }
    Ok(JinjaValue::from_usize(count))
}

/// One input line for `wordwrap`, which breaks it where Python's `textwrap` would. All indexes
/// count characters.
struct Paragraph {
    chars: Vec<char>,
    width: usize,
    breaks_words: bool,
    breaks_at_hyphens: bool,
}

impl Paragraph {
    fn char_is(&self, index: usize, kind: fn(char) -> bool) -> bool {
        self.chars.get(index).is_some_and(|character| kind(*character))
    }

    /// Whether the characters from `start` on match `shape`, in which `a` stands for any letter and
    /// `-` for a hyphen.
    fn matches_pattern(&self, start: Option<usize>, shape: &str) -> bool {
        let Some(start) = start else { return false };
        shape.bytes().enumerate().all(|(offset, wanted)| match wanted {
            b'a' => self.char_is(start + offset, |character| {
                is_word_char(character) && !character.is_numeric()
            }),
            _ => self.char_is(start + offset, |character| character == '-'),
        })
    }

    /// If a dash of several hyphens between two words starts at `start`, returns its end.
    fn dash_end(&self, start: usize) -> Option<usize> {
        let follows_word = self.char_is(start.checked_sub(1)?, |character| {
            is_word_char(character) || "!\"'&.,?".contains(character)
        });
        let rest = if follows_word { &self.chars[start..] } else { &[] };
        let length = rest.iter().position(|character| *character != '-').unwrap_or(rest.len());
        (length > 1 && self.char_is(start + length, is_word_char)).then_some(start + length)
    }

    fn follows_hyphen_in_word(&self, index: usize) -> bool {
        (self.matches_pattern(index.checked_sub(3), "aa-")
            || self.matches_pattern(index.checked_sub(4), "a-a-"))
            && (self.matches_pattern(Some(index), "aa") || self.matches_pattern(Some(index), "a-a"))
    }

    /// Returns the end of the chunk at `start`. A chunk is a run of whitespace, or a part of a word
    /// with no break point in it.
    fn chunk_end(&self, start: usize) -> usize {
        let starts_with_whitespace = self.char_is(start, is_wrap_whitespace);
        if let Some(end) = self.dash_end(start).filter(|_| self.breaks_at_hyphens) {
            return end;
        }
        let mut end = start + 1;
        while end < self.chars.len()
            && self.char_is(end, is_wrap_whitespace) == starts_with_whitespace
        {
            let may_break = self.dash_end(end).is_some() || self.follows_hyphen_in_word(end);
            if self.breaks_at_hyphens && may_break {
                break;
            }
            end += 1;
        }
        end
    }

    fn is_all_whitespace(&self, chunk: &Range<usize>) -> bool {
        self.chars[chunk.clone()].iter().all(|character| character.is_whitespace())
    }

    /// Returns where to break a chunk that is longer than a line, when `room` characters are left
    /// on the current line.
    fn forced_break(&self, start: usize, room: usize) -> usize {
        let head = &self.chars[start..start + room];
        let hyphen =
            head.iter().rposition(|character| *character == '-').filter(|_| self.breaks_at_hyphens);
        let hyphen =
            hyphen.filter(|hyphen| head[..*hyphen].iter().any(|character| *character != '-'));
        start + hyphen.map_or(room, |hyphen| hyphen + 1)
    }

    fn lines(&self) -> Vec<Range<usize>> {
        let mut lines = Vec::new();
        let next_chunk = |start: usize| start..self.chunk_end(start).min(self.chars.len());
        let mut next = next_chunk(0);
        while !next.is_empty() {
            if !lines.is_empty() && self.is_all_whitespace(&next) {
                next = next_chunk(next.end);
            }
            let start = next.start;
            let mut last = start..start;
            while !next.is_empty() && next.end - start <= self.width {
                last = next;
                next = next_chunk(last.end);
            }
            if next.len() > self.width && self.breaks_words {
                last = next.start..self.forced_break(next.start, self.width - (next.start - start));
                next.start = last.end;
            } else if next.len() > self.width && last.is_empty() {
                last = next;
                next = next_chunk(last.end);
            }
            let end = if self.is_all_whitespace(&last) { last.start } else { last.end };
            if end > start {
                lines.push(start..end);
            }
        }
        lines
    }
}

fn wrap(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.string(0)?;
    let width = call.count_or(1, 79)?;
    if width == 0 {
        return Err(call.type_error("a width of at least 1", &call.arguments[1]));
    }
    let is_on = |index: usize| call.arguments[index].is_undefined() || call.flag(index);
    let separator =
        if call.optional(3).is_some() { call.string(3)? } else { JinjaValue::from_str("\n") };
    call.runtime.spend_on_items(text.str_or_empty().len())?;
    let mut builder = StringBuilder::new(call.runtime);
    for (number, (range, _)) in line_ranges(call, text.str_or_empty())?.into_iter().enumerate() {
        let mut offsets = Vec::new();
        let mut chars = Vec::new();
        for (offset, character) in text.str_or_empty()[range.clone()].char_indices() {
            offsets.push(offset);
            chars.push(character);
        }
        offsets.push(range.len());
        let paragraph =
            Paragraph { chars, width, breaks_words: is_on(2), breaks_at_hyphens: is_on(4) };
        if number > 0 {
            builder.push_value(&separator)?;
        }
        for (number, line) in paragraph.lines().into_iter().enumerate() {
            if number > 0 {
                builder.push_value(&separator)?;
            }
            builder.push_substring(
                &text,
                range.start + offsets[line.start]..range.start + offsets[line.end],
            )?;
        }
    }
    Ok(builder.finish())
}
