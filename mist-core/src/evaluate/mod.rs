//! From a manifest to texts in memory. Nothing is written to an output folder here.

mod align;
mod claims;
mod evaluation;
mod finish;
mod gather;
mod group;
mod header;
pub(crate) mod name;
mod origin;
#[cfg(feature = "tool")]
mod outline;
pub(crate) mod region;
mod render;
mod run;
mod rustfmt;
mod schedule;
mod settings;
mod split;
mod threads;
mod trace;

pub(crate) use evaluation::PackagePlace;
pub use evaluation::{Evaluation, Group, Output};
pub(crate) use finish::with_crlf;
pub(crate) use gather::{CommonData, Given};
pub use origin::Origin;
#[cfg(feature = "tool")]
pub use outline::{Data, Outline};
pub use region::Region;
pub(crate) use render::{Common, language_of, render};
#[cfg(feature = "tool")]
pub(crate) use run::outlines;
pub(crate) use run::{evaluate, group_names};
pub(crate) use settings::{Caller, Destinations, Settings};
pub(crate) use threads::Threads;
