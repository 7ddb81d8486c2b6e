//! Reads what mist needs from Cargo's own files: the package, its features, and Cargo's
//! configuration.

pub(crate) mod config;
pub(crate) mod env;
mod features;
mod package;
#[cfg(feature = "phf")]
pub(crate) mod phf;

pub use features::FeatureChoice;
pub(crate) use features::Features;
pub(crate) use package::Package;
