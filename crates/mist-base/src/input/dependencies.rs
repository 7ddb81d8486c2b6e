//! The record of everything that a run looked at.

use super::search::{Found, Search};
use std::fs::Metadata;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The coarsest clock of a common file system (FAT).
const CLOCK_TICK: Duration = Duration::from_secs(2);

/// The files, folders and environment variables that a run depended on. Paths are absolute.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    pub(super) files: Vec<(PathBuf, Option<Fingerprint>)>,
    pub(super) absent: Vec<PathBuf>,
    pub(super) searches: Vec<(Search, Option<Found>)>,
    pub(super) variables: Vec<String>,
}

impl Inputs {
    /// The files that were read, sorted.
    pub fn files(&self) -> Vec<PathBuf> {
        sorted(self.files.iter().map(|(path, _)| path.clone()).collect())
    }

    /// The folders that were listed, where a new file may change the result, sorted.
    pub fn folders(&self) -> Vec<PathBuf> {
        let mut folders = Vec::new();
        for (search, found) in &self.searches {
            for folder in found.as_ref().map_or(&[][..], |found| &found.folders) {
                folders.push(search.base.join(folder).components().collect());
            }
        }
        sorted(folders)
    }

    /// The paths that were looked for and not found, sorted.
    pub fn absent(&self) -> Vec<PathBuf> {
        sorted(self.absent.clone())
    }

    /// The names of the environment variables that were read.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// Whether the same run would now read something else. It compares contents, so a file that
    /// was saved unchanged does not count, and one that was saved during the run does.
    #[cfg(feature = "tool")]
    pub fn changed(&self) -> bool {
        let files = |found: Option<Found>| found.map(|found| found.files);
        self.files.iter().any(|(path, seen)| seen.as_ref().is_some_and(|seen| !seen.holds(path)))
            || self.absent.iter().any(|path| path.exists())
            || self.searches.iter().any(|(s, found)| files(s.run().ok()) != files(found.clone()))
    }

    /// Lists the folders again, so that [`folders`](Self::folders) includes new subfolders.
    #[cfg(feature = "tool")]
    pub fn refresh_folders(&mut self) {
        for (search, found) in &mut self.searches {
            if let (Some(found), Ok(now)) = (found, search.run()) {
                found.folders = now.folders;
            }
        }
    }

    pub(super) fn add_variable(&mut self, name: &str) {
        if !self.variables.iter().any(|known| known == name) {
            self.variables.push(name.to_owned());
        }
    }
}

fn sorted(mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths.sort();
    paths.dedup();
    paths
}

/// What mist's own crates do with [`Inputs`]. These are not inherent methods, because `mist-build`
/// re-exports the type, and would then have to keep them stable.
pub trait InputsExt {
    /// Returns a test for real paths: would a glob of this run match a file there?
    fn would_find(&self) -> impl Fn(&Path) -> bool;
    /// Adds everything that `other` has recorded.
    fn extend(&mut self, other: &Inputs);
}

#[doc(hidden)]
impl InputsExt for Inputs {
    fn would_find(&self) -> impl Fn(&Path) -> bool {
        let mut searches = Vec::new();
        // Many groups may have the same one.
        let mut seen = std::collections::HashSet::new();
        for (search, _) in &self.searches {
            if seen.insert(format!("{search:?}")) {
                searches.push((search, super::paths::real_path(&search.base)));
            }
        }
        move |path| searches.iter().any(|(search, base)| search.would_find(base, path))
    }

    fn extend(&mut self, other: &Inputs) {
        self.files.append(&mut other.files.clone());
        self.absent.append(&mut other.absent.clone());
        self.searches.append(&mut other.searches.clone());
        for name in &other.variables {
            self.add_variable(name);
        }
    }
}

/// What a file held when it was read.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "tool"), allow(dead_code, reason = "only tools compare fingerprints"))]
pub(crate) struct Fingerprint {
    stamp: Option<FileStamp>,
    /// The file was written so shortly before, that another write could have the same stamp.
    recent: bool,
    /// `None` for a file that could not be read.
    hash: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FileStamp {
    length: u64,
    modified: Option<SystemTime>,
    identity: (u64, i64, i64),
}

impl FileStamp {
    /// Whether `path`, which is not followed if it is a link, is the same file and was not written to.
    /// A new name for it is no change.
    pub fn is_still_at(&self, path: &Path) -> bool {
        let Ok(metadata) = path.symlink_metadata() else { return false };
        let now = FileStamp::of(&metadata);
        (now.length, now.modified, now.identity.0) == (self.length, self.modified, self.identity.0)
    }

    pub fn of(metadata: &Metadata) -> FileStamp {
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = (0, 0, 0);
        FileStamp { length: metadata.len(), modified: metadata.modified().ok(), identity }
    }
}

impl Fingerprint {
    /// `metadata` is from before the read.
    pub(crate) fn new(metadata: Option<&Metadata>, bytes: Option<&[u8]>) -> Fingerprint {
        let stamp = metadata.map(FileStamp::of);
        let age = stamp.as_ref().and_then(|stamp| stamp.modified?.elapsed().ok());
        Fingerprint { stamp, recent: age.is_none_or(|age| age < CLOCK_TICK), hash: bytes.map(hash) }
    }

    #[cfg(feature = "tool")]
    fn holds(&self, path: &Path) -> bool {
        let metadata = path.metadata().ok();
        let same_stamp = metadata.as_ref().map(FileStamp::of) == self.stamp;
        let Some(seen) = self.hash else { return same_stamp };
        if same_stamp && !self.recent {
            return true;
        }
        let length = self.stamp.as_ref().map(|stamp| stamp.length);
        metadata.is_some_and(|now| now.is_file() && Some(now.len()) == length)
            && std::fs::read(path).is_ok_and(|bytes| hash(&bytes) == seen)
    }
}

fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}
