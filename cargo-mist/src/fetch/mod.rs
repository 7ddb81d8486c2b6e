//! Brings the directories of the `[fetch]` table up to date. This is the only code that uses the
//! network.

mod archive;
mod collector;
mod directory;
mod downloader;
mod error;
mod git;
mod git_process;
mod http;
mod lockfile;
mod retry;
mod settings;

use crate::failure::{CommandResult, Failure};
use crate::flags::{ForeignFiles, NetworkFlags};
use crate::interrupt;
use crate::terminal::{Shell, relative_to_cwd};
use collector::{DownloadedFiles, FileCollector};
use directory::FetchedDir;
use downloader::Downloader;
use error::FetchError;
use mist_core::fetch::{Lockfile, PinnedFetch};
use mist_core::project::{Download, Downloads};
use mist_core::write::{FileReplacement, Installer};
use serde_json::json;

#[derive(Clone, Copy, Default)]
pub(crate) struct FetchOptions {
    pub network: NetworkFlags,
    /// Whether to download again and accept changes, rather than keep to what `mist.lock` pins.
    pub update: bool,
    pub foreign_files: ForeignFiles,
    /// Whether to remove the directories that `mist.lock` has but the manifest no longer lists.
    pub prune: bool,
}

/// Updates the fetched directories and the `mist.lock` of one manifest.
struct Fetcher<'a> {
    downloads: &'a Downloads,
    options: FetchOptions,
    shell: &'a Shell,
    lock: Lockfile,
    installer: Installer,
    downloader: &'a mut Downloader,
}

/// Fetches the directories of `downloads` that are needed, and returns how many have changed.
pub(crate) fn run(
    downloads: &Downloads,
    options: FetchOptions,
    shell: &Shell,
) -> CommandResult<usize> {
    let needed = downloads.all.iter().filter(|download| download.is_needed);
    if needed.clone().next().is_none() && !(options.prune && downloads.lockfile_path.exists()) {
        return Ok(0);
    }
    let installer = Installer::acquire(&downloads.manifest_dir, &interrupt::CANCEL);
    interrupt::park_if_interrupted();
    let installer = installer?;
    let lock = Lockfile::open(&downloads.manifest_dir, &downloads.lockfile_path)?;
    let downloader = &mut Downloader::default();
    let mut fetcher = Fetcher { downloads, options, shell, lock, installer, downloader };
    let mut changed = 0;
    for download in needed {
        changed += usize::from(fetcher.fetch(download)?);
    }
    if options.prune {
        fetcher.prune()?;
    }
    Ok(changed)
}

