//! Whether a folder holds what the manifest and the lock say.

use super::lockfile::{Lockfile, STAMP};
use super::request::DeclaredFetch;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{Session, SharedRead};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

#[derive(Clone)]
pub(crate) struct NotReady {
    pub problem: Problem,
    /// Nothing has been fetched to the folder, as in a fresh clone that ignores it.
    pub is_absent: bool,
}

/// A manifest's fetched folders. Each is looked at once, when the first group needs it.
pub(crate) struct FetchedDirectories<'a> {
    pub declared: &'a [DeclaredFetch],
    lock: PathBuf,
    /// Cargo has packaged it, which may have left out the lock and the hidden stamps.
    is_published: bool,
    states: Vec<OnceLock<(Option<NotReady>, SharedRead)>>,
}

impl<'a> FetchedDirectories<'a> {
    pub(crate) fn new(
        declared: &'a [DeclaredFetch],
        manifest: &Path,
        package: Option<&Path>,
    ) -> FetchedDirectories<'a> {
        let is_published = !declared.is_empty()
            && package.is_some_and(|root| root.join("Cargo.toml.orig").is_file());
        let mut states = Vec::new();
        for _ in declared {
            states.push(OnceLock::new());
        }
        FetchedDirectories { declared, lock: Lockfile::path_for(manifest), is_published, states }
    }

    /// What is wrong with the folder at `position`. The files that tell are recorded as inputs.
    pub(crate) fn not_ready(&self, position: usize, session: &mut Session) -> Option<NotReady> {
        let declared = &self.declared[position];
        let (lack, reading) = self.states[position].get_or_init(|| {
            let mut session = session.fresh();
            // The user's limits are for their data.
            session.limits = mist_base::limits::Limits::default();
            let lack = self.inspect(declared, &mut session).unwrap_or_else(|problem| {
                Some(NotReady { problem: problem.or_kind(DiagnosticKind::Input), is_absent: false })
            });
            (lack, SharedRead::of(session))
        });
        reading.add_to(session, declared.at);
        lack.clone()
    }

    fn inspect(&self, declared: &DeclaredFetch, session: &mut Session) -> Result<Option<NotReady>> {
        let name = &declared.request.directory;
        let folder = Path::new(name);
        let lack = |what: &str, is_absent| {
            let problem = Problem::new(format!("the folder `{name}` {what}"), declared.at);
            let problem = problem.help("run `cargo mist fetch`").or_kind(DiagnosticKind::Input);
            Ok(Some(NotReady { problem, is_absent }))
        };
        if self.is_published && session.vfs.exists(folder) {
            return Ok(None);
        }
        let lock = Lockfile::read(&self.lock, session)?;
        let pin = lock.get(name);
        let Some(stamped) = Lockfile::read(&folder.join(STAMP), session)?.into_stamped(name) else {
            let has_file = |(file, _): &(String, String)| session.vfs.exists(&folder.join(file));
            return lack(
                "has not been fetched",
                !pin.is_some_and(|pin| pin.hashes.iter().any(has_file)),
            );
        };
        if stamped.request != declared.request {
            return lack("does not hold what the manifest asks for", false);
        }
        if pin != Some(&stamped) {
            let lock = session.vfs.name_of(&self.lock);
            return lack(&format!("does not hold what `{lock}` pins"), false);
        }
        for (file, _) in &stamped.hashes {
            if session.vfs.probe(&folder.join(file)).is_none() {
                return lack(&format!("lacks `{file}`"), false);
            }
        }
        Ok(None)
    }
}
