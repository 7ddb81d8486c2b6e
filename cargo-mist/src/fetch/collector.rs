//! Collects the files that a `[fetch]` entry asks for from a server, an archive or a commit.

use super::error::{FetchError, limit_exceeded};
use super::lockfile::sha256;
use glob::Pattern;
use mist_base::input::{GLOB_OPTIONS, is_lfs_pointer};
use mist_core::fetch::{FetchRequest, PinnedFetch, Remote, check_fetch_path};
use mist_core::project::Downloads;
use std::collections::BTreeMap;
use std::io::Read;

/// How many of the source's paths the help lists when a glob matches nothing.
const MAX_EXAMPLE_PATHS: usize = 3;

/// The content of each downloaded file, keyed by its path at the source.
pub(super) type DownloadedFiles = BTreeMap<String, Vec<u8>>;

/// An entry of an archive or a commit that is never fetched.
#[derive(Clone, Copy)]
pub(super) enum Skipped {
    Symlink,
    HardLink,
    Submodule,
    InvalidName,
}

/// Picks out the files that match a request, and holds them in memory within the size limits.
pub(super) struct FileCollector<'a> {
    request: &'a FetchRequest,
    /// The glob for each of the request's `files`, or `None` where that must match literally.
    patterns: Vec<Option<Pattern>>,
    /// The largest size that one file may have.
    input_bytes: usize,
    /// How many more bytes the files may take up together.
    remaining_bytes: usize,
    downloaded: DownloadedFiles,
    /// A few of the paths that were not wanted, as help for a glob that matches nothing.
    example_paths: Vec<String>,
    /// The entries that were asked for but cannot be fetched, each with the reason.
    skipped: Vec<(String, &'static str)>,
}

