//! Estimates how much memory a file's data will take, so that a file over the memory limit is
//! rejected before it is parsed.
//!
//! The estimate counts punctuation. For large files, the `strip_…` functions first remove the
//! contents of strings and comments, so that a comma in a sentence is not counted as a value. They
//! are heuristics: a wrong guess skews the estimate, but never changes the parsed data.

use super::byte_search::count_byte;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::limits::Limit;
use mist_base::span::Source;

/// The memory that typical data takes per byte of its file, on top of `MemoryCost::per_byte`.
const TYPICAL_COST_PER_BYTE: usize = 8;
/// The memory per byte of a string or comment: one in the file, and one in an unescaped copy.
const STRING_COST_PER_BYTE: usize = 2;

/// How many bytes of memory a format's parsed data takes. The figures are measured.
pub(crate) struct MemoryCost {
    /// The most memory that any file of this format takes per byte.
    pub max_per_byte: usize,
    /// The base cost of every byte of the file.
    pub per_byte: usize,
    /// The characters that start a value, a list or a table, each with the memory that it adds.
    pub punctuation: &'static [(u8, usize)],
    /// Returns the file without the contents of its strings and comments.
    pub strip: fn(&[u8]) -> Vec<u8>,
}

impl MemoryCost {
    /// Returns the cost of a format in which every byte takes the same memory.
    pub(crate) const fn flat(per_byte: usize) -> MemoryCost {
        MemoryCost { max_per_byte: per_byte, per_byte, punctuation: &[], strip: <[u8]>::to_vec }
    }

    /// Counts the estimated memory of the data in `source` against the memory limit.
    pub(crate) fn charge(&self, source: &Source, session: &mut Session) -> Result<()> {
        let text = source.text().as_bytes();
        let limit = session.limits.get(Limit::MemoryBytes);
        let mut bytes =
            text.len().saturating_mul(self.max_per_byte.min(self.per_byte + TYPICAL_COST_PER_BYTE));
        // Counting is slow in a build script, so skip it for a file too small to near the limit.
        if !self.punctuation.is_empty() && text.len().saturating_mul(self.max_per_byte) > limit / 2
        {
            bytes = self.estimate(text);
            // Stripping strings and comments is slower still, so only do it for a high estimate.
            if bytes > limit / 8 {
                let stripped = (self.strip)(text);
                let string_bytes =
                    text.len().saturating_sub(stripped.len()).saturating_mul(STRING_COST_PER_BYTE);
                bytes = self.estimate(&stripped).saturating_add(string_bytes);
            }
        }
        session.reserve_memory(bytes, source.span_at(0))
    }

    /// Adds up the cost of every byte and every punctuation character in `text`.
    fn estimate(&self, text: &[u8]) -> usize {
        let mut bytes = text.len().saturating_mul(self.per_byte);
        for &(character, cost) in self.punctuation {
            bytes = bytes.saturating_add(count_byte(text, character).saturating_mul(cost));
        }
        bytes
    }
}

/// The syntax of a string or comment: its opening delimiter, its closing delimiter, and whether a
/// backslash escapes the next character.
type QuoteSyntax = (&'static str, &'static str, bool);

const STRING: QuoteSyntax = ("\"", "\"", true);

/// Strips JSON of its strings' contents, its comments and the newlines inside values.
pub(crate) fn strip_json(text: &[u8]) -> Vec<u8> {
    let mut kept = strip_quoted(text, &[STRING, ("//", "\n", false), ("/*", "*/", false)]);
    // A newline only starts a value at the top level of a `jsonl` file, so drop the others.
    let mut depth = 0;
    kept.retain(|byte| {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            _ => {}
        }
        *byte != b'\n' || depth <= 0
    });
    kept.dedup_by(|next, last| *next == b'\n' && *last == b'\n');
    kept
}

/// Strips TOML of its strings' contents and its comments, and shortens each word to one byte.
pub(crate) fn strip_toml(text: &[u8]) -> Vec<u8> {
    let multiline = [("\"\"\"", "\"\"\"", true), ("'''", "'''", false)];
    let stripped = strip_quoted(
        text,
        &[multiline[0], multiline[1], STRING, ("'", "'", false), ("#", "\n", false)],
    );
    let mut kept = Vec::new();
    for word in stripped.split_inclusive(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.') {
        let dots = count_byte(word, b'.');
        let is_number = word[0].is_ascii_digit() && dots <= 1;
        // A number or word is one token however long it is, and the dot in a float opens no table.
        kept.extend_from_slice(if is_number || dots == 0 { &word[word.len() - 1..] } else { word });
    }
    kept.dedup_by(|next, last| *next == b' ' && *last == b' ');
    kept
}

