//! From a manifest to texts in memory. Nothing is written here.

mod evaluation;
mod finish;
mod gather;
mod group;
pub mod name;
mod render;
mod run;
mod rustfmt;
pub mod trace;

pub(crate) use evaluation::PackagePlace;
pub use evaluation::{Evaluation, Group, Output};
pub use finish::with_crlf;
pub use gather::CommonData;
pub use render::{Common, language_of, render};
pub use run::{Settings, evaluate, group_names};