impl<'a> FileCollector<'a> {
    pub(super) fn new(request: &'a FetchRequest, downloads: &Downloads) -> FileCollector<'a> {
        let has_globs = !matches!(request.remote, Remote::Directory(_));
        FileCollector {
            request,
            patterns: request
                .files
                .iter()
                .map(|file| Pattern::new(file).ok().filter(|_| has_globs))
                .collect(),
            input_bytes: downloads.max_input_bytes,
            remaining_bytes: downloads.max_memory_bytes,
            downloaded: DownloadedFiles::new(),
            example_paths: Vec::new(),
            skipped: Vec::new(),
        }
    }

    /// Whether the path `name` matches the request's file or glob at `index`.
    fn matches(&self, index: usize, name: &str) -> bool {
        self.request.files[index] == name
            || self.patterns[index]
                .as_ref()
                .is_some_and(|pattern| pattern.matches_with(name, GLOB_OPTIONS))
    }

    /// Whether the request asks for the file `name`. A path that could lead out of the fetched
    /// directory is never wanted.
    pub(super) fn wants(&mut self, name: &str) -> bool {
        let is_wanted = check_fetch_path(name).is_ok()
            && !self.request.exclude.matches(name.as_ref())
            && (0..self.patterns.len()).any(|index| self.matches(index, name));
        if !is_wanted && self.example_paths.len() < MAX_EXAMPLE_PATHS && !name.starts_with('.') {
            self.example_paths.push(format!("`{}`", name.escape_debug()));
        }
        is_wanted
    }

    /// Records that the entry `name` is left out, if the request asks for it or for a file below
    /// it.
    pub(super) fn skip(&mut self, name: &str, kind: Skipped) {
        let mut directory_globs = self.request.files.iter().flat_map(|file| {
            let parents = file.match_indices('/').map(|(end, _)| &file[..end]);
            parents.chain(file.ends_with("**").then_some(file.as_str()))
        });
        let matches = |glob: &str| {
            glob == name || Pattern::new(glob).is_ok_and(|it| it.matches_with(name, GLOB_OPTIONS))
        };
        let (is_searched, reason) = match kind {
            // Most symlinks lead to files, and `**` would report every one as a directory.
            Skipped::Symlink => (
                directory_globs.any(|glob| !glob.ends_with("**") && matches(glob)),
                "it is a symlink",
            ),
            Skipped::Submodule => (directory_globs.any(matches), "it is a submodule"),
            Skipped::HardLink => (false, "it is a hard link"),
            Skipped::InvalidName => (false, "its name is not valid UTF-8"),
        };
        if (is_searched && !self.request.exclude.matches(name.as_ref())) || self.wants(name) {
            self.skipped.push((name.to_owned(), reason));
        }
    }

    pub(super) fn take_skipped(&mut self) -> Vec<(String, &'static str)> {
        std::mem::take(&mut self.skipped)
    }

    /// Returns the hashes in `pinned` of the files that the request still asks for.
    pub(super) fn wanted_hashes(&mut self, pinned: Option<&PinnedFetch>) -> Vec<(String, String)> {
        let mut hashes = pinned.map_or(Vec::new(), |pin| pin.hashes.clone());
        if pinned.is_some_and(|pin| pin.request != *self.request) {
            hashes.retain(|(name, _)| self.wants(name));
        }
        hashes
    }

    /// Reads the `content` of the wanted file `name` into memory.
    pub(super) fn collect(&mut self, name: &str, content: &mut dyn Read) -> Result<(), FetchError> {
        let mut bytes = Vec::new();
        let read = content.take(self.input_bytes as u64 + 1).read_to_end(&mut bytes);
        read.map_err(|error| FetchError::new(format!("cannot read `{name}`: {error}")))?;
        if bytes.len() > self.input_bytes {
            return Err(limit_exceeded(&format!("`{name}` is too large"), "input-bytes"));
        }
        self.remaining_bytes = self
            .remaining_bytes
            .checked_sub(bytes.len() + name.len())
            .ok_or_else(|| limit_exceeded("the files are too large together", "memory-bytes"))?;
        if is_lfs_pointer(&bytes) {
            return Err(FetchError::with_help(
                format!("`{name}` is only a Git LFS pointer"),
                "set `url` to an address that serves the file's content",
            ));
        }
        self.downloaded.insert(name.to_owned(), bytes);
        Ok(())
    }

    /// Checks the collected files against the hashes that `pin` has kept from `pinned`, adds the
    /// hashes of new files to `pin`, and returns the files. All of `missing` must be among them.
    pub(super) fn finish(
        self,
        pin: &mut PinnedFetch,
        pinned: Option<&PinnedFetch>,
        missing: &[String],
    ) -> Result<DownloadedFiles, FetchError> {
        let changed = |name: &str, how: &str| {
            FetchError::with_help(
                format!("`{name}` {how} since it was locked"),
                "if the change is intended, run `cargo mist fetch --update`",
            )
        };
        if let Some(name) = missing.iter().find(|name| !self.downloaded.contains_key(*name)) {
            return Err(changed(name, "has been removed from its source"));
        }
        // A file may be new only if the request has been widened to it.
        let was_wanted = |name: &str| {
            pinned.is_some_and(|PinnedFetch { request, .. }| {
                let has_globs = !matches!(request.remote, Remote::Directory(_));
                let matches = |glob: &String| {
                    has_globs
                        && Pattern::new(glob).is_ok_and(|it| it.matches_with(name, GLOB_OPTIONS))
                };
                request.files.iter().any(matches) && !request.exclude.matches(name.as_ref())
            })
        };
        let mut hashes: BTreeMap<String, String> =
            std::mem::take(&mut pin.hashes).into_iter().collect();
        for (name, bytes) in &self.downloaded {
            let hash = sha256(bytes);
            match hashes.insert(name.clone(), hash.clone()) {
                Some(locked) if locked != hash => {
                    return Err(changed(name, "has changed at its source"));
                }
                None if was_wanted(name) => {
                    return Err(changed(name, "has appeared at its source"));
                }
                _ => {}
            }
        }
        for (index, file) in self.request.files.iter().enumerate() {
            if !hashes.contains_key(file) && !hashes.keys().any(|name| self.matches(index, name)) {
                let help = (!self.example_paths.is_empty()).then(|| {
                    format!("the source has paths such as {}", self.example_paths.join(", "))
                });
                return Err(FetchError {
                    message: format!("no file at the source matches `{file}`"),
                    help,
                });
            }
        }
        pin.hashes = hashes.into_iter().collect();
        Ok(self.downloaded)
    }
}
