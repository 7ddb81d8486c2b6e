//! What an editor or `init` asks of a project: the names that templates can use, where a name is
//! defined and used, the values that expressions had, and the features that the manifest needs.

#[cfg(feature = "jinja")]
mod code;
#[cfg(feature = "jinja")]
mod columns;
#[cfg(feature = "jinja")]
mod features;
#[cfg(feature = "jinja")]
mod names;
mod outline;

#[cfg(feature = "jinja")]
pub use code::unknown_callables;
#[cfg(feature = "jinja")]
pub use features::needed_features;
#[cfg(feature = "jinja")]
pub use names::{Doubt, ItemKind, NamedItem, declares_field, find_named_items};
pub use outline::{Data, Outline, outlines, ownership, untyped_data};

use crate::project::Group;
use mist_base::language::GroupRecording;

/// Returns the values of the group's expressions, if it was evaluated with `Tracing::Values`.
pub fn recorded_values(group: &Group) -> &GroupRecording {
    &group.recorded
}
