//! The paths that a group reads, as far as the manifest says.

use crate::manifest::{GroupSettings, Manifest};
use mist_base::input::{Search, is_glob, simplify};
use mist_base::span::Located;
use std::path::Path;

/// They are as the manifest spells them.
pub(crate) struct DeclaredInputs {
    /// Files, globs, and the folders of a program's inputs.
    pub data: Vec<String>,
    /// Files and folders.
    pub templates: Vec<String>,
}

impl DeclaredInputs {
    pub(crate) fn of(group: &GroupSettings, manifest: &Manifest) -> DeclaredInputs {
        let mut reads = DeclaredInputs { data: Vec::new(), templates: Vec::new() };
        let add = |paths: &mut Vec<String>, more: &[Located<String>]| {
            paths.extend(more.iter().map(|path| path.value.clone()))
        };
        for entries in [&manifest.data, &group.data] {
            for entry in entries {
                match &entry.command {
                    Some(command) => add(&mut reads.data, &command.inputs),
                    None => reads.data.push(entry.path.value.clone()),
                }
            }
        }
        add(&mut reads.templates, &group.templates.paths);
        add(&mut reads.templates, &group.templates.names("search-path").unwrap_or_default());
        add(&mut reads.templates, group.templates.prelude.as_slice());
        reads
    }

    /// Whether something is read in `folder`, which lies below `root`, the manifest's.
    pub(crate) fn reach(&self, folder: &str, root: &Path) -> bool {
        let folder = simplify(&root.join(folder));
        let place = |path: &Path| simplify(&root.join(path));
        let leads_there = |path: &String| match Search::glob(path).ok().filter(|_| is_glob(path)) {
            Some(search) => {
                folder.strip_prefix(place(&search.base)).is_ok_and(|rest| search.enters(rest))
            }
            None => folder.starts_with(place(Path::new(path))),
        };
        let lies_within = |path: &String| place(Path::new(path)).starts_with(&folder);
        self.templates.iter().any(lies_within)
            || self.data.iter().any(|path| lies_within(path) || leads_there(path))
    }
}
