//! The template languages. Each gets sources and a value, and writes text to sinks.

mod context;
pub mod filter;
mod marks;
mod program;
#[cfg(feature = "tool")]
mod recording;
mod sink;
mod table;
mod templates;

#[cfg(feature = "cpp2any")]
mod cpp2any;
#[cfg(feature = "jinja")]
mod jinja;
mod mist;
#[cfg(feature = "mtemplate")]
mod mtemplate;
#[cfg(feature = "stringtemplate")]
mod stringtemplate;
#[cfg(feature = "veer")]
mod veer;

pub(crate) use context::Context;
#[cfg(all(feature = "jinja", feature = "tool"))]
pub use jinja::glossary;
pub(crate) use marks::{Chain, Mark};
pub use program::View;
pub(crate) use program::{Computation, Each, Job, Let, Missing, Program, Vocabulary};
#[cfg(feature = "tool")]
pub use recording::PROBE;
#[cfg(feature = "tool")]
pub(crate) use recording::{Recording, Seen};
pub(crate) use sink::Sink;
pub use sink::Tracing;
pub(crate) use table::{Language, compute, render_paths};
pub(crate) use templates::Templates;

const JINJA_EXTENSIONS: &[&str] = &["jinja", "j2", "jinja2"];
