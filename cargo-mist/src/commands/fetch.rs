//! `cargo mist fetch`

use crate::failure::{Failure, Outcome};
use crate::fetch::{self, Policy};
use crate::flags::{ForeignFiles, NetworkFlags};
use crate::terminal::Shell;
use crate::workspace::Selection;
use clap::Args;
use mist_base::input::{absolute, simplify};
use mist_core::project::{LoadOptions, Project};
use std::path::{Path, PathBuf};

/// Download what mist.toml fetches, and pin it in mist.lock
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist fetch
  cargo mist fetch --update data/ucd")]
pub(crate) struct Fetch {
    /// Only these folders
    #[arg(value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// Ask again, and accept what has changed
    #[arg(long)]
    update: bool,
    /// Replace a file that was edited or is in the way, and keep a copy
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Fetch {
    pub(crate) fn run(self, restraints: NetworkFlags, shell: &Shell) -> Outcome {
        let mut manifests = Vec::new();
        let mut known = Vec::new();
        let mut unknown = self.folders.clone();
        for target in self.selection.targets()? {
            let mut downloads =
                Project::load(&target.manifest, LoadOptions::for_tool()).downloads()?;
            for download in &mut downloads.all {
                let name = Path::new(&download.request.directory);
                let place = simplify(&downloads.manifest_dir.join(name));
                let is_it = |given: &PathBuf| {
                    simplify(given) == name || simplify(&absolute(given)) == place
                };
                download.is_needed = self.folders.is_empty() || self.folders.iter().any(is_it);
                unknown.retain(|given| !is_it(given));
                known.push(download.request.directory.clone());
            }
            manifests.push(downloads);
        }
        if let Some(folder) = unknown.first() {
            let help = if known.is_empty() {
                "there is no [fetch] table".to_owned()
            } else {
                format!("the folders are {}", known.join(", "))
            };
            return Err(Failure::with_help(
                format_args!("`{}` is not a fetched folder", folder.display()),
                help,
            ));
        }
        let policy = Policy {
            restraints,
            updates: self.update,
            foreign_files: if self.force { ForeignFiles::Overwrite } else { ForeignFiles::Refuse },
            prunes: self.folders.is_empty(),
        };
        let mut changed = 0;
        let mut all = 0;
        for downloads in &manifests {
            changed += fetch::run(downloads, policy, shell)?;
            all += downloads.all.iter().filter(|download| download.is_needed).count();
        }
        shell.status("Finished", format_args!("{changed} fetched, {} unchanged", all - changed));
        Ok(())
    }
}
