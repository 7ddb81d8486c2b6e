//! The option that says whether an evaluation makes a record, replays one, or does neither.

use super::recorder::Recorder;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Given the root of a package, returns the directories in which Cargo may have built it.
type BuildDirectories = Arc<dyn Fn(&Path) -> Vec<PathBuf> + Send + Sync>;

/// What an evaluation does with the record of a build.
#[derive(Clone, Default)]
pub enum RecordMode {
    #[default]
    Off,
    /// Collects what the `build-only` groups get from the builder.
    Record(Arc<Recorder>),
    /// Evaluates the `build-only` groups from the record of the build that the output directory
    /// belongs to, or else from the newest record in the build directories.
    Replay(BuildDirectories),
}
