//! A fetched folder as it is on the disk, and what must change in it.

use super::collector::Brought;
use super::error::Fault;
use super::lockfile::{has_hash, sha256, stamp_bytes};
use crate::flags::ForeignFiles;
use mist_core::fetch::{Lockfile, Pin, STAMP};
use mist_core::write::Replacement;
use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::Path;

pub(super) struct Folder<'a> {
    /// The manifest's.
    root: &'a Path,
    name: &'a str,
    stamped: Option<Pin>,
    locked: Option<&'a Pin>,
    foreign_files: ForeignFiles,
}

impl<'a> Folder<'a> {
    /// A stamp that cannot be read, as after a conflict, is written anew.
    pub(super) fn open(
        root: &'a Path,
        name: &'a str,
        locked: Option<&'a Pin>,
        foreign_files: ForeignFiles,
    ) -> Folder<'a> {
        let stamp = Lockfile::open(root, &root.join(name).join(STAMP)).unwrap_or_default();
        Folder { root, name, stamped: stamp.into_stamped(name), locked, foreign_files }
    }

    fn path_of(&self, file: &str) -> String {
        format!("{}/{file}", self.name)
    }

    fn read(&self, file: &str) -> Result<Option<Vec<u8>>, Fault> {
        let name = self.path_of(file);
        let path = self.root.join(&name);
        let outcome = match path.metadata() {
            Ok(found) if found.is_file() => std::fs::read(path).map(Some),
            // An earlier version may have had a folder or a file where the new one has the other.
            Ok(found) if found.is_dir() => Ok(None),
            Ok(_) => Err(std::io::Error::other("it is not a regular file")),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        };
        outcome.map_err(|error| Fault::new(format!("cannot read `{name}`: {error}")))
    }

    /// Whether `bytes`, which must make way, are the user's own. That is an error without `--force`.
    fn is_own_work(&self, file: &str, bytes: &[u8]) -> Result<bool, Fault> {
        let mut known = self.stamped.iter().chain(self.locked).filter_map(|pin| pin.hash_of(file));
        if known.any(|hash| has_hash(bytes, hash)) {
            return Ok(false);
        }
        if self.foreign_files == ForeignFiles::Overwrite {
            return Ok(true);
        }
        let was_fetched = self.stamped.as_ref().is_some_and(|pin| pin.hash_of(file).is_some());
        let what = if was_fetched {
            "has been edited since it was fetched"
        } else {
            "is in the way of a fetched file"
        };
        Err(Fault::with_help(
            format!("`{}` {what}", self.path_of(file)),
            "`cargo mist fetch --force` replaces it and keeps a copy",
        ))
    }

    /// The files of `pin` that are not there with their hash, sorted.
    pub(super) fn missing(&self, pin: &Pin) -> Result<Vec<String>, Fault> {
        let mut missing = Vec::new();
        for (file, hash) in &pin.hashes {
            match self.read(file)? {
                Some(bytes) if has_hash(&bytes, hash) => continue,
                Some(bytes) => _ = self.is_own_work(file, &bytes)?,
                None => {}
            }
            missing.push(file.clone());
        }
        Ok(missing)
    }

    /// What makes it hold `pin`, or with `None` nothing that was fetched. The stamp comes last.
    pub(super) fn replacements(
        &self,
        pin: Option<&Pin>,
        brought: Brought,
    ) -> Result<Vec<Replacement>, Fault> {
        let mut all = Vec::new();
        for (file, hash) in self.stamped.iter().flat_map(|stamped| &stamped.hashes) {
            if pin.is_some_and(|pin| pin.hash_of(file).is_some()) {
                continue;
            }
            if let Some(old) = self.read(file)?.filter(|old| has_hash(old, hash)) {
                all.push(Replacement {
                    name: self.path_of(file),
                    new: None,
                    old: Some(old),
                    keeps_copy: false,
                });
            }
        }
        let removed: HashSet<String> =
            all.iter().map(|gone| gone.name.to_ascii_lowercase()).collect();
        for (file, new) in brought {
            // Where letter case does not count, a file that goes may have stood in this one's place.
            let name = self.path_of(&file);
            let is_respelled = removed.contains(&name.to_ascii_lowercase());
            let old = self.read(&file)?.filter(|_| !is_respelled);
            let keeps_copy = match &old {
                Some(old) if has_hash(old, &sha256(&new)) => continue,
                Some(old) => self.is_own_work(&file, old)?,
                None => false,
            };
            all.push(Replacement { name, new: Some(new), old, keeps_copy });
        }
        if self.stamped.as_ref() != pin {
            let new = pin.map(stamp_bytes);
            all.push(Replacement {
                name: self.path_of(STAMP),
                new,
                old: self.read(STAMP)?,
                keeps_copy: false,
            });
        }
        for Replacement { name, .. } in &all {
            let mut steps = Path::new(name).ancestors().filter(|step| *step != Path::new(""));
            if let Some(link) = steps.find(|step| self.root.join(step).is_symlink()) {
                return Err(Fault::new(format!(
                    "`{}` is a link, and nothing is fetched through one",
                    link.display()
                )));
            }
        }
        Ok(all)
    }
}
