//! What the groups that a run leaves out would read, as far as the manifest says.

use super::declared_inputs::DeclaredInputs;
use crate::language::Language;
use crate::manifest::{GroupSettings, Manifest};
use mist_base::input::{Search, is_glob, real_path};
use std::path::{Path, PathBuf};

/// Their paths have no links.
#[derive(Debug, Default)]
pub(crate) struct Claims {
    files: Vec<PathBuf>,
    /// Any template below one of these may be read.
    template_folders: Vec<PathBuf>,
    globs: Vec<(Search, PathBuf)>,
}

impl Claims {
    /// `folder` is the manifest's.
    pub(crate) fn add(&mut self, group: &GroupSettings, manifest: &Manifest, folder: &Path) {
        let real = |path: &str| real_path(&folder.join(path));
        let reads = DeclaredInputs::of(group, manifest);
        for path in &reads.data {
            self.files.push(real(path));
            if let Some(search) = Search::glob(path).ok().filter(|_| is_glob(path)) {
                let base = real_path(&folder.join(&search.base));
                self.globs.push((search, base));
            }
        }
        if let Some(file) = &group.into {
            self.files.push(real(&file.value));
        }
        for path in &reads.templates {
            let path = real(path);
            let parent = path.parent().filter(|_| path.is_file());
            self.template_folders.push(parent.unwrap_or(&path).to_owned());
            self.files.push(path);
        }
    }

    pub(crate) fn has(&self, path: &Path) -> bool {
        let is_template =
            Language::of(path).is_some() || path.extension().is_some_and(|found| found == "cfg");
        self.files.iter().any(|file| file == path)
            || self.globs.iter().any(|(search, base)| search.would_find(base, path))
            || (is_template && self.template_folders.iter().any(|folder| path.starts_with(folder)))
    }
}
