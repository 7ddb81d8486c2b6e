//! The files that a request wants of those that a server, an archive or a commit has.

use super::error::{Fault, exceeded};
use super::lockfile::sha256;
use glob::Pattern;
use mist_base::input::GLOB_OPTIONS;
use mist_core::fetch::{FetchRequest, Pin, Remote, check_name};
use mist_core::project::Downloads;
use std::collections::{BTreeMap, HashMap};
use std::io::Read;

const MOST_SHOWN: usize = 3;

pub(super) type Brought = BTreeMap<String, Vec<u8>>;

pub(super) struct Selection<'a> {
    request: &'a FetchRequest,
    /// For each of its files, unless that is a mere name.
    patterns: Vec<Option<Pattern>>,
    input_bytes: usize,
    room: usize,
    brought: Brought,
    /// A few of the paths that were not wanted, as a hint for a glob that finds nothing.
    others: Vec<String>,
}

impl<'a> Selection<'a> {
    pub(super) fn new(request: &'a FetchRequest, downloads: &Downloads) -> Selection<'a> {
        let has_globs = !matches!(request.remote, Remote::Folder(_));
        Selection {
            request,
            patterns: request
                .files
                .iter()
                .map(|file| Pattern::new(file).ok().filter(|_| has_globs))
                .collect(),
            input_bytes: downloads.input_bytes,
            room: downloads.memory_bytes,
            brought: Brought::new(),
            others: Vec::new(),
        }
    }

    fn matches(&self, position: usize, name: &str) -> bool {
        self.request.files[position] == name
            || self.patterns[position]
                .as_ref()
                .is_some_and(|pattern| pattern.matches_with(name, GLOB_OPTIONS))
    }

    /// A path that could lead out of the folder is never wanted.
    pub(super) fn wants(&mut self, name: &str) -> bool {
        let is_wanted = check_name(name).is_ok()
            && (0..self.patterns.len()).any(|position| self.matches(position, name));
        if !is_wanted && self.others.len() < MOST_SHOWN && !name.starts_with('.') {
            self.others.push(format!("`{}`", name.escape_debug()));
        }
        is_wanted
    }

    /// The hashes that `pinned` has of wanted files.
    pub(super) fn among(&mut self, pinned: Option<&Pin>) -> Vec<(String, String)> {
        let mut hashes = pinned.map_or(Vec::new(), |pin| pin.hashes.clone());
        if pinned.is_some_and(|pin| pin.request.files != self.request.files) {
            hashes.retain(|(name, _)| self.wants(name));
        }
        hashes
    }

    pub(super) fn take(&mut self, name: &str, content: &mut dyn Read) -> Result<(), Fault> {
        let mut bytes = Vec::new();
        let read = content.take(self.input_bytes as u64 + 1).read_to_end(&mut bytes);
        read.map_err(|error| Fault::new(format!("cannot read `{name}`: {error}")))?;
        if bytes.len() > self.input_bytes {
            return Err(exceeded(&format!("`{name}` is too large"), "input-bytes"));
        }
        self.room = self
            .room
            .checked_sub(bytes.len() + name.len())
            .ok_or_else(|| exceeded("the files are too large together", "memory-bytes"))?;
        if matches!(self.request.remote, Remote::Git { .. })
            && bytes.starts_with(b"version https://git-lfs.github.com/spec/")
        {
            return Err(Fault::with_help(
                format!("`{name}` is only a pointer of Git LFS"),
                "fetch the file itself, with `url`",
            ));
        }
        self.brought.insert(name.to_owned(), bytes);
        Ok(())
    }

    /// Adds the hashes of what was taken to `pin`, which has those that `pinned` gives.
    pub(super) fn finish(
        self,
        pin: &mut Pin,
        pinned: Option<&Pin>,
        missing: &[String],
    ) -> Result<Brought, Fault> {
        let changed = |name: &str, how: &str| {
            Fault::with_help(
                format!("`{name}` {how} since it was locked"),
                "if that is as it should be, run `cargo mist fetch --update`",
            )
        };
        if let Some(name) = missing.iter().find(|name| !self.brought.contains_key(*name)) {
            return Err(changed(name, "has gone from its source"));
        }
        let is_same_request = pinned.is_some_and(|pinned| pinned.request == *self.request);
        let mut hashes: BTreeMap<String, String> =
            std::mem::take(&mut pin.hashes).into_iter().collect();
        for (name, bytes) in &self.brought {
            let hash = sha256(bytes);
            match hashes.insert(name.clone(), hash.clone()) {
                Some(locked) if locked != hash => {
                    return Err(changed(name, "has changed at its source"));
                }
                None if is_same_request => return Err(changed(name, "has appeared at its source")),
                _ => {}
            }
        }
        for (position, file) in self.request.files.iter().enumerate() {
            if !hashes.contains_key(file) && !hashes.keys().any(|name| self.matches(position, name))
            {
                let help = (!self.others.is_empty())
                    .then(|| format!("it has paths such as {}", self.others.join(", ")));
                return Err(Fault {
                    message: format!("no file at the source matches `{file}`"),
                    help,
                });
            }
        }
        let mut spellings = HashMap::new();
        for name in hashes.keys() {
            if let Some(twin) = spellings.insert(name.to_lowercase(), name) {
                let message =
                    format!("`{twin}` and `{name}` would be one file on Windows and macOS");
                return Err(Fault::with_help(message, "narrow `files` to one of them"));
            }
        }
        pin.hashes = hashes.into_iter().collect();
        Ok(self.brought)
    }
}
