//! Checks the downloads of other manifests that a group reads, as when the members of a workspace
//! share the one of its root.

use super::lockfile::STAMP_FILE;
use super::request::DeclaredFetch;
use super::status::FetchedDirectories;
use crate::data::formats::toml;
use mist_base::diagnostic::Problems;
use mist_base::input::{Session, SessionEffects, is_same_file, normalise_lexically};
use mist_base::limits::Limits;
use mist_base::value::Value;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Finds and caches the manifests that fetch into the directories which groups read.
pub(crate) struct OtherManifests {
    own_manifest: PathBuf,
    package: Option<PathBuf>,
    by_directory: Mutex<HashMap<PathBuf, Vec<Arc<OtherManifest>>>>,
}

struct OtherManifest {
    path: PathBuf,
    fetched: FetchedDirectories,
    /// The manifest's text, and the manifest as an input of the groups that read its downloads.
    read: SessionEffects,
}

impl OtherManifests {
    pub(crate) fn new(own_manifest: &Path, package: Option<&Path>) -> OtherManifests {
        OtherManifests {
            own_manifest: normalise_lexically(own_manifest),
            package: package.map(normalise_lexically),
            by_directory: Mutex::default(),
        }
    }

    /// Reports each download of another manifest that `session` has read from and that is not
    /// ready.
    pub(crate) fn check(&self, session: &mut Session) {
        let accessed = session.vfs.accessed_directories();
        let mut checked = BTreeSet::new();
        for directory in &accessed {
            for manifest in self.found_from(directory, session) {
                if checked.insert(manifest.path.clone()) {
                    manifest.check(&accessed, session);
                }
            }
        }
    }

    fn found_from(&self, directory: &Path, session: &Session) -> Vec<Arc<OtherManifest>> {
        let mut cache = self.by_directory.lock().unwrap_or_else(PoisonError::into_inner);
        let found = cache.entry(directory.to_owned()).or_insert_with(|| {
            let mut paths = vec![directory.join("mist.toml")];
            // A manifest with another name is known only by its lockfile. The stamp shows that it
            // is worth listing directories to find one.
            if directory.join(STAMP_FILE).is_file() {
                paths.extend(directory.ancestors().skip(1).flat_map(manifests_with_named_locks));
            }
            paths.into_iter().filter_map(|path| self.load(path, session).map(Arc::new)).collect()
        });
        found.clone()
    }

    /// Reads the `[fetch]` tables of the manifest at `path`. Its errors are left for its own runs.
    fn load(&self, path: PathBuf, session: &Session) -> Option<OtherManifest> {
        if !path.is_file() || is_same_file(&path, &self.own_manifest) {
            return None;
        }
        let mut session = session.fork();
        session.limits = Limits::default();
        let document =
            Limits::default().with_large_stack(|| toml::read_config(&path, &mut session));
        let document = document.ok()?;
        let tables = document.get("fetch").and_then(Value::as_table)?;
        let declared =
            DeclaredFetch::read_all(tables, document.get("values"), &mut Problems::default());
        let package = self.package.as_deref().filter(|root| path.starts_with(root));
        let mut fetched = FetchedDirectories::new(&declared, &path, package);
        // A run of this manifest does not write the other's stamp, which may not be committed.
        fetched.is_stamp_optional = true;
        Some(OtherManifest { path, fetched, read: SessionEffects::from_session(session) })
    }
}

impl OtherManifest {
    fn check(&self, accessed: &BTreeSet<PathBuf>, session: &mut Session) {
        for (index, fetch) in self.fetched.declared.iter().enumerate() {
            if !accessed.contains(&self.path.with_file_name(&fetch.request.directory)) {
                continue;
            }
            self.read.replay(session, fetch.span);
            if let Some(not_ready) = self.fetched.not_ready(index, session) {
                let help =
                    format!("run `cargo mist fetch --manifest-path {}`", self.path.display());
                session.report(not_ready.problem.help(help));
            }
        }
    }
}

/// Returns `NAME.toml` for each `NAME.mist.lock` in `directory`.
fn manifests_with_named_locks(directory: &Path) -> Vec<PathBuf> {
    let names = directory.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name());
    let manifest =
        |name: &str| Some(directory.join(name.strip_suffix(".mist.lock")?.to_owned() + ".toml"));
    names.filter_map(|name| manifest(name.to_str()?)).collect()
}
