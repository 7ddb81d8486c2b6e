//! What the writer is asked to do.

use super::generated_list;
use crate::postprocess::GroupOutputs;
use mist_base::input::{Inputs, real_path};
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
pub(crate) fn output_directories<'a>(request: &WriteRequest<'a>) -> Vec<OutputDirectory<'a>> {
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
