//! From a manifest to texts in memory. Nothing is written to an output folder here.

#[cfg(feature = "tool")]
mod again;
mod align;
mod alone;
mod claims;
mod collisions;
mod destination;
#[cfg(feature = "tool")]
mod downloads;
mod evaluation;
mod finish;
mod formatter;
mod gather;
mod group;
mod header;
pub(crate) mod name;
mod origin;
#[cfg(feature = "tool")]
mod outline;
#[cfg(feature = "phf")]
mod phf;
mod prologue;
mod pulled_marker;
mod reads;
#[cfg(feature = "tool")]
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

pub use crate::manifest::FeatureChoice;
#[cfg(feature = "tool")]
pub use again::{evaluate_again, evaluate_with_cache};
pub use alone::{LoneGroup, LoneTexts};
#[cfg(feature = "tool")]
pub use downloads::{Download, Downloads};
pub(crate) use evaluation::PackagePlace;
pub use evaluation::{Evaluation, Group, Output, skip_of};
#[cfg(feature = "tool")]
pub use evaluation::{diagnostics_of, recorded};
use gather::CommonData;
pub use gather::Given;
pub use origin::Origin;
#[cfg(feature = "tool")]
pub use outline::{Bearing, Data, Outline, bearing};
#[cfg(feature = "tool")]
pub use recorded::{Recorded, Sample};
pub use region::Region;
use render::language_of;
pub use run::evaluate;
#[cfg(feature = "tool")]
pub use run::{downloads, group_names, has_feature, outlines};
pub use settings::{Caller, Destinations, Settings, Skip};
pub(crate) use threads::Threads;
