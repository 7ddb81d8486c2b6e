//! From a manifest to texts in memory. Nothing is written here.

mod evaluation;
mod finish;
mod gather;
mod group;
pub(crate) mod name;
mod render;
mod run;
mod rustfmt;
pub(crate) mod trace;

pub(crate) use evaluation::PackagePlace;
pub use evaluation::{Evaluation, Group, Output};
pub(crate) use finish::with_crlf;
pub(crate) use gather::CommonData;
pub(crate) use render::{Common, language_of, render};
pub(crate) use run::{Settings, evaluate, group_names};
