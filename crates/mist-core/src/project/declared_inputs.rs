//! The paths that a group reads, as far as the manifest says.

use crate::language::Language;
use crate::manifest::{GroupSettings, Manifest};
use mist_base::input::{Search, is_glob, real_path, simplify};
use mist_base::span::Located;
use std::path::{Path, PathBuf};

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
    pub(crate) fn reads_from(&self, folder: &str, root: &Path) -> bool {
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

/// The declared inputs of the groups that a run does not evaluate, as real paths. The writer must
/// not remove them, although this run has not read them.
#[derive(Debug, Default)]
pub(crate) struct SkippedInputs {
    files: Vec<PathBuf>,
    /// Any template below one of these may be read.
    template_dirs: Vec<PathBuf>,
    globs: Vec<(Search, PathBuf)>,
}

impl SkippedInputs {
    pub(crate) fn add(&mut self, group: &GroupSettings, manifest: &Manifest, manifest_dir: &Path) {
        let real = |path: &str| real_path(&manifest_dir.join(path));
        let inputs = DeclaredInputs::of(group, manifest);
        for path in &inputs.data {
            self.files.push(real(path));
            if let Some(search) = Search::glob(path).ok().filter(|_| is_glob(path)) {
                let base = real_path(&manifest_dir.join(&search.base));
                self.globs.push((search, base));
            }
        }
        if let Some(file) = &group.into {
            self.files.push(real(&file.value));
        }
        for path in &inputs.templates {
            let path = real(path);
            let parent = path.parent().filter(|_| path.is_file());
            self.template_dirs.push(parent.unwrap_or(&path).to_owned());
            self.files.push(path);
        }
    }

    pub(crate) fn contains(&self, path: &Path) -> bool {
        let is_template =
            Language::of(path).is_some() || path.extension().is_some_and(|found| found == "cfg");
        self.files.iter().any(|file| file == path)
            || self.globs.iter().any(|(search, base)| search.would_find(base, path))
            || (is_template && self.template_dirs.iter().any(|dir| path.starts_with(dir)))
    }
}
