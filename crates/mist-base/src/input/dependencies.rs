//! The record of every input that a run accessed, and the detection of later changes to them.

use super::search::{FileSearch, SearchResults};
use std::fs::Metadata;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The coarsest resolution of modification times on a common file system (FAT).
const MTIME_RESOLUTION: Duration = Duration::from_secs(2);

/// The files, directories and environment variables that a run depended on. Paths are absolute.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// The files that were read, each with a fingerprint if the run was asked to take them.
    pub(super) files: Vec<(PathBuf, Option<Fingerprint>)>,
    pub(super) absent: Vec<PathBuf>,
    /// Missing files that only a watcher waits for. Cargo and Make could only watch their parent
    /// directories, which change too often.
    pub(super) awaited: Vec<PathBuf>,
    /// Those of `files` that another program reads from the disk, at a moment of its own.
    pub(super) read_by_programs: Vec<PathBuf>,
    /// The searches that were run, each with its results unless it failed.
    pub(super) searches: Vec<(FileSearch, Option<SearchResults>)>,
    pub(super) variables: Vec<String>,
}

impl Inputs {
    /// The files that were read, sorted.
    pub fn files(&self) -> Vec<PathBuf> {
        sorted(self.files.iter().map(|(path, _)| path.clone()).collect())
    }

    /// The directories that were listed, sorted. A new file in one of them may change the result.
    pub fn folders(&self) -> Vec<PathBuf> {
        let mut directories = Vec::new();
        for (search, found) in &self.searches {
            for directory in found.as_ref().map_or(&[][..], |found| &found.directories) {
                directories.push(search.base.join(directory).components().collect());
            }
        }
        sorted(directories)
    }

    /// The paths that were looked for and not found, sorted.
    pub fn absent(&self) -> Vec<PathBuf> {
        sorted(self.absent.clone())
    }

    /// The names of the environment variables that were read.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// Whether repeating the run would now read something different. It compares contents, so a
    /// file that was saved unchanged does not count, and one that was modified during the run does.
    #[cfg(feature = "tool")]
    pub fn changed(&self) -> bool {
        let files = |found: Option<SearchResults>| found.map(|found| found.files);
        let file_changed = |(path, fingerprint): &(PathBuf, Option<Fingerprint>)| {
            fingerprint.as_ref().is_some_and(|fingerprint| !fingerprint.matches_file(path))
        };
        let search_changed = |(search, found): &(FileSearch, Option<SearchResults>)| {
            files(search.run().ok()) != files(found.clone())
        };
        self.files.iter().any(file_changed)
            || self.absent.iter().any(|path| path.exists())
            || self.awaited.iter().any(|path| path.is_file())
            || self.searches.iter().any(search_changed)
    }

