//! The sources of an output's bytes, kept only when they are asked for.

pub(super) mod align;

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
