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
mod layout;
mod lockfile;
mod readers;
mod retry;
mod settings;

pub(crate) use downloader::Downloader;
pub(crate) use lockfile::sha256;

use crate::failure::{CommandResult, Failure};
use crate::flags::{ForeignFiles, NetworkFlags};
use crate::interrupt;
use crate::terminal::{Shell, relative_to_cwd};
use collector::{DownloadedFiles, FileCollector};
use directory::{Disposal, FetchedDir, MissingFiles};
use error::FetchError;
use mist_base::input::normalise_lexically;
use mist_core::fetch::{Lockfile, PinnedFetch};
use mist_core::project::{Download, Downloads};
use mist_core::write::{FileReplacement, Installer};
use readers::Readers;
use serde_json::json;
use std::cell::LazyCell;

#[derive(Clone, Copy, Default)]
pub(crate) struct FetchOptions {
    pub network: NetworkFlags,
    /// Whether to download again and accept changes, rather than keep to what `mist.lock` pins.
    pub update: bool,
    pub foreign_files: ForeignFiles,
    /// Whether to drop the pins that the manifest no longer has a table for. Only `cargo mist
    /// fetch` does, since a table may be gone for just a moment.
    pub prune: bool,
}

/// Updates the fetched directories and the `mist.lock` of one manifest.
struct Fetcher<'a> {
    downloads: &'a Downloads,
    options: FetchOptions,
    shell: &'a Shell,
    /// The lock as it was when the run started, with this run's changes.
    lock: Lockfile,
    installer: Installer,
    downloader: &'a mut Downloader,
}

