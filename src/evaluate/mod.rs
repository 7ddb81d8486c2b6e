//! From a manifest to texts in memory. Nothing is written here.

mod evaluation;
mod finish;
pub mod group;
pub mod name;
mod run;
mod rustfmt;
pub mod trace;

pub use evaluation::{Evaluation, Group, Output};
pub use finish::with_crlf;
pub use run::{Settings, evaluate, group_names};
