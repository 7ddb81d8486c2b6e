//! Filters and methods that indent, pad, truncate and wrap strings.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter, method};
use super::splitting::line_ranges;
use super::strings::with_safety_of;
use crate::runtime::StringBuilder;
use crate::value::{JinjaKind, JinjaValue};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use std::ops::Range;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "indent",
        &["text", "width?", "first?", "blank?"],
        "Indents the lines of a string by `width` spaces, 4 by default, or by `width` itself if \
         it is a string. The first line is indented only if `first` is true, and empty lines only \
         if `blank` is. One final newline is removed.",
        &[
            (r#""a\n\nb\n" | indent"#, r#""a\n\n    b""#),
            (r#""a\nb" | indent("> ", first=true)"#, r#""> a\n> b""#),
        ],
        indent,
    ),
    method(
        "ljust",
        &["text", "width", "fill?"],
        "Left-aligns the string in `width` characters, by appending spaces or the character \
         `fill`.",
        &[(r#""ab".ljust(5, ".")"#, r#""ab...""#)],
        |call| pad(call, |_, _| 0),
    ),
    method(
        "rjust",
        &["text", "width", "fill?"],
        "Right-aligns the string in `width` characters, by prepending spaces or the character \
         `fill`.",
        &[(r#""ab".rjust(5, ".")"#, r#""...ab""#)],
        |call| pad(call, |missing, _| missing),
    ),
    method(
        "center",
        &["text", "width", "fill?"],
        "Centers the string in `width` characters, by padding both sides with spaces or the \
         character `fill`.",
        &[(r#""ab".center(6, ".")"#, r#""..ab..""#)],
        |call| pad(call, centered_left_padding),
    ),
    filter(
        "center",
        &["text", "width?"],
        "Centers a string in `width` characters, 80 by default, by padding both sides with \
         spaces.",
        &[(r#""ab" | center(6)"#, r#""  ab  ""#)],
        |call| pad(call, centered_left_padding),
    ),
    method(
        "zfill",
        &["text", "width"],
        "Pads the string to `width` characters with leading zeros, which go after a `+` or `-` \
         sign.",
        &[(r#""-42".zfill(5)"#, r#""-0042""#)],
        zfill,
    ),
    filter(
        "truncate",
        &["text", "length?", "killwords?", "end?", "leeway?"],
        "Shortens a string to at most `length` characters (255 by default), including the suffix \
         `end` (`...` by default). It cuts at a space unless `killwords` is true. A string that \
         is too long by at most `leeway` characters (5 by default) is left unchanged.",
        &[
            (r#""one two three four" | truncate(12)"#, r#""one two...""#),
            (r#""one two three four" | truncate(12, true)"#, r#""one two t...""#),
            (r#""one two three" | truncate(12)"#, r#""one two three""#),
        ],
        truncate,
    ),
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

fn indent(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.printed(0)?;
    let whole = text.str_or_empty();
    let mut unit = StringBuilder::new(call.runtime);
    match call.arguments[1].as_str() {
        Some(given) => unit.push(given)?,
        None => unit.push_repeated(" ", call.count_or(1, 4)?, Span::NONE)?,
    }
    let (unit, _) = unit.into_parts();
    let is_jinja2 = call.is_jinja2();
    let mut lines = line_ranges(call, whole)?;
    if lines.last().is_none_or(|(line, end)| is_jinja2 && line.end < *end) {
        lines.push((whole.len()..whole.len(), whole.len()));
    }
    let mut builder = StringBuilder::new(call.runtime);
    for (number, (line, end)) in lines.iter().enumerate() {
        let is_filled = !line.is_empty() || call.flag(3);
        if if number == 0 { call.flag(2) && (is_filled || is_jinja2) } else { is_filled } {
            builder.push_indentation(&unit, &text, line.start)?;
        }
        if number + 1 == lines.len() {
            builder.push_substring(&text, line.clone())?;
        } else if is_jinja2 && &whole[line.end..*end] != "\n" {
            builder.push_substring(&text, line.clone())?;
            builder.push("\n")?;
        } else {
            builder.push_substring(&text, line.start..*end)?;
        }
    }
    Ok(with_safety_of(&text, builder.finish()))
}

fn char_count(call: &BuiltinCall, text: &JinjaValue) -> Result<usize> {
    if let JinjaKind::String(text) = &text.kind { call.runtime.char_count(text) } else { Ok(0) }
}

/// Returns how many of the `missing` characters go before a centered string. As in Python, an odd
/// one goes there if `width` is odd.
fn centered_left_padding(missing: usize, width: usize) -> usize {
    missing / 2 + (missing & width & 1)
}

/// Pads the string to a width. `before` computes, from the number of missing characters and the
/// width, how many of them go on the left.
fn pad(call: &BuiltinCall, before: fn(usize, usize) -> usize) -> BuiltinResult {
    let text = call.printed(0)?;
    let width = call.count_or(1, 80)?;
    let fill = match call.arguments.get(2).filter(|fill| !fill.is_undefined()) {
        Some(fill) if char_count(call, fill)? == 1 => fill.str_or_empty(),
        Some(fill) => return Err(call.type_error("one character to fill with", fill)),
        None => " ",
    };
    let missing = width.saturating_sub(char_count(call, &text)?);
    let before = before(missing, width);
    let mut builder = StringBuilder::new(call.runtime);
    builder.push_repeated(fill, before, Span::NONE)?;
    builder.push_value(&text)?;
    builder.push_repeated(fill, missing - before, Span::NONE)?;
    Ok(builder.finish())
}

fn zfill(call: &mut BuiltinCall) -> BuiltinResult {
    let text = &call.arguments[0];
    let sign_length = usize::from(text.str_or_empty().starts_with(['+', '-']));
    let mut builder = StringBuilder::new(call.runtime);
    builder.push_substring(text, 0..sign_length)?;
    builder.push_repeated(
        "0",
        call.count_or(1, 0)?.saturating_sub(char_count(call, text)?),
        text.span,
    )?;
    builder.push_substring(text, sign_length..text.str_or_empty().len())?;
    Ok(builder.finish())
}

fn truncate(call: &mut BuiltinCall) -> BuiltinResult {
    let text = call.string(0)?;
    let max_length = call.count_or(1, 255)?;
    let end =
        if call.optional(3).is_some() { call.string(3)? } else { JinjaValue::from_str("...") };
    let Some(kept) = max_length.checked_sub(char_count(call, &end)?) else {
        return Err(call.error("needs a length that has room for `end`"));
    };
    if char_count(call, &text)? <= max_length.saturating_add(call.count_or(4, 5)?) {
        return Ok(text);
    }
    call.runtime.spend_on_bytes(kept)?;
    let mut cut = text.str_or_empty().char_indices().nth(kept).map_or(0, |(offset, _)| offset);
    if !call.flag(2) {
        cut = text.str_or_empty()[..cut].rfind(' ').unwrap_or(cut);
    }
    let mut builder = StringBuilder::new(call.runtime);
    builder.push_substring(&text, 0..cut)?;
    builder.push_value(&end)?;
    Ok(builder.finish())
}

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
