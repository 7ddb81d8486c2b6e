//! From a manifest to texts in memory. Nothing is written to an output folder here.

#[cfg(feature = "tool")]
mod again;
mod claims;
mod collisions;
mod declared_inputs;
#[cfg(feature = "tool")]
pub mod downloads;
mod evaluate;
mod evaluation;
mod group;
mod options;
mod schedule;
mod standalone;

#[cfg(feature = "tool")]
pub use again::{evaluate_again, evaluate_with_cache};
#[cfg(feature = "tool")]
pub use downloads::{Download, Downloads};
pub use evaluate::evaluate;
#[cfg(feature = "tool")]
pub use evaluate::{downloads, group_names, has_feature, outlines};
pub(crate) use evaluation::PackagePlace;
pub use evaluation::{Evaluation, Group, Output, skip_of};
#[cfg(feature = "tool")]
pub use evaluation::{diagnostics_of, recorded};
pub use options::{Caller, Destinations, Settings, Skip};
pub use standalone::{LoneGroup, LoneTexts};
