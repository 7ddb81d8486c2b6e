//! Checks whether a fetched directory holds what the manifest requests and the lockfile pins.

use super::lockfile::{Lockfile, STAMP_FILE};
use super::request::DeclaredFetch;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{Session, SessionEffects};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// Why a fetched directory cannot be used until `cargo mist fetch` has run.
#[derive(Clone)]
pub(crate) struct UnusableDirectory {
    pub problem: Problem,
    /// Whether nothing has been fetched into the directory, as in a fresh clone of a repository
    /// that ignores it.
    pub is_absent: bool,
}

/// The directories that a manifest fetches into. Each is checked once, when the first group needs
/// it.
pub(crate) struct FetchedDirectories {
    pub declared: Vec<DeclaredFetch>,
    /// The path of the manifest's lockfile.
    lock: PathBuf,
    /// Whether the package was unpacked from a `.crate` file or vendored. Cargo may have left out
    /// the lockfile and the hidden stamp files, so an existing directory is then trusted.
    is_published: bool,
    /// Whether the lockfile stands in for a missing stamp file.
    pub is_stamp_optional: bool,
    /// For each of `declared`, the result of its check and the files that the check read.
    states: Vec<OnceLock<(Option<UnusableDirectory>, SessionEffects)>>,
}

impl FetchedDirectories {
    pub(crate) fn new(
        declared: &[DeclaredFetch],
        manifest: &Path,
        package: Option<&Path>,
    ) -> FetchedDirectories {
        let is_published = !declared.is_empty() && package.is_some_and(is_published);
        let states = declared.iter().map(|_| OnceLock::new()).collect();
        FetchedDirectories {
            declared: declared.to_vec(),
            lock: Lockfile::path_for(manifest),
            is_published,
            is_stamp_optional: false,
            states,
        }
    }

    /// Returns why the directory of `declared[index]` cannot be used, or `None` if it is up to
    /// date. The files read to decide this are recorded as inputs in `session`.
    pub(crate) fn not_ready(
        &self,
        index: usize,
        session: &mut Session,
    ) -> Option<UnusableDirectory> {
        let declared = &self.declared[index];
        let (status, shared_read) = self.states[index].get_or_init(|| {
            let mut session = session.fork();
            // The manifest's limits are meant for data files, and must not reject the lockfile.
            session.limits = mist_base::limits::Limits::default();
            let status = self.inspect(declared, &mut session).unwrap_or_else(|problem| {
                Some(UnusableDirectory {
                    problem: problem.or_kind(DiagnosticKind::Input),
                    is_absent: false,
                })
            });
            (status, SessionEffects::from_session(session))
        });
        shared_read.replay(session, declared.span);
        status.clone()
    }

    /// Compares a directory's stamp file with the manifest, the lockfile and the files on disk.
    fn inspect(
        &self,
        declared: &DeclaredFetch,
        session: &mut Session,
    ) -> Result<Option<UnusableDirectory>> {
        let name = &declared.request.directory;
        let directory = &self.lock.with_file_name(name);
        let not_ready_because = |what: &str, is_absent| {
            let problem = Problem::new(format!("the directory `{name}` {what}"), declared.span);
            let problem = problem.help("run `cargo mist fetch`").or_kind(DiagnosticKind::Input);
            Ok(Some(UnusableDirectory { problem, is_absent }))
        };
        if self.is_published && session.vfs.exists(directory) {
            return Ok(None);
        }
        let lock = Lockfile::read(&self.lock, session)?;
        let pin = lock.get(name);
        let stamp = Lockfile::read(&directory.join(STAMP_FILE), session)?.into_stamp_entry(name);
        let Some(stamped) = stamp.as_ref().or(pin.filter(|_| self.is_stamp_optional)) else {
            let has_file = |(file, _): (&str, &str)| session.vfs.exists(&directory.join(file));
            return not_ready_because(
                "has not been fetched",
                !pin.is_some_and(|pin| pin.files().any(has_file)),
            );
        };
        if stamped.request != declared.request {
            return not_ready_because("does not hold what the manifest asks for", false);
        }
        if pin != Some(stamped) {
            let lock = session.vfs.display_name(&self.lock);
            return not_ready_because(&format!("does not hold what `{lock}` pins"), false);
        }
        for (file, _) in stamped.files() {
            if session.vfs.file_type(&directory.join(file)).is_none() {
                return not_ready_because(&format!("is missing `{file}`"), false);
            }
        }
        Ok(None)
    }
}

/// Whether Cargo has packaged or vendored the package at `root`. Not every version of `cargo
/// vendor` keeps `Cargo.toml.orig`, but a packaged `Cargo.toml` always starts with Cargo's notice.
fn is_published(root: &Path) -> bool {
    const NOTICE: &[u8] = b"# THIS FILE IS AUTOMATICALLY GENERATED BY CARGO";
    ["Cargo.toml.orig", ".cargo-checksum.json"].iter().any(|name| root.join(name).is_file())
        || std::fs::read(root.join("Cargo.toml")).is_ok_and(|bytes| bytes.starts_with(NOTICE))
}