/// Fetches the directories of `downloads` that are needed, and returns how many have changed.
pub(crate) fn run(
    downloads: &Downloads,
    options: FetchOptions,
    downloader: &mut Downloader,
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
        self.install(name, Some(&pin), replacements)?;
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
            lf_hashes: locked
                .into_iter()
                .chain(dir.stamped())
                .flat_map(|pin| pin.lf_hashes.clone())
                .collect(),
        };
        let MissingFiles { sources: missing, possible_edit } = dir.missing_files(&pin)?;
        let is_fully_pinned = pinned.is_some_and(|pin| {
            let is_still_excluded = |old| request.exclude.globs().any(|glob| glob == old);
            request.files.iter().all(|file| pin.request.files.binary_search(file).is_ok())
                && pin.request.exclude.globs().all(is_still_excluded)
        });
        let mut downloaded = DownloadedFiles::new();
        if !is_fully_pinned || !missing.is_empty() {
            let result = self.ensure_online(&request.directory).and_then(|()| {
                self.downloader.download(
                    &mut pin,
                    &missing,
                    &mut collector,
                    self.downloads,
                    self.shell,
                )
            });
            downloaded = result
                .and_then(|()| collector.finish(&mut pin, pinned, &missing))
                .map_err(|error| possible_edit.unwrap_or(error))?;
        }
        layout::check(&pin)?;
        for (source, bytes) in &downloaded {
            let hash = pin.hash_of(source).map(str::to_owned);
            pin.lf_hashes.extend(hash.zip(lockfile::lf_hash(bytes)));
        }
        pin.lf_hashes.retain(|mixed, _| pin.hashes.iter().any(|(_, hash)| hash == mixed));
        if locked != Some(&pin) {
            self.ensure_lock_may_change()?;
        }
        let replacements = dir.replacements(Some(&pin), downloaded, |file| {
            let path = normalise_lexically(&self.downloads.manifest_dir.join(file));
            if self.is_fetched_by_another(file, &request.directory) {
                Disposal::Keep
            } else if self.downloads.named_files.contains(&path) {
                Disposal::RemoveWithBackup
            } else {
                Disposal::Remove
            }
        })?;
        if locked.is_some() && dir.stamped().is_none() {
            for file in dir.unlisted_files(&pin) {
                let file = format!("{}/{file}", request.directory);
                if !self.is_fetched_by_another(&file, &request.directory) {
                    self.shell.warn(format_args!(
                        "`{file}` matches `files` but is not pinned; delete it if it is left from \
                         an older download"
                    ));
                }
            }
        }
        Ok((pin, replacements))
    }

    fn is_declared(&self, pin: &PinnedFetch) -> bool {
        let mut all = self.downloads.all.iter();
        all.any(|download| download.request.directory == pin.request.directory)
    }

    /// Whether a table other than that of `directory` pins `file`, as one within it or around it
    /// can.
    fn is_fetched_by_another(&self, file: &str, directory: &str) -> bool {
        self.lock.pins().iter().any(|pin| {
            let other = pin.request.directory.as_str();
            let inside = file.strip_prefix(other).and_then(|rest| rest.strip_prefix('/'));
            other != directory
                && self.is_declared(pin)
                && inside.is_some_and(|inside| pin.files().any(|(name, _)| name == inside))
        })
    }

    /// Drops the pins of the directories that the manifest no longer lists, and removes those of
    /// their files that no group reads.
    fn prune(&mut self) -> CommandResult {
        let mut obsolete = self.lock.pins().to_vec();
        obsolete.retain(|pin| !self.is_declared(pin));
        let Downloads { manifest_path, manifest_dir, .. } = self.downloads;
        let readers = LazyCell::new(|| Readers::around(manifest_path));
        for pin in obsolete {
            let name = &pin.request.directory;
            let dir = FetchedDir::open(manifest_dir, name, Some(&pin), ForeignFiles::Refuse);
            let mut is_read = false;
            let disposal = |file: &str| {
                if self.is_fetched_by_another(file, name) {
                    Disposal::Keep
                } else if readers.may_read(&manifest_dir.join(file)) {
                    is_read = true;
                    Disposal::Keep
                } else {
                    Disposal::Remove
                }
            };
            let replacements = self
                .ensure_lock_may_change()
                .and_then(|()| dir.replacements(None, DownloadedFiles::new(), disposal))
                .map_err(|FetchError { message, help }| Failure::Message { message, help })?;
            self.install(name, None, replacements)?;
            if is_read {
                let kept = "but the files that a group may read stay";
                self.shell
                    .status("Unpinned", format_args!("{name}, which is no longer fetched, {kept}"));
            } else {
                self.shell.status("Removed", format_args!("{name}, which is no longer fetched"));
            }
        }
        Ok(())
    }

    /// Sets or removes the pin of `directory`, and applies `replacements`. The lock is written
    /// first and the stamp last, so that a directory counts as out of date if the process is killed
    /// in between.
    fn install(
        &mut self,
        directory: &str,
        pin: Option<&PinnedFetch>,
        mut replacements: Vec<FileReplacement>,
    ) -> CommandResult {
        let apply = |lock: &mut Lockfile| match pin {
            Some(pin) => lock.set(pin.clone()),
            None => lock.remove(directory),
        };
        // A pull may have changed the lock during the download, so it is read again. The bytes are
        // read first: the transaction fails if the file changes after that.
        let Downloads { manifest_dir, lockfile_path, .. } = self.downloads;
        let old = std::fs::read(lockfile_path).ok();
        let mut current = Lockfile::open(manifest_dir, lockfile_path)?;
        if current.get(directory) != pin {
            if current.get(directory) != self.lock.get(directory) {
                return Err(Failure::with_help(
                    format_args!(
                        "the pin of `{directory}` in `{}` has changed during this run",
                        self.lock_name()
                    ),
                    "the new pin is kept; run the command again",
                ));
            }
            apply(&mut current);
            let new = (!current.pins().is_empty()).then(|| lockfile::lock_bytes(&current));
            replacements
                .insert(0, FileReplacement { name: self.lock_name(), new, old, keep_copy: false });
        }
        for (name, copy) in interrupt::defer_during(|| self.installer.install(replacements))? {
            let verb = if manifest_dir.join(&name).is_file() { "replaced" } else { "removed" };
            self.shell.warn(format_args!(
                "`{name}` was {verb}, and is kept as `{}`",
                relative_to_cwd(&copy).display()
            ));
        }
        apply(&mut self.lock);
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