impl Fetcher<'_> {
    /// Brings one directory and its pin up to date. Returns whether either has changed.
    fn fetch(&mut self, download: &Download) -> CommandResult<bool> {
        let name = &download.request.directory;
        let (pin, replacements) = self
            .plan(download)
            .map_err(|error| Failure::Library(download.error(error.message, error.help).into()))?;
        if replacements.is_empty() && self.lock.get(name) == Some(&pin) {
            return Ok(false);
        }
        let mut lock = self.lock.clone();
        lock.set(pin.clone());
        self.install(lock, replacements)?;
        let count = pin.hashes.len();
        let commit =
            pin.commit.as_ref().map_or(String::new(), |commit| format!(" at {}", &commit[..9]));
        self.shell.status(
            "Fetched",
            format_args!("{name} ({count} file{}{commit})", if count == 1 { "" } else { "s" }),
        );
        self.shell.json(|| {
            let dir = self.downloads.manifest_dir.join(name);
            let dir = dir.to_string_lossy();
            json!({"reason": "fetched", "folder": dir, "files": count, "commit": pin.commit})
        });
        Ok(true)
    }

    /// Downloads what one directory lacks, and returns its new pin with the changes to its files.
    /// Nothing is written yet.
    fn plan(
        &mut self,
        download: &Download,
    ) -> Result<(PinnedFetch, Vec<FileReplacement>), FetchError> {
        let request = &download.request;
        let locked = self.lock.get(&request.directory);
        if locked.is_none_or(|pin| pin.request != *request) {
            self.ensure_lock_may_change()?;
        }
        let dir = FetchedDir::open(
            &self.downloads.manifest_dir,
            &request.directory,
            locked,
            self.options.foreign_files,
        );
        let pinned =
            locked.filter(|pin| !self.options.update && pin.request.remote == request.remote);
        let mut collector = FileCollector::new(request, self.downloads);
        let mut pin = PinnedFetch {
            request: request.clone(),
            commit: pinned.and_then(|pin| pin.commit.clone()),
            hashes: collector.wanted_hashes(pinned),
        };
        let missing = dir.missing_files(&pin)?;
        let is_fully_pinned = pinned.is_some_and(|pin| {
            request.files.iter().all(|file| pin.request.files.binary_search(file).is_ok())
        });
        let mut downloaded = DownloadedFiles::new();
        if !is_fully_pinned || !missing.is_empty() {
            self.ensure_online(&request.directory)?;
            self.downloader.download(
                &mut pin,
                &missing,
                &mut collector,
                self.downloads,
                self.shell,
            )?;
            downloaded = collector.finish(&mut pin, pinned, &missing)?;
        }
        if locked != Some(&pin) {
            self.ensure_lock_may_change()?;
        }
        let replacements = dir.replacements(Some(&pin), downloaded)?;
        Ok((pin, replacements))
    }

    /// Removes the files and pins of the directories that the manifest no longer lists.
    fn prune(&mut self) -> CommandResult {
        let mut obsolete = self.lock.pins().to_vec();
        obsolete.retain(|pin| {
            !self
                .downloads
                .all
                .iter()
                .any(|download| download.request.directory == pin.request.directory)
        });
        for pin in obsolete {
            let name = &pin.request.directory;
            let dir =
                FetchedDir::open(&self.downloads.manifest_dir, name, None, ForeignFiles::Refuse);
            let replacements = self
                .ensure_lock_may_change()
                .and_then(|()| dir.replacements(None, DownloadedFiles::new()));
            let replacements = replacements
                .map_err(|FetchError { message, help }| Failure::Message { message, help })?;
            let mut lock = self.lock.clone();
            lock.remove(name);
            self.install(lock, replacements)?;
            self.shell.status("Removed", format_args!("{name}, which is no longer fetched"));
        }
        Ok(())
    }

    /// Writes `lock` and applies `replacements`. The lock is written first and the stamp last, so
    /// that a directory counts as out of date if the process is killed in between.
    fn install(&mut self, lock: Lockfile, mut replacements: Vec<FileReplacement>) -> CommandResult {
        if lock != self.lock {
            let new = (!lock.pins().is_empty()).then(|| lockfile::lock_bytes(&lock));
            let old = std::fs::read(&self.downloads.lockfile_path).ok();
            replacements
                .insert(0, FileReplacement { name: self.lock_name(), new, old, keep_copy: false });
        }
        for (name, copy) in interrupt::defer_during(|| self.installer.install(replacements))? {
            self.shell.warn(format_args!(
                "`{name}` was replaced, and is kept as `{}`",
                relative_to_cwd(&copy).display()
            ));
        }
        self.lock = lock;
        Ok(())
    }

    fn lock_name(&self) -> String {
        self.downloads.lockfile_path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn ensure_lock_may_change(&self) -> Result<(), FetchError> {
        let NetworkFlags { locked, frozen, .. } = self.options.network;
        if locked || frozen {
            let message = format!(
                "`{}` would have to change, which --locked and --check forbid",
                self.lock_name()
            );
            return Err(FetchError::with_help(
                message,
                "run `cargo mist fetch`, and commit the lock",
            ));
        }
        Ok(())
    }

    fn ensure_online(&self, dir: &str) -> Result<(), FetchError> {
        let NetworkFlags { offline, frozen, .. } = self.options.network;
        if offline || frozen {
            let message = format!("`{dir}` would have to be downloaded, which --offline forbids");
            return Err(FetchError::with_help(
                message,
                "run `cargo mist fetch` with network access",
            ));
        }
        Ok(())
    }
}
