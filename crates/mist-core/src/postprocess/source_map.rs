//! Records the sources of an output's bytes, and aligns the final text with the text that the
//! templates rendered, which formatting may have changed.

use mist_base::language::TraceMark;
use mist_base::span::SourceMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// What is needed to find the template and the data behind any byte of an output.
pub(crate) struct OutputTrace {
    pub source_map: Arc<SourceMap>,
    /// The text as the templates rendered it, before formatting and `line-endings`.
    pub rendered: String,
    /// The source of each part of the rendered text, sorted by offset.
    pub marks: Vec<TraceMark>,
    /// Whether a formatter has changed the text, so that it must be aligned token by token.
    pub is_formatted: bool,
    /// The alignment of the final text with the rendered text, computed on first use.
    pub alignment: OnceLock<Vec<AlignedRange>>,
}

/// A range of the final text that matches the rendered text from `rendered_start` on.
pub(crate) struct AlignedRange {
    pub output: Range<usize>,
    pub rendered_start: usize,
}

impl fmt::Debug for OutputTrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").finish_non_exhaustive()
    }
}

/// How many tokens may be skipped after a difference, to find where the two texts match again.
const MAX_SKIPPED_TOKENS: usize = 40;
/// How many consecutive tokens must be equal for the two texts to count as matching again.
const MIN_MATCHING_TOKENS: usize = 3;

/// Aligns texts that differ only in their line endings. An added CR is aligned with its LF.
pub(crate) fn align_by_lines(rendered: &str, output: &str) -> Vec<AlignedRange> {
    let mut alignment = Vec::new();
    let mut start = 0;
    let mut rendered_start = 0;
    for (old, new) in rendered.split_inclusive('\n').zip(output.split_inclusive('\n')) {
        alignment.push(AlignedRange { output: start..start + old.len(), rendered_start });
        start += new.len();
        rendered_start += old.len();
        if new.len() > old.len() {
            alignment.push(AlignedRange {
                output: start - 1..start,
                rendered_start: rendered_start - 1,
            });
        }
    }
    alignment
}

/// Aligns a formatted `output` with the `rendered` text. What the formatter has added, such as
/// whitespace and commas, is in no range.
pub(crate) fn align_by_tokens(rendered: &str, output: &str) -> Vec<AlignedRange> {
    let old = tokens(rendered);
    let new = tokens(output);
    let tokens_match = |i: usize, j: usize, count: usize| {
        for step in 0..count {
            match (old.get(i + step), new.get(j + step)) {
                (Some(a), Some(b)) if a.1 == b.1 => {}
                (Some(_), Some(_)) => return false,
                _ => return step > 0,
            }
        }
        true
    };
    let next_match = |i: usize, j: usize| {
        for skipped in 1..MAX_SKIPPED_TOKENS + 1 {
            for skipped_old in 0..skipped + 1 {
                if tokens_match(i + skipped_old, j + skipped - skipped_old, MIN_MATCHING_TOKENS) {
                    return (i + skipped_old, j + skipped - skipped_old);
                }
            }
        }
        (i + 1, j + 1)
    };
    let mut alignment = Vec::new();
    let mut i = 0;
    let mut j = 0;
    while i < old.len() && j < new.len() {
        if tokens_match(i, j, 1) {
            alignment.push(AlignedRange {
                output: new[j].0..new[j].0 + new[j].1.len(),
                rendered_start: old[i].0,
            });
            i += 1;
            j += 1;
        } else if new[j].1 == "," || old[i].1 == "," {
            (i, j) = if new[j].1 == "," { (i, j + 1) } else { (i + 1, j) };
        } else {
            (i, j) = next_match(i, j);
        }
    }
    alignment
}

/// Splits `text` into words and single punctuation characters, each with its byte offset.
fn tokens(text: &str) -> Vec<(usize, &str)> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = rest.find(|next| !is_word(next)).unwrap_or(rest.len()).max(first.len_utf8());
        tokens.push((text.len() - rest.len(), &rest[..length]));
        rest = rest[length..].trim_start();
    }
    tokens
}
