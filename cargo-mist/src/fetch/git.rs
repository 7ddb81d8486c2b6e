//! Downloads the files of a commit. Nothing is checked out, so the repository's symlinks, hooks and
//! filters have no effect.

use super::collector::{FileCollector, Skipped};
use super::error::FetchError;
use super::git_process::{GitError, REMOTE, TempRepository};
use super::http::without_password;
use super::retry::{AttemptError, with_retries};
use super::settings::NetworkSettings;
use crate::terminal::{Shell, progress};
use std::collections::HashSet;
use std::io::{self, BufRead, Read};
use std::path::Path;

/// Leaves the content of files on the server, if the server allows that.
const FILTER: &str = "--filter=blob:none";
/// The phrase in git's error output which means that the server sends only whole histories.
const NO_SHALLOW: &str = "does not support shallow";
/// Phrases in git's error output which mean that trying again may help.
const TRANSIENT_ERRORS: [&str; 6] = [
    "Could not resolve",
    "Failed to connect",
    "Connection reset",
    "early EOF",
    "returned error: 5",
    "returned error: 429",
];
/// Phrases in git's error output which mean that the server uses another hash function.
const OBJECT_FORMAT_ERRORS: [&str; 3] =
    ["mismatched algorithms", "object format", "hash algorithm"];

/// A commit in a temporary repository, which may still lack the content of its files.
pub(super) struct FetchedCommit {
    repository: TempRepository,
    pub hash: String,
}

/// A revision of a remote repository.
pub(super) struct GitSource<'a> {
    pub url: &'a str,
    pub rev: &'a str,
    /// The directory at which a relative `url` starts.
    pub manifest_dir: &'a Path,
    pub settings: &'a NetworkSettings,
    pub shell: &'a Shell,
}

/// A wanted file of a commit.
struct Blob {
    path: String,
    hash: String,
}

impl GitSource<'_> {
    /// Passes the wanted files to `collector`. `known` is the result of an earlier call for the
    /// same revision, and saves fetching that again.
    pub(super) fn download(
        &self,
        known: Option<FetchedCommit>,
        collector: &mut FileCollector,
    ) -> Result<FetchedCommit, FetchError> {
        let shown_url = without_password(self.url);
        progress::set_label(&shown_url);
        let mut commit = match known {
            Some(commit) => commit,
            None => {
                self.shell.status("Downloading", format_args!("{shown_url} at {}", self.rev));
                self.with_retries(|| self.fetch_commit(self.rev, &[FILTER]))?
            }
        };
        let blobs = commit.wanted_blobs(collector).map_err(|error| self.error(error))?;
        let complete = self.with_retries(|| match commit.fetch_blobs(&blobs) {
            // A server may allow a filter, and yet refuse to send single files.
            Err(error) if is_refusal(&error) => self.fetch_commit(&commit.hash, &[]).map(Some),
            result => result.map(|()| None),
        })?;
        commit = complete.unwrap_or(commit);
        let hashes: String = blobs.iter().flat_map(|blob| [&blob.hash, "\n"]).collect();
        let contents = commit.repository.run(&["cat-file", "--batch=%(objectsize)"], &hashes);
        let mut contents = contents.map_err(|error| self.error(error))?;
        for Blob { path, .. } in blobs {
            let unreadable = || FetchError::new(format!("git cannot read `{path}`"));
            let mut size_line = String::new();
            contents.read_line(&mut size_line).map_err(|_| unreadable())?;
            let size = size_line.trim().parse().map_err(|_| unreadable())?;
            collector.collect(&path, &mut contents.by_ref().take(size))?;
            contents.skip_until(b'\n').map_err(|_| unreadable())?;
        }
        Ok(commit)
    }

    /// Fetches `rev` into a new repository that has the server's hash function.
    fn fetch_commit(&self, rev: &str, options: &[&str]) -> Result<FetchedCommit, GitError> {
        let fetch_as = |object_format| {
            let repository =
                TempRepository::create(self.url, object_format, self.manifest_dir, self.settings)?;
            let hash = fetch_revision(&repository, rev, options)?;
            Ok(FetchedCommit { repository, hash })
        };
        match fetch_as(if rev.len() == 64 && is_hash(rev) { "sha256" } else { "sha1" }) {
            Err(error) if says_any(&error, &OBJECT_FORMAT_ERRORS) => fetch_as("sha256"),
            // Over dumb HTTP, git needs every object, and the repository now remembers the filter.
            Err(error) if says_any(&error, &[NO_SHALLOW]) && !options.is_empty() => {
                self.fetch_commit(rev, &[])
            }
            result => result,
        }
    }

    fn with_retries<T>(&self, attempt: impl Fn() -> Result<T, GitError>) -> Result<T, FetchError> {
        with_retries(self.settings.retries, self.shell, || {
            attempt().map_err(|error| {
                if says_any(&error, &TRANSIENT_ERRORS) {
                    AttemptError::Transient {
                        message: self.error(error).message,
                        retry_after: None,
                    }
                } else {
                    self.error(error).into()
                }
            })
        })
    }

    fn error(&self, error: GitError) -> FetchError {
        let failure = format!("cannot fetch `{}` from {}", self.rev, without_password(self.url));
        match error {
            GitError::Failed(stderr) => FetchError::new(format!("{failure}\n{stderr}")),
            GitError::Silent => self.settings.timeout_error(&failure),
        }
    }
}

