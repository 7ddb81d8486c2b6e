//! Files, spans, limits and messages. A [`Problem`] points at spans; a [`Diagnostic`] is its
//! self-contained form, for users. This stage imports no other.

mod budget;
mod cancel;
mod files;
mod kind;
pub(crate) mod limits;
mod location;
mod problem;
mod problems;
mod report;
mod suggest;
mod text;

pub(crate) use budget::Budget;
pub use cancel::Cancel;
pub(crate) use files::boundary;
pub(crate) use files::{Files, count_byte};
pub use kind::DiagnosticKind;
pub(crate) use limits::{Limit, Limits};
pub use location::Location;
pub use problem::Problem;
pub(crate) use problem::{Frame, Result};
pub(crate) use problems::Problems;
pub use report::{Call, Diagnostic, Error, Note};
#[cfg(feature = "tool")]
pub use suggest::slips;
pub(crate) use suggest::{list, nearest, shortened};
pub use text::Span;
pub(crate) use text::{Buffer, Located, Source, SourceBuilder};
