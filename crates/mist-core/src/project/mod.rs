//! [`Project`], the entry point of all callers: it loads a manifest once, evaluates its groups in
//! memory, and hands the result to the writer.

mod build_record;
mod declared_inputs;
#[cfg(feature = "tool")]
mod downloads;
mod evaluate;
mod evaluation;
#[cfg(feature = "tool")]
mod expression;
mod group;
mod hand_edits;
#[cfg(all(feature = "tool", feature = "jinja"))]
mod infer_schemas;
#[cfg(feature = "tool")]
mod inspect;
mod load;
mod options;
mod schedule;
mod standalone;
mod syntax_errors;
mod write;

pub use declared_inputs::SkippedInputs;
#[cfg(feature = "tool")]
pub use downloads::{Download, Downloads, FilesRead};
pub use evaluation::{Evaluation, Group, group_diagnostics, skip_reason, skipped_inputs};
pub(crate) use group::GroupContext;
#[cfg(feature = "tool")]
pub use inspect::Inspection;
pub use load::Project;
pub use options::{
    Caches, Caller, DestinationFilter, ExecutionOptions, GroupSelection, LoadOptions, Options,
    ProgramPolicy, SkipReason,
};
pub use standalone::{StandaloneGroup, StandaloneOutput};
pub use write::write_outputs;
