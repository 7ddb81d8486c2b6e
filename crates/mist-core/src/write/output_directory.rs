//! The folders that a run writes to.

use super::generated_list;
use super::request::WriteRequest;
use crate::postprocess::GroupOutputs;
use mist_base::input::real_path;
use std::path::{Path, PathBuf};

/// A folder that is written to, with a lock, a list and a memory of its own.
pub(crate) struct OutputDirectory<'a> {
    /// As it was given, but absolute.
    pub folder: PathBuf,
    pub real: PathBuf,
    /// `None` if it is only the folder of some region's file.
    pub groups: Option<Vec<&'a GroupOutputs>>,
    pub regions: Vec<&'a GroupOutputs>,
}

impl<'a> OutputDirectory<'a> {
    /// The site of `folder` among `sites`, which are sorted. It is added if it is new.
    fn among<'s>(
        sites: &'s mut Vec<OutputDirectory<'a>>,
        folder: &Path,
    ) -> &'s mut OutputDirectory<'a> {
        let real = real_path(folder);
        let position = sites.partition_point(|site| site.real < real);
        if sites.get(position).is_none_or(|site| site.real != real) {
            let site = OutputDirectory {
                folder: folder.to_owned(),
                real,
                groups: None,
                regions: Vec::new(),
            };
            sites.insert(position, site);
        }
        &mut sites[position]
    }
}

/// Sorted by their real paths.
pub(crate) fn all<'a>(request: &WriteRequest<'a>) -> Vec<OutputDirectory<'a>> {
    let out_dir = request.out_dir.as_deref();
    let mut sites = Vec::new();
    // A group may have moved out of it, and left files to remove.
    if let Some(folder) = out_dir
        .filter(|folder| request.groups.is_empty() || folder.join(generated_list::FILE).exists())
    {
        OutputDirectory::among(&mut sites, folder).groups = Some(Vec::new());
    }
    for &group in &request.groups {
        match (&group.region, group.out_dir.as_deref().or(out_dir)) {
            (Some(region), _) => {
                OutputDirectory::among(&mut sites, region.path.parent().unwrap_or(&region.path))
                    .regions
                    .push(group)
            }
            (None, Some(folder)) if !group.is_skipped => OutputDirectory::among(&mut sites, folder)
                .groups
                .get_or_insert_default()
                .push(group),
            (None, _) => {}
        }
    }
    sites
}
