//! Which sheet is wanted of which file, and the errors that name it.

use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::{Limit, Limits};
use mist_base::span::{Located, Span};
use std::fmt::Display;

/// What a cell counts against the limit on a file's size, besides its text.
pub(crate) const CELL_BYTES: usize = 16;

/// Its errors have no place unless they are about the sheet's name.
pub(crate) struct Request<'a> {
    /// The file's.
    pub name: &'a str,
    pub sheet: Option<&'a Located<String>>,
    pub limits: Limits,
}

impl Request<'_> {
    pub(crate) fn damaged(&self, why: impl Display) -> Problem {
        Problem::new(format!("cannot read `{}`: {why}", self.name), Span::NONE)
            .help("save it again as .xlsx; or, if it is no workbook, set the `format` of its entry")
    }

    pub(crate) fn locked(&self) -> Problem {
        Problem::new(format!("cannot read `{}`: it has a password", self.name), Span::NONE)
            .help("save a copy without the password")
    }

    pub(crate) fn check_size(&self, bytes: usize) -> Result<()> {
        if bytes <= self.limits.get(Limit::InputBytes) {
            return Ok(());
        }
        let what = format!("`{}` is too large when it is unpacked", self.name);
        Err(self.limits.exceeded(Limit::InputBytes, &what, Span::NONE))
    }
}