    /// Repeats the searches, so that [`folders`](Self::folders) includes new subdirectories.
    #[cfg(feature = "tool")]
    pub fn refresh_folders(&mut self) {
        for (search, found) in &mut self.searches {
            if let (Some(found), Ok(now)) = (found, search.run()) {
                found.directories = now.directories;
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

/// Methods of [`Inputs`] for mist's own crates. They are not inherent methods, because `mist-build`
/// re-exports the type, and would then have to keep them stable.
pub trait InputsExt {
    /// Returns a predicate that says whether any search of this run would find a file at a path.
    /// The path must have its symlinks resolved.
    fn would_find(&self) -> impl Fn(&Path) -> bool;
    /// Adds every input that `other` has recorded.
    fn extend(&mut self, other: &Inputs);
    /// The missing paths whose creation a watcher must notice. They include [`Inputs::absent`].
    fn missing_paths(&self) -> Vec<PathBuf>;
    /// The files that another program reads from the disk.
    fn read_by_programs(&self) -> &[PathBuf];
    /// Whether a file that another program reads has been written to since it was recorded. Even if
    /// it has its old content again, the program may have seen another.
    fn was_program_input_written(&self) -> bool;
}

#[doc(hidden)]
impl InputsExt for Inputs {
    fn would_find(&self) -> impl Fn(&Path) -> bool {
        let mut searches = Vec::new();
        // Many groups may have run the same search, so skip duplicates.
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
        self.awaited.extend_from_slice(&other.awaited);
        self.read_by_programs.extend_from_slice(&other.read_by_programs);
        self.searches.append(&mut other.searches.clone());
        for name in &other.variables {
            self.add_variable(name);
        }
    }

    fn missing_paths(&self) -> Vec<PathBuf> {
        sorted([&self.absent[..], &self.awaited].concat())
    }

    fn read_by_programs(&self) -> &[PathBuf] {
        &self.read_by_programs
    }

    fn was_program_input_written(&self) -> bool {
        let paths: std::collections::HashSet<&PathBuf> = self.read_by_programs.iter().collect();
        self.files.iter().filter(|(path, _)| paths.contains(path)).any(|(path, fingerprint)| {
            let now = path.metadata().ok().as_ref().map(FileStamp::from_metadata);
            fingerprint.as_ref().is_some_and(|fingerprint| fingerprint.stamp != now)
        })
    }
}

/// A file's metadata and content hash at the time that it was read, for detecting changes.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "tool"), allow(dead_code, reason = "only tools compare fingerprints"))]
pub(crate) struct Fingerprint {
    stamp: Option<FileStamp>,
    /// Whether the file was modified so shortly before it was read that a later write could leave
    /// the same modification time.
    is_recent: bool,
    /// The hash of the file's content, or `None` if it could not be read.
    hash: Option<u64>,
}

/// The metadata of a file that changes when the file is written to or replaced.
#[derive(Clone, Debug, PartialEq)]
pub struct FileStamp {
    length: u64,
    modified: Option<SystemTime>,
    /// On Unix, the inode number and the status change time in seconds and nanoseconds. On other
    /// systems, zeros.
    identity: (u64, i64, i64),
}

impl FileStamp {
    /// Whether `path` is still the stamped file, and has not been written to. A symlink is not
    /// followed. The status change time is ignored, so renaming or hard-linking is not a change.
    pub fn is_unchanged_at(&self, path: &Path) -> bool {
        let Ok(metadata) = path.symlink_metadata() else { return false };
        let now = FileStamp::from_metadata(&metadata);
        (now.length, now.modified, now.identity.0) == (self.length, self.modified, self.identity.0)
    }

    pub fn from_metadata(metadata: &Metadata) -> FileStamp {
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
    /// Creates a file's fingerprint. `metadata` must have been fetched before `bytes` were read, so
    /// that a write in between is noticed later.
    pub(crate) fn new(metadata: Option<&Metadata>, bytes: Option<&[u8]>) -> Fingerprint {
        let stamp = metadata.map(FileStamp::from_metadata);
        let age = stamp.as_ref().and_then(|stamp| stamp.modified?.elapsed().ok());
        Fingerprint {
            stamp,
            is_recent: age.is_none_or(|age| age < MTIME_RESOLUTION),
            hash: bytes.map(hash),
        }
    }

    /// Whether the file at `path` still has the fingerprinted content. It is only read again if its
    /// metadata cannot settle that.
    #[cfg(feature = "tool")]
    fn matches_file(&self, path: &Path) -> bool {
        let metadata = path.metadata().ok();
        let same_stamp = metadata.as_ref().map(FileStamp::from_metadata) == self.stamp;
        let Some(old_hash) = self.hash else { return same_stamp };
        if same_stamp && !self.is_recent {
            return true;
        }
        let length = self.stamp.as_ref().map(|stamp| stamp.length);
        metadata.is_some_and(|now| now.is_file() && Some(now.len()) == length)
            && std::fs::read(path).is_ok_and(|bytes| hash(&bytes) == old_hash)
    }
}

fn hash(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish()
}
