//! Bringing the folders of `[fetch]` up to date. This is the only code that uses the network.

mod archive;
mod collector;
mod directory;
mod error;
mod git;
mod http;
mod lockfile;
mod retry;

use crate::failure::{Failure, Outcome};
use crate::flags::{ForeignFiles, NetworkFlags};
use crate::interrupt;
use crate::terminal::{Shell, short};
use collector::{Brought, Selection};
use directory::Folder;
use error::Fault;
use mist_core::fetch::{Lockfile, Pin, Remote};
use mist_core::project::{Download, Downloads};
use mist_core::write::{Installer, Replacement};
use serde_json::json;

#[derive(Clone, Copy, Default)]
pub(crate) struct Policy {
    pub restraints: NetworkFlags,
    pub updates: bool,
    pub foreign_files: ForeignFiles,
    /// What the manifest no longer has leaves the lock.
    pub prunes: bool,
}

struct Fetcher<'a> {
    downloads: &'a Downloads,
    policy: Policy,
    shell: &'a Shell,
    lock: Lockfile,
    installer: Installer,
}

/// Fetches the folders that are needed. Returns how many have changed.
pub(crate) fn run(downloads: &Downloads, policy: Policy, shell: &Shell) -> Outcome<usize> {
    let needed = downloads.all.iter().filter(|download| download.is_needed);
    if needed.clone().next().is_none() && !(policy.prunes && downloads.lock.exists()) {
        return Ok(0);
    }
    let installer = Installer::wait_for(&downloads.manifest_dir, &interrupt::CANCEL);
    interrupt::give_way();
    let installer = installer?;
    let lock = Lockfile::open(&downloads.manifest_dir, &downloads.lock)?;
    let mut fetcher = Fetcher { downloads, policy, shell, lock, installer };
    let mut changed = 0;
    for download in needed {
        changed += usize::from(fetcher.fetch(download)?);
    }
    if policy.prunes {
        fetcher.prune()?;
    }
    Ok(changed)
}

impl Fetcher<'_> {
    fn fetch(&mut self, download: &Download) -> Outcome<bool> {
        let name = &download.request.directory;
        let (pin, replacements) = self
            .plan(download)
            .map_err(|fault| Failure::Library(download.error(fault.message, fault.help).into()))?;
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
            let folder = self.downloads.manifest_dir.join(name);
            json!({"reason": "fetched", "folder": folder.to_string_lossy(), "files": count, "commit": pin.commit})
        });
        Ok(true)
    }

    fn plan(&self, download: &Download) -> Result<(Pin, Vec<Replacement>), Fault> {
        let request = &download.request;
        let locked = self.lock.get(&request.directory);
        if locked.is_none_or(|pin| pin.request != *request) {
            self.check_unlocked()?;
        }
        let folder = Folder::open(
            &self.downloads.manifest_dir,
            &request.directory,
            locked,
            self.policy.foreign_files,
        );
        let pinned =
            locked.filter(|pin| !self.policy.updates && pin.request.remote == request.remote);
        let mut selection = Selection::new(request, self.downloads);
        let mut pin = Pin {
            request: request.clone(),
            commit: pinned.and_then(|pin| pin.commit.clone()),
            hashes: selection.among(pinned),
        };
        let missing = folder.missing(&pin)?;
        let is_known = pinned.is_some_and(|pin| {
            request.files.iter().all(|file| pin.request.files.binary_search(file).is_ok())
        });
        let mut brought = Brought::new();
        if !is_known || !missing.is_empty() {
            self.check_online(&request.directory)?;
            self.bring(&mut pin, &missing, &mut selection)?;
            brought = selection.finish(&mut pin, pinned, &missing)?;
        }
        if locked != Some(&pin) {
            self.check_unlocked()?;
        }
        let replacements = folder.replacements(Some(&pin), brought)?;
        Ok((pin, replacements))
    }

    /// Asks the source for what `pin` lacks, and for a repository notes the commit in it.
    fn bring(
        &self,
        pin: &mut Pin,
        missing: &[String],
        selection: &mut Selection,
    ) -> Result<(), Fault> {
        let _ticker = self.shell.ticker();
        let Downloads { manifest_dir: folder, input_bytes, memory_bytes, .. } = self.downloads;
        match &pin.request.remote {
            Remote::Folder(url) => {
                let client = http::Client::new(url, self.shell)?;
                for name in &pin.request.files {
                    if pin.hash_of(name).is_none() || missing.binary_search(name).is_ok() {
                        let bytes = client.get(&http::join(url, name), name, *input_bytes)?;
                        selection.take(name, &mut bytes.as_slice())?;
                    }
                }
            }
            Remote::Archive(url) => {
                let path = url.split(['?', '#']).next().unwrap_or(url);
                let name = path.rsplit('/').next().unwrap_or(path);
                let packed = http::Client::new(url, self.shell)?.get(url, name, *input_bytes)?;
                archive::unpack(&packed, name, *memory_bytes, selection)?;
            }
            Remote::Git { url, rev } => {
                let rev = pin.commit.as_ref().unwrap_or(rev);
                pin.commit = Some(git::read(url, rev, folder, selection, self.shell)?);
            }
        }
        Ok(())
    }

    fn prune(&mut self) -> Outcome {
        let mut gone = self.lock.pins().to_vec();
        gone.retain(|pin| {
            !self
                .downloads
                .all
                .iter()
                .any(|download| download.request.directory == pin.request.directory)
        });
        for pin in gone {
            let name = &pin.request.directory;
            let folder =
                Folder::open(&self.downloads.manifest_dir, name, None, ForeignFiles::Refuse);
            let replacements =
                self.check_unlocked().and_then(|()| folder.replacements(None, Brought::new()));
            let replacements =
                replacements.map_err(|Fault { message, help }| Failure::Job { message, help })?;
            let mut lock = self.lock.clone();
            lock.remove(name);
            self.install(lock, replacements)?;
            self.shell.status("Removed", format_args!("{name}, which is no longer fetched"));
        }
        Ok(())
    }

    /// The lock goes first and the stamp last, so that after a kill the folder counts as outdated.
    fn install(&mut self, lock: Lockfile, mut replacements: Vec<Replacement>) -> Outcome {
        if lock != self.lock {
            let new = (!lock.pins().is_empty()).then(|| lockfile::lock_bytes(&lock));
            let old = std::fs::read(&self.downloads.lock).ok();
            replacements
                .insert(0, Replacement { name: self.lock_name(), new, old, keeps_copy: false });
        }
        for (name, copy) in interrupt::shielded(|| self.installer.install(replacements))? {
            self.shell.warn(format_args!(
                "`{name}` was replaced, and is kept as `{}`",
                short(&copy).display()
            ));
        }
        self.lock = lock;
        Ok(())
    }

    fn lock_name(&self) -> String {
        self.downloads.lock.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn check_unlocked(&self) -> Result<(), Fault> {
        let NetworkFlags { locked, frozen, .. } = self.policy.restraints;
        if locked || frozen {
            let message = format!(
                "`{}` would have to change, which --locked and --check forbid",
                self.lock_name()
            );
            return Err(Fault::with_help(message, "run `cargo mist fetch`, and commit the lock"));
        }
        Ok(())
    }

    fn check_online(&self, folder: &str) -> Result<(), Fault> {
        let NetworkFlags { offline, frozen, .. } = self.policy.restraints;
        if offline || frozen {
            let message =
                format!("`{folder}` would have to be downloaded, which --offline forbids");
            return Err(Fault::with_help(
                message,
                "run `cargo mist fetch` while there is a network",
            ));
        }
        Ok(())
    }
}