/// Fetches `rev`, without its history if the server allows that, and returns the commit's hash.
fn fetch_revision(
    repository: &TempRepository,
    rev: &str,
    options: &[&str],
) -> Result<String, GitError> {
    let fetch = |arguments: &[&str]| repository.fetch(&[options, arguments].concat(), "");
    let fetched = match fetch(&["--depth=1", "--", REMOTE, rev]) {
        Err(error) if says_any(&error, &[NO_SHALLOW]) => {
            if !options.is_empty() {
                return Err(error);
            }
            fetch(&["--", REMOTE, rev])
        }
        fetched => fetched,
    };
    let name = match fetched {
        // A server cannot be asked for an abbreviated hash, and some refuse any hash. Fetch all
        // branches and tags, and look the commit up locally.
        Err(error) if is_hash(rev) && is_refusal(&error) => {
            fetch(&[
                "--",
                REMOTE,
                "+refs/heads/*:refs/remotes/source/*",
                "+refs/tags/*:refs/tags/*",
            ])?;
            rev
        }
        fetched => fetched.map(|()| "FETCH_HEAD")?,
    };
    match repository.run(&["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")], "") {
        Ok(stdout) => Ok(io::read_to_string(stdout)?.trim().to_owned()),
        Err(_) => Err(GitError::Failed("it has no such commit".to_owned())),
    }
}

impl FetchedCommit {
    /// Lists the files that `collector` wants, and tells it of the entries that are no files.
    fn wanted_blobs(&self, collector: &mut FileCollector) -> Result<Vec<Blob>, GitError> {
        let mut blobs = Vec::new();
        let entries =
            self.repository.run(&["ls-tree", "-r", "-z", "--full-tree", &self.hash], "")?;
        for raw_entry in entries.split(0) {
            let raw_entry = raw_entry?;
            let entry = String::from_utf8_lossy(&raw_entry);
            let Some((details, path)) = entry.split_once('\t') else { continue };
            let [mode, _, hash] = details.split(' ').collect::<Vec<_>>()[..] else { continue };
            match mode {
                "120000" => collector.skip(path, Skipped::Symlink),
                "160000" => collector.skip(path, Skipped::Submodule),
                _ if str::from_utf8(&raw_entry).is_err() => {
                    collector.skip(path, Skipped::InvalidName);
                }
                _ if collector.wants(path) => {
                    blobs.push(Blob { path: path.to_owned(), hash: hash.to_owned() });
                }
                _ => {}
            }
        }
        Ok(blobs)
    }

    /// Fetches those of `blobs` that the filter has left out, in one request. Left to itself, git
    /// would connect once for each.
    fn fetch_blobs(&self, blobs: &[Blob]) -> Result<(), GitError> {
        let list = ["rev-list", "--objects", "--no-walk", "--missing=print", "--quiet", &self.hash];
        let objects = io::read_to_string(self.repository.run(&list, "")?)?;
        let mut missing: HashSet<_> =
            objects.lines().filter_map(|line| line.strip_prefix('?')).collect();
        let wanted = blobs.iter().filter(|blob| missing.remove(blob.hash.as_str()));
        let hashes: String = wanted.flat_map(|blob| [&blob.hash, "\n"]).collect();
        if hashes.is_empty() {
            return Ok(());
        }
        self.repository.fetch(&[FILTER, "--stdin", "--", REMOTE], &hashes)
    }
}

fn is_hash(rev: &str) -> bool {
    rev.len() >= 4 && rev.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn says_any(error: &GitError, phrases: &[&str]) -> bool {
    matches!(error, GitError::Failed(stderr) if phrases.iter().any(|&it| stderr.contains(it)))
}

/// Whether the connection has worked as far as one can tell, so that another request may succeed.
fn is_refusal(error: &GitError) -> bool {
    matches!(error, GitError::Failed(_)) && !says_any(error, &TRANSIENT_ERRORS)
}