/// Strips a `name = value` file of its values and comments.
pub(crate) fn strip_values(text: &[u8]) -> Vec<u8> {
    strip_quoted(text, &[("=", "\n", false), ("#", "\n", false)])
}

/// Strips Rust or C++ source code of its strings' contents, its comments and its spaces.
#[cfg(any(feature = "rust-source", feature = "cpp-source"))]
pub(crate) fn strip_code(text: &[u8]) -> Vec<u8> {
    let mut kept = strip_quoted(
        text,
        &[("'\"", "'", false), STRING, ("//", "\n", false), ("/*", "*/", false)],
    );
    kept.retain(|byte| *byte != b' ');
    kept
}

/// Strips XML of its comments, its text and its attribute values.
#[cfg(feature = "xml")]
pub(crate) fn strip_xml(text: &[u8]) -> Vec<u8> {
    let tags = strip_quoted(
        text,
        &[("<!--", "-->", false), ("<![CDATA[", "]]>", false), (">", "<", false)],
    );
    strip_quoted(&tags, &[("\"", "\"", false), ("'", "'", false)])
}

/// Reduces a file to one newline for each line that is not empty.
pub(crate) fn strip_lines(text: &[u8]) -> Vec<u8> {
    text.split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !line.is_empty())
        .map(|_| b'\n')
        .collect()
}

/// Reduces YAML to the punctuation that gives it structure.
#[cfg(feature = "yaml")]
pub(crate) fn strip_yaml(text: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    let mut brackets = 0;
    // Inside a block scalar, this is the indentation of the line that opened it.
    let mut block_indent = None;
    for line in text.split(|byte| *byte == b'\n') {
        let mut rest = line.trim_ascii_start();
        let indent = line.len() - rest.len();
        if rest.is_empty() || block_indent.is_some_and(|opened| indent > opened) {
            continue;
        }
        block_indent = None;
        loop {
            let is_item = matches!(rest, [b'-' | b'?', b' ', ..]);
            let key_end =
                if is_item { None } else { rest.windows(2).position(|pair| pair == b": ") };
            match (rest, key_end) {
                _ if brackets > 0 => break,
                ([b'[' | b'{' | b'&' | b'!', ..], _) => break,
                ([character @ (b'-' | b'?'), b' ', after @ ..], _) => {
                    kept.push(*character);
                    rest = after.trim_ascii_start();
                }
                ([b'|' | b'>', ..], _) => {
                    block_indent = Some(indent);
                    rest = &[];
                }
                ([first, ..], Some(end)) if *first != b'#' && kept.last() != Some(&b':') => {
                    // The value of an explicit key, unlike any other, could itself start with a
                    // key.
                    kept.extend_from_slice(if end == 0 { b"?" } else { b":" });
                    rest = rest[end + 2..].trim_ascii_start();
                }
                _ => {
                    rest = if matches!(rest, b"-" | [.., b':']) {
                        &rest[rest.len() - 1..]
                    } else {
                        &[]
                    };
                    break;
                }
            }
        }
        for character in strip_quoted(rest, &[STRING, (" #", "\n", false)]) {
            match character {
                b'[' | b'{' => brackets += 1,
                b']' | b'}' => brackets -= 1,
                _ => {}
            }
            kept.push(character);
        }
        brackets = brackets.max(0);
        kept.push(b'\n');
    }
    kept
}

/// Replaces each string or comment of the given `syntaxes` with its first byte. A closing `<` or
/// newline is kept too, because it also starts what follows.
fn strip_quoted(mut text: &[u8], syntaxes: &[QuoteSyntax]) -> Vec<u8> {
    let mut opens = [false; 256];
    for (opening, ..) in syntaxes {
        opens[usize::from(opening.as_bytes()[0])] = true;
    }
    let mut kept = Vec::new();
    while let [first, rest @ ..] = text {
        let starts = |syntax: &&QuoteSyntax| text.starts_with(syntax.0.as_bytes());
        let syntax = if opens[*first as usize] { syntaxes.iter().find(starts) } else { None };
        kept.push(*first);
        let Some(&(opening, closing, has_escapes)) = syntax else {
            text = rest;
            continue;
        };
        text = &text[opening.len()..];
        let closing = closing.as_bytes();
        let last = closing[0];
        loop {
            text = match text {
                [] => break,
                [b'\\', _, rest @ ..] if has_escapes => rest,
                [next, ..] if *next == last && text.starts_with(closing) => break,
                [_, rest @ ..] => rest,
            };
        }
        if !matches!(closing, b"<" | b"\n") {
            text = text.get(closing.len()..).unwrap_or_default();
        }
    }
    kept
}
