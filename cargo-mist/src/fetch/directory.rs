//! Compares a fetched directory on the disk with its pin, and plans the changes to it.

use super::collector::DownloadedFiles;
use super::error::FetchError;
use super::lockfile::{has_hash, lf_hash, may_have_been_mixed, sha256, stamp_bytes};
use crate::flags::ForeignFiles;
use mist_base::input::{FileSearch, display_path};
use mist_core::fetch::{Lockfile, PinnedFetch, STAMP_FILE};
use mist_core::write::FileReplacement;
use std::collections::{BTreeMap, HashSet};
use std::io::ErrorKind;
use std::path::Path;

/// What becomes of an unedited file that the directory's pin no longer lists.
#[derive(PartialEq)]
pub(super) enum Disposal {
    Remove,
    RemoveWithBackup,
    Keep,
}

/// The files of a pin that are absent or have another hash.
#[derive(Default)]
pub(super) struct MissingFiles {
    /// Their paths at the source, sorted.
    pub sources: Vec<String>,
    /// The error for one that looks edited, but may only have had mixed line endings converted. If
    /// the pin does not record those, it takes the download to tell.
    pub possible_edit: Option<FetchError>,
}

/// One directory of the `[fetch]` table, as it is on the disk.
pub(super) struct FetchedDir<'a> {
    manifest_dir: &'a Path,
    /// The fetched directory's path, relative to the manifest.
    name: &'a str,
    /// The pin in the directory's stamp file, which records what was last fetched into it.
    stamped: Option<PinnedFetch>,
    /// The files that the stamp or `mist.lock` lists, each with the hashes that show it to be a
    /// download. Either of the two may be missing, or older than the directory.
    known: BTreeMap<String, Vec<String>>,
    foreign_files: ForeignFiles,
}

impl<'a> FetchedDir<'a> {
    /// Reads the directory's stamp. A stamp that cannot be read, as after a merge conflict, is
    /// treated as missing and will be written again.
    pub(super) fn open(
        manifest_dir: &'a Path,
        name: &'a str,
        locked: Option<&PinnedFetch>,
        foreign_files: ForeignFiles,
    ) -> FetchedDir<'a> {
        let stamp = Lockfile::open(manifest_dir, &manifest_dir.join(name).join(STAMP_FILE))
            .unwrap_or_default();
        let stamped = stamp.into_stamp_entry(name);
        let mut known: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for pin in stamped.iter().chain(locked) {
            for (file, hash) in pin.files() {
                let hashes = known.entry(file.to_owned()).or_default();
                hashes.push(hash.to_owned());
                hashes.extend(pin.lf_hashes.get(hash).cloned());
                hashes.dedup();
            }
        }
        FetchedDir { manifest_dir, name, stamped, known, foreign_files }
    }

    pub(super) fn stamped(&self) -> Option<&PinnedFetch> {
        self.stamped.as_ref()
    }

    /// Returns the files that match the globs of `pin`, but that neither it nor the stamp nor the
    /// lock lists. Without a stamp, they may be left from an older download.
    pub(super) fn unlisted_files(&self, pin: &PinnedFetch) -> Vec<String> {
        let pinned: HashSet<&str> = pin.files().map(|(file, _)| file).collect();
        let mut files = Vec::new();
        for mut search in pin.request.files.iter().flat_map(|glob| FileSearch::from_glob(glob)) {
            let base = search.base.clone();
            search.base = self.manifest_dir.join(self.name).join(&base);
            let found = search.run().unwrap_or_default().files;
            files.extend(found.iter().map(|file| display_path(&base.join(file))));
        }
        files.retain(|file| {
            !pinned.contains(file.as_str())
                && !self.known.contains_key(file)
                && !pin.request.exclude.matches(file.as_ref())
        });
        files.sort();
        files.dedup();
        files
    }

    fn is_unedited(&self, file: &str, bytes: &[u8]) -> bool {
        self.known.get(file).into_iter().flatten().any(|hash| has_hash(bytes, hash))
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
        if self.is_unedited(file, bytes) {
            return Ok(false);
        }
        if self.foreign_files == ForeignFiles::Overwrite {
            return Ok(true);
        }
        let was_fetched =
            self.stamped.iter().flat_map(PinnedFetch::files).any(|(name, _)| name == file);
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

    pub(super) fn missing_files(&self, pin: &PinnedFetch) -> Result<MissingFiles, FetchError> {
        let mut missing = MissingFiles::default();
        for (source, hash) in &pin.hashes {
            let file = pin.request.destination(source);
            if let Some(bytes) = self.read(file)? {
                let lf_hash = pin.lf_hashes.get(hash);
                if [hash].into_iter().chain(lf_hash).any(|hash| has_hash(&bytes, hash)) {
                    continue;
                }
                if let Err(error) = self.needs_backup(file, &bytes) {
                    if lf_hash.is_some() || !may_have_been_mixed(&bytes) {
                        return Err(error);
                    }
                    missing.possible_edit.get_or_insert(error);
                }
            }
            missing.sources.push(source.clone());
        }
        Ok(missing)
    }

    /// Plans the changes that make the directory match `pin`. With `None`, it is no longer fetched.
    /// `disposal` is given paths relative to the manifest. The stamp is replaced last.
    pub(super) fn replacements(
        &self,
        pin: Option<&PinnedFetch>,
        downloaded: DownloadedFiles,
        mut disposal: impl FnMut(&str) -> Disposal,
    ) -> Result<Vec<FileReplacement>, FetchError> {
        let mut replacements = Vec::new();
        let pinned: HashSet<&str> =
            pin.iter().flat_map(|pin| pin.files()).map(|(file, _)| file).collect();
        for file in self.known.keys().filter(|file| !pinned.contains(file.as_str())) {
            let Some(old) = self.read(file)?.filter(|old| self.is_unedited(file, old)) else {
                continue;
            };
            let name = self.path_of(file);
            let disposal = disposal(&name);
            if disposal != Disposal::Keep {
                let keep_copy = disposal == Disposal::RemoveWithBackup;
                replacements.push(FileReplacement { name, new: None, old: Some(old), keep_copy });
            }
        }
        let removed: HashSet<String> =
            replacements.iter().map(|removal| removal.name.to_ascii_lowercase()).collect();
        for (source, new) in downloaded {
            let file = pin.map_or(source.as_str(), |pin| pin.request.destination(&source));
            // On a case-insensitive file system, the file found under this name may be one that is
            // being removed.
            let name = self.path_of(file);
            let is_case_renamed = removed.contains(&name.to_ascii_lowercase());
            let old = self.read(file)?.filter(|_| !is_case_renamed);
            let keeps_copy = match &old {
                Some(old) if has_hash(old, &sha256(&new)) => continue,
                Some(old) if lf_hash(&new).is_some_and(|hash| has_hash(old, &hash)) => continue,
                Some(old) => self.needs_backup(file, old)?,
                None => false,
            };
            replacements.push(FileReplacement { name, new: Some(new), old, keep_copy: keeps_copy });
        }
        let lf_hashes = self.stamped().map(|pin| &pin.lf_hashes);
        if self.stamped() != pin || lf_hashes != pin.map(|pin| &pin.lf_hashes) {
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
