//! Breaking text into lines where Python's `textwrap` would.

use super::call::Call;
use super::splitting::line_ranges;
use super::{Builtin, Outcome, filter};
use crate::runtime::Builder;
use crate::value::Value;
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

fn is_word(sign: char) -> bool {
    sign == '_' || sign.is_alphanumeric()
}

fn is_blank(sign: char) -> bool {
    sign.is_ascii_whitespace()
}

fn count_words(call: &mut Call) -> Outcome {
    let text = call.printed(0)?;
    call.run.spend_on_text(text.str().len())?;
    let mut count = 0;
    let mut is_in_word = false;
    for sign in text.str().chars() {
        count += usize::from(is_word(sign) && !is_in_word);
        is_in_word = is_word(sign);
    }
    Ok(Value::count(count))
}

/// One line of the text, and how to break it. Positions count characters.
struct Paragraph {
    signs: Vec<char>,
    width: usize,
    breaks_words: bool,
    breaks_at_hyphens: bool,
}

impl Paragraph {
    fn is(&self, position: usize, kind: fn(char) -> bool) -> bool {
        self.signs.get(position).is_some_and(|sign| kind(*sign))
    }

    /// Whether the text has `shape` from `start` on, in which `a` is any letter.
    fn has(&self, start: Option<usize>, shape: &str) -> bool {
        let Some(start) = start else { return false };
        shape.bytes().enumerate().all(|(offset, wanted)| match wanted {
            b'a' => self.is(start + offset, |sign| is_word(sign) && !sign.is_numeric()),
            _ => self.is(start + offset, |sign| sign == '-'),
        })
    }

    /// The end of a dash of several hyphens that starts at `start`, between two words.
    fn dash_end(&self, start: usize) -> Option<usize> {
        let follows_word =
            self.is(start.checked_sub(1)?, |sign| is_word(sign) || "!\"'&.,?".contains(sign));
        let rest = if follows_word { &self.signs[start..] } else { &[] };
        let length = rest.iter().position(|sign| *sign != '-').unwrap_or(rest.len());
        (length > 1 && self.is(start + length, is_word)).then_some(start + length)
    }

    fn follows_hyphen_in_word(&self, position: usize) -> bool {
        (self.has(position.checked_sub(3), "aa-") || self.has(position.checked_sub(4), "a-a-"))
            && (self.has(Some(position), "aa") || self.has(Some(position), "a-a"))
    }

    /// The end of the run of blanks, or of the part of a word, that starts at `start`.
    fn chunk_end(&self, start: usize) -> usize {
        let starts_blank = self.is(start, is_blank);
        if let Some(end) = self.dash_end(start).filter(|_| self.breaks_at_hyphens) {
            return end;
        }
        let mut end = start + 1;
        while end < self.signs.len() && self.is(end, is_blank) == starts_blank {
            let may_break = self.dash_end(end).is_some() || self.follows_hyphen_in_word(end);
            if self.breaks_at_hyphens && may_break {
                break;
            }
            end += 1;
        }
        end
    }

    fn is_all_blank(&self, chunk: &Range<usize>) -> bool {
        self.signs[chunk.clone()].iter().all(|sign| sign.is_whitespace())
    }

    /// Where to break a chunk that no line holds, when there is room for so many characters.
    fn forced_end(&self, start: usize, room: usize) -> usize {
        let head = &self.signs[start..start + room];
        let hyphen = head.iter().rposition(|sign| *sign == '-').filter(|_| self.breaks_at_hyphens);
        let hyphen = hyphen.filter(|hyphen| head[..*hyphen].iter().any(|sign| *sign != '-'));
        start + hyphen.map_or(room, |hyphen| hyphen + 1)
    }

    fn lines(&self) -> Vec<Range<usize>> {
        let mut lines = Vec::new();
        let next_chunk = |start: usize| start..self.chunk_end(start).min(self.signs.len());
        let mut next = next_chunk(0);
        while !next.is_empty() {
            if !lines.is_empty() && self.is_all_blank(&next) {
                next = next_chunk(next.end);
            }
            let start = next.start;
            let mut last = start..start;
            while !next.is_empty() && next.end - start <= self.width {
                last = next;
                next = next_chunk(last.end);
            }
            if next.len() > self.width && self.breaks_words {
                last = next.start..self.forced_end(next.start, self.width - (next.start - start));
                next.start = last.end;
            } else if next.len() > self.width && last.is_empty() {
                last = next;
                next = next_chunk(last.end);
            }
            let end = if self.is_all_blank(&last) { last.start } else { last.end };
            if end > start {
                lines.push(start..end);
            }
        }
        lines
    }
}

fn wrap(call: &mut Call) -> Outcome {
    let text = call.text(0)?;
    let width = call.count_or(1, 79)?;
    if width == 0 {
        return Err(call.expected("a width of at least 1", &call.arguments[1]));
    }
    let is_on = |position: usize| call.arguments[position].is_undefined() || call.flag(position);
    let separator = if call.optional(3).is_some() { call.text(3)? } else { Value::text("\n") };
    call.run.spend_on_items(text.str().len())?;
    let mut builder = Builder::new(call.run);
    for (number, (range, _)) in line_ranges(call, text.str())?.into_iter().enumerate() {
        let mut offsets = Vec::new();
        let mut signs = Vec::new();
        for (offset, sign) in text.str()[range.clone()].char_indices() {
            offsets.push(offset);
            signs.push(sign);
        }
        offsets.push(range.len());
        let paragraph =
            Paragraph { signs, width, breaks_words: is_on(2), breaks_at_hyphens: is_on(4) };
        if number > 0 {
            builder.push_value(&separator)?;
        }
        for (number, line) in paragraph.lines().into_iter().enumerate() {
            if number > 0 {
                builder.push_value(&separator)?;
            }
            builder.push_part(
                &text,
                range.start + offsets[line.start]..range.start + offsets[line.end],
            )?;
        }
    }
    Ok(builder.finish())
}
