//! Looks a file up in the generated lists, to find the manifest and the group that generated it.

use super::generated_list::{self, GeneratedList};
use super::request::WriteMode;
use mist_base::input::{absolute, display_path, normalise_lexically};
use std::path::{Path, PathBuf};

/// A file's entry in the list of generated files.
#[derive(Clone, Debug)]
pub struct Listing {
    out_dir: PathBuf,
    entry: generated_list::ListedFile,
}

impl Listing {
    /// Finds the entry for `file` in the generated lists of its parent directories, nearest first.
    pub fn of(file: &Path) -> Option<Listing> {
        let file = normalise_lexically(&absolute(file));
        file.ancestors()
            .skip(1)
            .filter(|directory| directory.join(generated_list::FILE_NAME).is_file())
            .find_map(|directory| {
                let name = display_path(file.strip_prefix(directory).ok()?);
                let list = GeneratedList::read(directory, WriteMode::Normal).ok()?;
                let entry = list.entries().iter().find(|entry| entry.name == name)?.clone();
                Some(Listing { out_dir: directory.to_owned(), entry })
            })
    }

    /// Returns every entry of the generated list in `out_dir`. There are none if it has no readable
    /// list.
    pub fn all_in(out_dir: &Path) -> Vec<Listing> {
        let Ok(list) = GeneratedList::read(out_dir, WriteMode::Normal) else { return Vec::new() };
        let entries = list.entries().iter().cloned();
        entries.map(|entry| Listing { out_dir: out_dir.to_owned(), entry }).collect()
    }

    /// The path of the manifest that generated the file. `package_root` maps the name of a package
    /// to its root directory.
    pub fn manifest(&self, package_root: impl Fn(&str) -> Option<PathBuf>) -> Option<PathBuf> {
        let in_package = self
            .entry
            .manifest
            .split_once('/')
            .and_then(|(name, path)| Some(package_root(name)?.join(path)));
        let outside_package = normalise_lexically(
            &mist_base::input::real_path(&self.out_dir).join(&self.entry.manifest),
        );
        in_package.into_iter().chain([outside_package]).find(|path| path.is_file())
    }

    /// The name of the group that generated the file.
    pub fn group(&self) -> &str {
        &self.entry.group
    }

    /// The file's path relative to its output directory.
    pub fn name(&self) -> &str {
        &self.entry.name
    }
}
