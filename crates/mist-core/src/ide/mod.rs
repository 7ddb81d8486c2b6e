//! What an editor asks of a project: its outline, and the values that a run saw.

mod outline;

pub use outline::{Data, Outline, outlines, ownership};

use crate::project::Group;
use mist_base::language::Recorded;

/// The values that the expressions of `group` had, if it was evaluated with `Tracing::Values`.
pub fn recorded(group: &Group) -> &Recorded {
    &group.recorded
}
