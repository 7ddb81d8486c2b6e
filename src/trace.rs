//! The sources of an output's bytes.

use crate::sink::Mark;
use crate::source::Files;
use std::fmt;
use std::sync::Arc;

pub struct Trace {
    pub files: Arc<Files>,
    /// The text as the templates wrote it, before rustfmt and `line-endings`.
    pub written: String,
    pub marks: Vec<Mark>,
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").finish_non_exhaustive()
    }
}
