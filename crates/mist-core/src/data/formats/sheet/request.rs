//! Names the workbook and the sheet to read, and builds the errors that mention them.

use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::{Limit, Limits};
use mist_base::span::{Located, Span};
use std::fmt::Display;

/// How many bytes each cell counts against the input size limit, in addition to its text.
pub(crate) const CELL_BYTES: usize = 16;

/// Which sheet to read from which workbook, and within which limits. The errors that it builds have
/// no span, so the caller adds that of the `data` entry.
pub(crate) struct SheetRequest<'a> {
    /// The workbook's file name, as messages show it.
    pub name: &'a str,
    /// The name of the sheet, or `None` for the first one.
    pub sheet: Option<&'a Located<String>>,
    pub limits: Limits,
}

impl SheetRequest<'_> {
    /// Builds the error for a file that is corrupt or is not a workbook.
    pub(crate) fn unreadable_error(&self, reason: impl Display) -> Problem {
        Problem::new(format!("cannot read `{}`: {reason}", self.name), Span::NONE).help(
            "save it again as .xlsx; or, if it is not a workbook, set the `format` of its entry",
        )
    }

    /// Builds the error for a password-protected workbook.
    pub(crate) fn password_error(&self) -> Problem {
        Problem::new(format!("cannot read `{}`: it has a password", self.name), Span::NONE)
            .help("save a copy without the password")
    }

    /// Returns an error if `bytes` of unpacked data exceed the input size limit.
    pub(crate) fn check_size(&self, bytes: usize) -> Result<()> {
        if bytes <= self.limits.get(Limit::InputBytes) {
            return Ok(());
        }
        let what = format!("`{}` is too large when it is unpacked", self.name);
        Err(self.limits.exceeded(Limit::InputBytes, &what, Span::NONE))
    }
}
