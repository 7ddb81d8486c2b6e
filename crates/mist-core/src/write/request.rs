//! The request that the writer carries out.

use crate::postprocess::GroupOutputs;
use mist_base::input::Inputs;
use mist_base::limits::Cancel;
use std::path::{Path, PathBuf};

/// How much the writer may overwrite.
#[derive(Clone, Copy, PartialEq)]
pub enum WriteMode {
    /// Refuses to overwrite a differing file that is not on the generated list.
    Normal,
    /// Also overwrites files that mist did not generate, as `--force` does.
    Force,
    /// Overwrites any file and keeps no history, because nobody edits Cargo's `OUT_DIR`.
    CargoOutDir,
    /// Like `Normal`, but creates no generated list if all outputs are up to date: a build script
    /// must not add files to a package that `cargo package` is verifying.
    BuildScript,
    /// Writes nothing, and reports what would change.
    Check,
}

/// The Cargo package that contains a manifest.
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
    /// Whether only some groups were selected, in which case the other groups' files are not stale.
    pub is_partial: bool,
    /// The inputs that the groups have read, which are never overwritten or removed.
    pub inputs: &'a Inputs,
    /// Tells whether the manifest declares a real path as an input of a group that was not
    /// evaluated.
    pub is_declared_input: &'a dyn Fn(&Path) -> bool,
    /// The output directory of the groups that have no destination of their own.
    pub out_dir: Option<PathBuf>,
    pub mode: WriteMode,
    /// Whether git may be asked for the committed version of a file that is replaced.
    pub may_run_git: bool,
    pub threads: usize,
    pub cancel: &'a Cancel,
}
