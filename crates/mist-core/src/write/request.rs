//! What the writer is asked to do.

use crate::postprocess::GroupOutputs;
use mist_base::input::Inputs;
use mist_base::limits::Cancel;
use std::path::{Path, PathBuf};

/// How much the writer may overwrite.
#[derive(Clone, Copy, PartialEq)]
pub enum WriteMode {
    /// Refuses to overwrite a differing file that is not on the generated list.
    Careful,
    /// Overwrites such a file, as `--force` does.
    Force,
    /// For `OUT_DIR`, which nobody edits, so no history is kept.
    Scratch,
    /// As `Careful`, for a build script, which must not add to a package that is being verified.
    Build,
    /// Writes nothing, and reports what would change.
    Check,
}

/// The Cargo package that a manifest lies in.
#[derive(Debug)]
pub(crate) struct PackageId {
    pub name: String,
    pub root: PathBuf,
}

/// The outputs of one manifest, and what the writer must know to leave other files alone.
pub(crate) struct WriteRequest<'a> {
    pub manifest: &'a Path,
    pub package: Option<&'a PackageId>,
    pub groups: Vec<&'a GroupOutputs>,
    /// Only some groups were selected, so the files of the others are not stale.
    pub is_partial: bool,
    /// What the groups have read, which is never overwritten or removed.
    pub inputs: &'a Inputs,
    /// Whether the manifest says that a group which was not evaluated reads this real path.
    pub is_declared_input: &'a dyn Fn(&Path) -> bool,
    /// The output directory of the groups that have no destination of their own.
    pub out_dir: Option<PathBuf>,
    pub mode: WriteMode,
    pub threads: usize,
    pub cancel: &'a Cancel,
}
