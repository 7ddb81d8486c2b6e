//! `cargo mist fetch`: downloads the directories of the manifests' `[fetch]` tables.

use crate::failure::{CommandResult, Failure};
use crate::fetch::{self, Downloader, FetchOptions};
use crate::flags::{ForeignFiles, NetworkFlags};
use crate::terminal::Shell;
use crate::workspace::PackageSelection;
use clap::Args;
use mist_base::input::{absolute, normalise_lexically};
use mist_core::project::{LoadOptions, Project};
use std::path::{Path, PathBuf};

/// Download what mist.toml fetches, and pin it in mist.lock
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist fetch
  cargo mist fetch --update data/ucd")]
pub(crate) struct Fetch {
    /// Fetch only these directories
    #[arg(value_name = "DIR")]
    directories: Vec<PathBuf>,
    /// Download again, and accept what has changed
    #[arg(long)]
    update: bool,
    /// Replace a file that was edited or is in the way, and keep a copy
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    selection: PackageSelection,
}

impl Fetch {
    pub(crate) fn run(self, network: NetworkFlags, shell: &Shell) -> CommandResult {
        let mut manifests = Vec::new();
        let mut known = Vec::new();
        let mut unknown = self.directories.clone();
        for selected in self.selection.manifests()? {
            let mut downloads = Project::load(&selected.path, LoadOptions::for_tool())
                .downloads()
                .map_err(|error| Failure::in_manifest(&selected.path, error))?;
            for download in &mut downloads.all {
                let name = Path::new(&download.request.directory);
                let path = normalise_lexically(&downloads.manifest_dir.join(name));
                let is_this_download = |given: &PathBuf| {
                    normalise_lexically(given) == name
                        || normalise_lexically(&absolute(given)) == path
                };
                download.is_needed =
                    self.directories.is_empty() || self.directories.iter().any(is_this_download);
                unknown.retain(|given| !is_this_download(given));
                known.push(download.request.directory.clone());
            }
            manifests.push((selected.path, downloads));
        }
        if let Some(directory) = unknown.first() {
            let help = if known.is_empty() {
                "there is no [fetch] table".to_owned()
            } else {
                format!("the fetched directories are {}", known.join(", "))
            };
            return Err(Failure::with_help(
                format_args!("`{}` is not a fetched directory", directory.display()),
                help,
            ));
        }
        let options = FetchOptions {
            network,
            update: self.update,
            foreign_files: if self.force { ForeignFiles::Overwrite } else { ForeignFiles::Refuse },
            prune: self.directories.is_empty(),
        };
        let downloader = &mut Downloader::default();
        let mut changed = 0;
        let mut total = 0;
        for (manifest, downloads) in &manifests {
            changed += fetch::run(downloads, options, downloader, shell)
                .map_err(|failure| failure.of_manifest(manifest))?;
            total += downloads.all.iter().filter(|download| download.is_needed).count();
        }
        shell.status("Finished", format_args!("{changed} fetched, {} unchanged", total - changed));
        Ok(())
    }
}
