//! The interface between a template language and the rest of mist.

mod context;
mod program;
#[cfg(feature = "tool")]
mod recording;
mod sink;
mod templates;

pub use context::Context;
pub use program::{Each, LetEntry, LetJob, Program, RenderJob, UndefinedPolicy, View, Vocabulary};
#[cfg(feature = "tool")]
pub use recording::{PROBE, Recorded, RecordedValue, Recording, Sample};
pub use sink::{CallChain, Mark, PhfTable, Sink, Tracing};
pub use templates::{Templates, entry, files_at, fits, no_main};

/// The file extensions of Jinja templates. They are defined here because they are needed even when
/// the `jinja` feature is off.
pub const JINJA_EXTENSIONS: &[&str] = &["jinja", "j2", "jinja2"];
