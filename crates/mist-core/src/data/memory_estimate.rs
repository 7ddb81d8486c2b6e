//! Files without the insides of their texts and comments, so that a comma in a sentence is not
//! weighed as a value. These are estimates: a wrong guess misweighs a file, and never misreads it.

use super::byte_search::count_byte;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::limits::Limit;
use mist_base::span::Source;

/// What ordinary data takes for each byte of its file.
const USUAL: usize = 8;
/// What a byte of text takes: one in the file, and one in a copy without escapes.
const PROSE: usize = 2;

/// A format's cost in bytes, as measured.
pub(crate) struct Weight {
    /// The most that a byte of any file takes.
    pub densest: usize,
    pub a_byte: usize,
    /// The signs that start a value, a list or a table, each with its cost.
    pub signs: &'static [(u8, usize)],
    /// A file without the insides of its texts and comments.
    pub skeleton: fn(&[u8]) -> Vec<u8>,
}

impl Weight {
    /// For a format in which every byte costs the same.
    pub(crate) const fn flat(a_byte: usize) -> Weight {
        Weight { densest: a_byte, a_byte, signs: &[], skeleton: <[u8]>::to_vec }
    }

    pub(crate) fn charge(&self, source: &Source, session: &mut Session) -> Result<()> {
        let text = source.text().as_bytes();
        let most = session.limits.get(Limit::MemoryBytes);
        let mut bytes = text.len().saturating_mul(self.densest.min(self.a_byte + USUAL));
        // Counting is slow in a build script, and a small file cannot matter.
        if !self.signs.is_empty() && text.len().saturating_mul(self.densest) > most / 2 {
            bytes = self.count(text);
            // Telling syntax from text is slower still.
            if bytes > most / 8 {
                let skeleton = (self.skeleton)(text);
                let prose = (text.len() - skeleton.len()).saturating_mul(PROSE);
                bytes = self.count(&skeleton).saturating_add(prose);
            }
        }
        session.take_memory(bytes, source.at(0))
    }

    fn count(&self, text: &[u8]) -> usize {
        let mut bytes = text.len().saturating_mul(self.a_byte);
        for &(sign, cost) in self.signs {
            bytes = bytes.saturating_add(count_byte(text, sign).saturating_mul(cost));
        }
        bytes
    }
}

/// What opens a text or a comment, what closes it, and whether a backslash escapes within it.
type Quoted = (&'static str, &'static str, bool);

const STRING: Quoted = ("\"", "\"", true);

pub(crate) fn json(text: &[u8]) -> Vec<u8> {
    let mut kept = without(text, &[STRING, ("//", "\n", false), ("/*", "*/", false)]);
    // Of the line ends, only those between the values of `jsonl` stand for a value.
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

pub(crate) fn toml(text: &[u8]) -> Vec<u8> {
    let long = [("\"\"\"", "\"\"\"", true), ("'''", "'''", false)];
    let bare = without(text, &[long[0], long[1], STRING, ("'", "'", false), ("#", "\n", false)]);
    let mut kept = Vec::new();
    for word in bare.split_inclusive(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.') {
        let dots = count_byte(word, b'.');
        let is_number = word[0].is_ascii_digit() && dots <= 1;
        // A number or a word is one token however long it is, and a fraction opens no table.
        kept.extend_from_slice(if is_number || dots == 0 { &word[word.len() - 1..] } else { word });
    }
    kept.dedup_by(|next, last| *next == b' ' && *last == b' ');
    kept
}

pub(crate) fn values(text: &[u8]) -> Vec<u8> {
    without(text, &[("=", "\n", false), ("#", "\n", false)])
}

#[cfg(any(feature = "rust-source", feature = "cpp-source"))]
pub(crate) fn code(text: &[u8]) -> Vec<u8> {
    let mut kept =
        without(text, &[("'\"", "'", false), STRING, ("//", "\n", false), ("/*", "*/", false)]);
    kept.retain(|byte| *byte != b' ');
    kept
}

#[cfg(feature = "xml")]
pub(crate) fn xml(text: &[u8]) -> Vec<u8> {
    let tags =
        without(text, &[("<!--", "-->", false), ("<![CDATA[", "]]>", false), (">", "<", false)]);
    without(&tags, &[("\"", "\"", false), ("'", "'", false)])
}

/// A line end for each line that is not empty.
pub(crate) fn lines(text: &[u8]) -> Vec<u8> {
    text.split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !line.is_empty())
        .map(|_| b'\n')
        .collect()
}

#[cfg(feature = "yaml")]
pub(crate) fn yaml(text: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    let mut brackets = 0;
    // The indentation of the line that has opened a block of text.
    let mut block = None;
    for line in text.split(|byte| *byte == b'\n') {
        let mut rest = line.trim_ascii_start();
        let indent = line.len() - rest.len();
        if rest.is_empty() || block.is_some_and(|opened| indent > opened) {
            continue;
        }
        block = None;
        loop {
            let is_item = matches!(rest, [b'-' | b'?', b' ', ..]);
            let key_end =
                if is_item { None } else { rest.windows(2).position(|pair| pair == b": ") };
            match (rest, key_end) {
                _ if brackets > 0 => break,
                ([b'[' | b'{' | b'&' | b'!', ..], _) => break,
                ([sign @ (b'-' | b'?'), b' ', after @ ..], _) => {
                    kept.push(*sign);
                    rest = after.trim_ascii_start();
                }
                ([b'|' | b'>', ..], _) => {
                    block = Some(indent);
                    rest = &[];
                }
                ([first, ..], Some(end)) if *first != b'#' && kept.last() != Some(&b':') => {
                    kept.push(b':');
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
        for sign in without(rest, &[STRING, (" #", "\n", false)]) {
            match sign {
                b'[' | b'{' => brackets += 1,
                b']' | b'}' => brackets -= 1,
                _ => {}
            }
            kept.push(sign);
        }
        brackets = brackets.max(0);
        kept.push(b'\n');
    }
    kept
}

/// Each of `kinds` leaves its first byte. A closing `<` or line end stays too.
fn without(mut text: &[u8], kinds: &[Quoted]) -> Vec<u8> {
    let mut opens = [false; 256];
    for (opening, ..) in kinds {
        opens[usize::from(opening.as_bytes()[0])] = true;
    }
    let mut kept = Vec::new();
    while let [first, rest @ ..] = text {
        let starts = |kind: &&Quoted| text.starts_with(kind.0.as_bytes());
        let kind = if opens[*first as usize] { kinds.iter().find(starts) } else { None };
        kept.push(*first);
        let Some(&(opening, closing, has_escapes)) = kind else {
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
