//! The directories that a run writes to, and the groups that write to each.

use super::generated_list;
use super::request::WriteRequest;
use crate::postprocess::GroupOutputs;
use mist_base::input::real_path;
use std::path::{Path, PathBuf};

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
