//! [`Project`], the entry point of all callers: it loads a manifest once, evaluates its groups in
//! memory, and hands the result to the writer.

mod declared_inputs;
#[cfg(feature = "tool")]
mod downloads;
mod evaluate;
mod evaluation;
mod group;
mod hand_edits;
mod load;
mod options;
mod schedule;
mod standalone;
mod write;

#[cfg(feature = "tool")]
pub use downloads::{Download, Downloads};
pub use evaluation::{Evaluation, Group, diagnostics_of, skip_of};
pub(crate) use group::GroupContext;
pub use load::Project;
pub use options::{
    Caches, Caller, DestinationFilter, Execution, GroupSelection, LoadOptions, Options,
    ProgramPolicy, Skip,
};
pub use standalone::{StandaloneGroup, StandaloneOutput};
pub use write::write_outputs;
