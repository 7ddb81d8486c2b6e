//! From a manifest to texts in memory. Nothing is written to an output folder here.

#[cfg(feature = "tool")]
mod again;
mod align;
mod alone;
mod claims;
mod collisions;
mod evaluation;
mod finish;
mod gather;
mod group;
mod header;
pub(crate) mod name;
mod origin;
#[cfg(feature = "tool")]
mod outline;
mod recorded;
pub(crate) mod region;
mod render;
mod run;
mod rustfmt;
mod schedule;
mod settings;
mod split;
mod threads;
mod trace;

#[cfg(feature = "tool")]
pub use again::{evaluate_again, evaluate_with_cache};
pub use alone::{LoneGroup, LoneTexts};
pub(crate) use evaluation::PackagePlace;
pub use evaluation::{Evaluation, Group, Output, recorded};
use gather::CommonData;
pub use gather::Given;
pub use origin::Origin;
#[cfg(feature = "tool")]
pub use outline::{Data, Outline};
pub use recorded::{Recorded, Sample};
pub use region::Region;
use render::language_of;
pub use run::evaluate;
#[cfg(feature = "tool")]
pub use run::{group_names, outlines};
pub use settings::{Caller, Destinations, Settings};
use threads::Threads;
