//! The request that the writer carries out, and the output directories that it involves.

use super::generated_list;
use crate::postprocess::GroupOutputs;
use mist_base::input::{Inputs, real_path};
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
    pub threads: usize,
    pub cancel: &'a Cancel,
}

/// A directory that a run writes to. Each has its own lock, generated list and history.
pub(crate) struct OutputDirectory<'a> {
    /// The absolute path as the user gave it, for reports and messages.
    pub path: PathBuf,
    /// The directory's path with symlinks resolved.
    pub real_path: PathBuf,
    /// The groups that write whole files here. It is `None` if the directory only contains files
    /// with regions, and so needs no generated list.
    pub groups: Option<Vec<&'a GroupOutputs>>,
    /// The groups that fill a region of a file in this directory.
    pub regions: Vec<&'a GroupOutputs>,
}

impl<'a> OutputDirectory<'a> {
    /// Returns the entry for `directory`, which is inserted if it is new. `directories` is sorted
    /// by real path, and stays so.
    fn find_or_insert<'s>(
        directories: &'s mut Vec<OutputDirectory<'a>>,
        directory: &Path,
    ) -> &'s mut OutputDirectory<'a> {
        let real = real_path(directory);
        let index = directories.partition_point(|entry| entry.real_path < real);
        if directories.get(index).is_none_or(|entry| entry.real_path != real) {
            let entry = OutputDirectory {
                path: directory.to_owned(),
                real_path: real,
                groups: None,
                regions: Vec::new(),
            };
            directories.insert(index, entry);
        }
        &mut directories[index]
    }
}

/// Returns the directories that `request` writes to, sorted by their real paths.
pub(crate) fn output_directories<'a>(request: &WriteRequest<'a>) -> Vec<OutputDirectory<'a>> {
    let out_dir = request.out_dir.as_deref();
    let mut directories = Vec::new();
    // The default output directory counts even if no group writes there: one may have moved away,
    // and left stale files.
    if let Some(directory) = out_dir.filter(|directory| {
        request.groups.is_empty() || directory.join(generated_list::FILE_NAME).exists()
    }) {
        OutputDirectory::find_or_insert(&mut directories, directory).groups = Some(Vec::new());
    }
    for &group in &request.groups {
        match (&group.region, group.out_dir.as_deref().or(out_dir)) {
            (Some(region), _) => OutputDirectory::find_or_insert(
                &mut directories,
                region.path.parent().unwrap_or(&region.path),
            )
            .regions
            .push(group),
            (None, Some(directory)) if !group.is_skipped => {
                OutputDirectory::find_or_insert(&mut directories, directory)
                    .groups
                    .get_or_insert_default()
                    .push(group)
            }
            (None, _) => {}
        }
    }
    directories
}
