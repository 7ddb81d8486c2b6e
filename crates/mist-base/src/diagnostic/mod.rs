//! Errors and warnings. A [`Problem`] is the internal form, which refers to files by span. It is
//! resolved to a self-contained [`Diagnostic`], with lines and columns, before users see it.

mod problem;
mod report;
mod suggest;

pub use problem::{CallFrame, Problem, Problems, Result};
pub use report::{Call, Diagnostic, DiagnosticExt, DiagnosticKind, Error, Note, error_from};
#[cfg(feature = "tool")]
pub use suggest::edit_distance;
pub use suggest::{Suggestion, closest_match, quoted_list, truncate_for_message};
