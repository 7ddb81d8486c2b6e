//! Files, spans, limits and messages. A [`Problem`] points at spans; a [`Diagnostic`] is its
//! self-contained form, for users. This stage imports no other.

mod kind;
mod problem;
mod problems;
mod report;
mod suggest;

pub use kind::DiagnosticKind;
pub use problem::{CallFrame, Problem, Result};
pub use problems::Problems;
pub use report::{Call, Diagnostic, Error, Note};
#[cfg(feature = "tool")]
pub use suggest::edit_distance;
pub use suggest::{Suggestion, list, nearest, shortened};

pub use report::{DiagnosticExt, error_from};
