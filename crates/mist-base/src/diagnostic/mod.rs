//! Files, spans, limits and messages. A [`Problem`] points at spans; a [`Diagnostic`] is its
//! self-contained form, for users. This stage imports no other.

mod problem;
mod report;
mod suggest;

pub use problem::{CallFrame, Problem, Problems, Result};
pub use report::{Call, Diagnostic, DiagnosticExt, DiagnosticKind, Error, Note, error_from};
#[cfg(feature = "tool")]
pub use suggest::edit_distance;
pub use suggest::{Suggestion, list, nearest, shortened};
