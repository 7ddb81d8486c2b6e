//! The template languages. Each gets sources and a value, and writes text to sinks.

#[cfg(feature = "cpp2any")]
mod cpp2any;
mod mist;
#[cfg(feature = "mtemplate")]
mod mtemplate;
mod registry;
#[cfg(feature = "stringtemplate")]
mod stringtemplate;
#[cfg(feature = "veer")]
mod veer;

pub(crate) use registry::{Language, evaluate_lets, render_paths};
