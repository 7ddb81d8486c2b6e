//! A temporary copy of a revision's files, and of the downloads that its lockfiles pin.

use super::git::Checkout;
use crate::failure::{CommandResult, Failure};
use crate::fetch::{self, Downloader, FetchOptions, sha256};
use crate::flags::NetworkFlags;
use crate::interrupt;
use crate::terminal::Shell;
use mist_base::input::real_path;
use mist_core::fetch::{Lockfile, PinnedFetch, STAMP_FILE};
use mist_core::project::Project;
use std::fs;
use std::path::{Component, Path, PathBuf};
use tempfile::TempDir;

/// The files of one revision, in a temporary directory that is removed on drop.
pub(super) struct RevisionTree<'a> {
    checkout: &'a Checkout,
    /// The copy of the checkout's top directory.
    pub root: PathBuf,
    _temp_dir: TempDir,
}

impl<'a> RevisionTree<'a> {
    pub(super) fn export(
        checkout: &'a Checkout,
        commit: &str,
        shell: &Shell,
    ) -> CommandResult<RevisionTree<'a>> {
        interrupt::defer_during(|| {
            let temp_dir = tempfile::Builder::new()
                .prefix("mist-diff-")
                .tempdir()
                .map_err(|error| Failure::io("write to", &std::env::temp_dir(), error))?;
            interrupt::remove_on_interrupt(temp_dir.path());
            // The copy is as deep as the checkout, so that a path with `..` cannot lead to some
            // unrelated temporary file. Git for Windows does not accept a canonical path.
            let mut root = temp_dir.path().join("tree");
            root.extend(
                checkout.root.components().filter(|part| matches!(part, Component::Normal(_))),
            );
            // The search for `rustfmt.toml` goes up to the directory that has `.git`.
            fs::create_dir_all(root.join(".git"))
                .map_err(|error| Failure::io("create", &root, error))?;
            checkout.export(commit, &root, temp_dir.path(), shell)?;
            Ok(RevisionTree { checkout, root: real_path(&root), _temp_dir: temp_dir })
        })
    }

    /// Returns the path in the revision of a `file` of the checkout, or `None` if it is outside.
    pub(super) fn copy_of(&self, file: &Path) -> Option<PathBuf> {
        let inside = real_path(file.parent()?).join(file.file_name()?);
        Some(self.root.join(inside.strip_prefix(&self.checkout.root).ok()?))
    }

    /// Returns the path in the checkout of a `path` of the revision.
    pub(super) fn original_of(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.root).map_or(path.to_owned(), |rest| self.checkout.root.join(rest))
    }

    /// Gives a project of the revision the downloads that its lockfile pins. Only the files that
    /// neither the revision nor the checkout has are downloaded.
    pub(super) fn fetch(
        &self,
        project: &Project,
        network: NetworkFlags,
        shell: &Shell,
    ) -> CommandResult {
        // An error in the manifest is left for the evaluation to report.
        let Ok(downloads) = project.downloads() else { return Ok(()) };
        for download in downloads.all.iter().filter(|download| download.is_needed) {
            let name = &download.request.directory;
            let lock = Lockfile::open(&downloads.manifest_dir, &downloads.lockfile_path)?;
            let Some(pin) = lock.get(name).filter(|pin| pin.request == download.request) else {
                return Err(Failure::with_help(
                    format_args!("the revision does not pin `{name}`, so its files are unknown"),
                    "commit mist.lock together with the manifest",
                ));
            };
            self.copy_pinned_files(pin, &downloads.manifest_dir.join(name))?;
        }
        let options = FetchOptions { network, ..FetchOptions::default() };
        fetch::run(&downloads, options, &mut Downloader::default(), shell).map(drop)
    }

    /// Copies from the checkout those files of `pin` that `directory` lacks and whose hash is
    /// right.
    fn copy_pinned_files(&self, pin: &PinnedFetch, directory: &Path) -> CommandResult {
        let files = pin.files().map(|(name, hash)| (name, Some(hash)));
        for (name, hash) in files.chain([(STAMP_FILE, None)]) {
            let copy = directory.join(name);
            // A symlink in the revision must not redirect the write.
            if copy.symlink_metadata().is_ok() || !real_path(&copy).starts_with(&self.root) {
                continue;
            }
            let Ok(bytes) = fs::read(self.original_of(&copy)) else { continue };
            if hash.is_none_or(|hash| sha256(&bytes) == hash) {
                fs::create_dir_all(copy.with_file_name(""))
                    .and_then(|()| fs::write(&copy, bytes))
                    .map_err(|error| Failure::io("write", &copy, error))?;
            }
        }
        Ok(())
    }
}
