//! The interface between a template language and the rest of mist.

mod context;
#[cfg(feature = "tool")]
mod mentions;
mod program;
#[cfg(feature = "tool")]
mod recording;
mod sink;
mod templates;

pub use context::RenderContext;
#[cfg(feature = "tool")]
pub use mentions::{
    KeyMention, KeyOwner, Mentions, VariableMentions, join_data_path, mentions_in_path, word_spans,
};
pub use program::{
    EachLoop, LetEntry, LetJob, Program, RenderJob, RenderMode, TemplateEnvironment,
    UndefinedPolicy,
};
#[cfg(feature = "tool")]
pub use recording::{
    COMPLETION_PROBE, GroupRecording, RecordedTable, RecordedValue, ValueRecorder, ValueSample,
};
pub use sink::{CallChain, PhfTable, Sink, TraceMark, Tracing};
pub use templates::{
    Templates, file_name_matches, missing_main_error, template_files_at, template_path_type,
};

/// The file extensions of Jinja templates. They are defined here because they are needed even when
/// the `jinja` feature is off.
pub const JINJA_EXTENSIONS: &[&str] = &["jinja", "j2", "jinja2"];
