//! What an output folder's list of generated files says about a file.

use super::generated_list::{self, GeneratedList};
use super::request::WriteMode;
use mist_base::input::{absolute, display_name, simplify};
use std::path::{Path, PathBuf};

/// A file's entry in the list of generated files.
#[derive(Clone, Debug)]
pub struct Listing {
    out_dir: PathBuf,
    entry: generated_list::ListedFile,
}

impl Listing {
    /// Looks in the lists of the folders around `file`.
    pub fn of(file: &Path) -> Option<Listing> {
        let file = simplify(&absolute(file));
        file.ancestors()
            .skip(1)
            .filter(|folder| folder.join(generated_list::FILE).is_file())
            .find_map(|folder| {
                let name = display_name(file.strip_prefix(folder).ok()?);
                let ledger = GeneratedList::read(folder, WriteMode::Careful).ok()?;
                let entry = ledger.entries().iter().find(|entry| entry.name == name)?.clone();
                Some(Listing { out_dir: folder.to_owned(), entry })
            })
    }

    /// The manifest that generated the file. `package_root` finds a package's folder by its name.
    pub fn manifest(&self, package_root: impl Fn(&str) -> Option<PathBuf>) -> Option<PathBuf> {
        let in_package = self
            .entry
            .manifest
            .split_once('/')
            .and_then(|(name, path)| Some(package_root(name)?.join(path)));
        let alone =
            simplify(&mist_base::input::real_path(&self.out_dir).join(&self.entry.manifest));
        in_package.into_iter().chain([alone]).find(|path| path.is_file())
    }

    /// The group's name.
    pub fn group(&self) -> &str {
        &self.entry.group
    }

    /// The output's name.
    pub fn name(&self) -> &str {
        &self.entry.name
    }
}
