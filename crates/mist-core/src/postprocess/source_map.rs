//! The sources of an output's bytes, kept only when they are asked for.

use mist_base::language::Mark;
use mist_base::span::SourceMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(crate) struct Trace {
    pub files: Arc<SourceMap>,
    /// The text as the templates wrote it, before rustfmt and `line-endings`.
    pub written: String,
    pub marks: Vec<Mark>,
    /// rustfmt has changed the text.
    pub is_formatted: bool,
    /// Worked out at the first question.
    pub stretches: OnceLock<Vec<Stretch>>,
}

/// Bytes of the output that are those of the written text from `from` on.
pub(crate) struct Stretch {
    pub output: Range<usize>,
    pub from: usize,
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").finish_non_exhaustive()
    }
}

/// How many tokens are skipped at most to find the texts in step again.
const WINDOW: usize = 40;
/// How many tokens must agree to show that they are.
const AGREEMENT: usize = 3;

/// For texts that differ at most in their line ends. An added CR goes with its LF.
pub(crate) fn align_by_lines(written: &str, output: &str) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    let mut start = 0;
    let mut from = 0;
    for (old, new) in written.split_inclusive('\n').zip(output.split_inclusive('\n')) {
        stretches.push(Stretch { output: start..start + old.len(), from });
        start += new.len();
        from += old.len();
        if new.len() > old.len() {
            stretches.push(Stretch { output: start - 1..start, from: from - 1 });
        }
    }
    stretches
}

/// For formatted text. What rustfmt adds, such as white space and commas, is in no stretch.
pub(crate) fn align_by_tokens(written: &str, output: &str) -> Vec<Stretch> {
    let old = tokens(written);
    let new = tokens(output);
    let agree = |i: usize, j: usize, count: usize| {
        for step in 0..count {
            match (old.get(i + step), new.get(j + step)) {
                (Some(a), Some(b)) if a.1 == b.1 => {}
                (Some(_), Some(_)) => return false,
                _ => return step > 0,
            }
        }
        true
    };
    let next_agreement = |i: usize, j: usize| {
        for total in 1..WINDOW + 1 {
            for part in 0..total + 1 {
                if agree(i + part, j + total - part, AGREEMENT) {
                    return (i + part, j + total - part);
                }
            }
        }
        (i + 1, j + 1)
    };
    let mut stretches = Vec::new();
    let mut i = 0;
    let mut j = 0;
    while i < old.len() && j < new.len() {
        if agree(i, j, 1) {
            stretches.push(Stretch { output: new[j].0..new[j].0 + new[j].1.len(), from: old[i].0 });
            i += 1;
            j += 1;
        } else if new[j].1 == "," || old[i].1 == "," {
            (i, j) = if new[j].1 == "," { (i, j + 1) } else { (i + 1, j) };
        } else {
            (i, j) = next_agreement(i, j);
        }
    }
    stretches
}

/// Words and single signs, with their offsets.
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
