//! What an editor asks of a project: the names that templates can use, and the values that
//! expressions had in an evaluation.

mod outline;

pub use outline::{Data, Outline, outlines, ownership};

use crate::project::Group;
use mist_base::language::GroupRecording;

/// Returns the values of the group's expressions, if it was evaluated with `Tracing::Values`.
pub fn recorded_values(group: &Group) -> &GroupRecording {
    &group.recorded
}
