//! Compares a fetched directory on the disk with its pin, and plans the changes to it.

use super::collector::DownloadedFiles;
use super::error::FetchError;
use super::lockfile::{has_hash, sha256, stamp_bytes};
use crate::flags::ForeignFiles;
use mist_core::fetch::{Lockfile, PinnedFetch, STAMP_FILE};
use mist_core::write::FileReplacement;
use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::Path;

/// One directory of the `[fetch]` table, as it is on the disk.
pub(super) struct FetchedDir<'a> {
    manifest_dir: &'a Path,
    /// The fetched directory's path, relative to the manifest.
    name: &'a str,
    /// The pin in the directory's stamp file, which records what was last fetched into it.
    stamped: Option<PinnedFetch>,
    /// The directory's pin in `mist.lock`.
    locked: Option<&'a PinnedFetch>,
    foreign_files: ForeignFiles,
}

impl<'a> FetchedDir<'a> {
    /// Reads the directory's stamp. A stamp that cannot be read, as after a merge conflict, is
    /// treated as missing and will be written again.
    pub(super) fn open(
        manifest_dir: &'a Path,
        name: &'a str,
        locked: Option<&'a PinnedFetch>,
        foreign_files: ForeignFiles,
    ) -> FetchedDir<'a> {
        let stamp = Lockfile::open(manifest_dir, &manifest_dir.join(name).join(STAMP_FILE))
            .unwrap_or_default();
        FetchedDir {
            manifest_dir,
            name,
            stamped: stamp.into_stamp_entry(name),
            locked,
            foreign_files,
        }
    }

    fn path_of(&self, file: &str) -> String {
        format!("{}/{file}", self.name)
    }

    /// Returns the content of `file` in the directory, or `None` if there is no such file.
    fn read(&self, file: &str) -> Result<Option<Vec<u8>>, FetchError> {
        let name = self.path_of(file);
        let path = self.manifest_dir.join(&name);
        let result = match path.metadata() {
            Ok(metadata) if metadata.is_file() => std::fs::read(path).map(Some),
            // An earlier download may have had a directory where the new one has a file, or the
            // other way round.
            Ok(metadata) if metadata.is_dir() => Ok(None),
            Ok(_) => Err(std::io::Error::other("it is not a regular file")),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        };
        result.map_err(|error| FetchError::new(format!("cannot read `{name}`: {error}")))
    }

    /// Whether `bytes`, the content of a file that is about to be replaced, are the user's work and
    /// not a download. Replacing such a file is an error without `--force`.
    fn needs_backup(&self, file: &str, bytes: &[u8]) -> Result<bool, FetchError> {
        let mut known = self.stamped.iter().chain(self.locked).filter_map(|pin| pin.hash_of(file));
        if known.any(|hash| has_hash(bytes, hash)) {
            return Ok(false);
        }
        if self.foreign_files == ForeignFiles::Overwrite {
            return Ok(true);
        }
        let was_fetched = self.stamped.as_ref().is_some_and(|pin| pin.hash_of(file).is_some());
        let problem = if was_fetched {
            "has been edited since it was fetched"
        } else {
            "is in the way of a fetched file"
        };
        Err(FetchError::with_help(
            format!("`{}` {problem}", self.path_of(file)),
            "`cargo mist fetch --force` replaces it and keeps a copy",
        ))
    }

    /// Returns the sorted names of the files of `pin` that are absent or have another hash.
    pub(super) fn missing_files(&self, pin: &PinnedFetch) -> Result<Vec<String>, FetchError> {
        let mut missing = Vec::new();
        for (file, hash) in &pin.hashes {
            match self.read(file)? {
                Some(bytes) if has_hash(&bytes, hash) => continue,
                Some(bytes) => _ = self.needs_backup(file, &bytes)?,
                None => {}
            }
            missing.push(file.clone());
        }
        Ok(missing)
    }

    /// Plans the changes that make the directory match `pin`. With `None`, they remove all that was
    /// fetched. The stamp is replaced last.
    pub(super) fn replacements(
        &self,
        pin: Option<&PinnedFetch>,
        downloaded: DownloadedFiles,
    ) -> Result<Vec<FileReplacement>, FetchError> {
        let mut replacements = Vec::new();
        for (file, hash) in self.stamped.iter().flat_map(|stamped| &stamped.hashes) {
            if pin.is_some_and(|pin| pin.hash_of(file).is_some()) {
                continue;
            }
            if let Some(old) = self.read(file)?.filter(|old| has_hash(old, hash)) {
                replacements.push(FileReplacement {
                    name: self.path_of(file),
                    new: None,
                    old: Some(old),
                    keep_copy: false,
                });
            }
        }
        let removed: HashSet<String> =
            replacements.iter().map(|removal| removal.name.to_ascii_lowercase()).collect();
        for (file, new) in downloaded {
            // On a case-insensitive file system, the file found under this name may be one that is
            // being removed.
            let name = self.path_of(&file);
            let is_case_renamed = removed.contains(&name.to_ascii_lowercase());
            let old = self.read(&file)?.filter(|_| !is_case_renamed);
            let keeps_copy = match &old {
                Some(old) if has_hash(old, &sha256(&new)) => continue,
                Some(old) => self.needs_backup(&file, old)?,
                None => false,
            };
            replacements.push(FileReplacement { name, new: Some(new), old, keep_copy: keeps_copy });
        }
        if self.stamped.as_ref() != pin {
            let new = pin.map(stamp_bytes);
            replacements.push(FileReplacement {
                name: self.path_of(STAMP_FILE),
                new,
                old: self.read(STAMP_FILE)?,
                keep_copy: false,
            });
        }
        for FileReplacement { name, .. } in &replacements {
            let mut ancestors =
                Path::new(name).ancestors().filter(|ancestor| *ancestor != Path::new(""));
            if let Some(symlink) =
                ancestors.find(|ancestor| self.manifest_dir.join(ancestor).is_symlink())
            {
                return Err(FetchError::new(format!(
                    "`{}` is a symlink, and nothing is fetched through one",
                    symlink.display()
                )));
            }
        }
        Ok(replacements)
    }
}
