//! The template languages, one directory each, and the registry that lists them. A language loads
//! a group's templates into a `Program`, which renders data to text. Jinja is in `mist-jinja`.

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

#[cfg(all(feature = "tool", feature = "jinja"))]
pub(crate) use mist::find_mentions as find_mist_mentions;
pub(crate) use registry::{Language, LetCache, evaluate_lets, render_paths};
