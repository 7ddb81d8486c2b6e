//! Fetching what the build scripts will need, which cannot do it themselves.

use crate::failure::Outcome;
use crate::fetch::NetworkFlags;
use crate::job::JobOptions;
use crate::terminal::Shell;
use mist_core::project::Caller;
use std::ffi::OsString;
use std::path::PathBuf;

/// `arguments` are Cargo's. If they select no manifest, Cargo may still have something to check.
pub(super) fn fetch(
    manifest_path: Option<PathBuf>,
    arguments: &[OsString],
    shell: &Shell,
) -> Outcome {
    let mut options = JobOptions::default();
    options.selection.manifest_path = manifest_path;
    let mut restraints = NetworkFlags::default();
    let mut words =
        arguments.iter().filter_map(|word| word.to_str()).take_while(|word| *word != "--");
    while let Some(word) = words.next() {
        let (flag, attached) = match word.split_once('=') {
            Some((flag, value)) => (flag, value),
            None if word.starts_with("-p") || word.starts_with("-F") => word.split_at(2),
            None => (word, ""),
        };
        let mut value = || {
            if attached.is_empty() { words.next().unwrap_or_default() } else { attached }.to_owned()
        };
        match flag {
            "-p" | "--package" => options.selection.package.push(value()),
            "-F" | "--features" => options.features.features.push(value()),
            "--workspace" | "--all" => options.selection.workspace = true,
            "--all-features" => options.features.all_features = true,
            "--no-default-features" => options.features.no_default_features = true,
            "--locked" => restraints.locked = true,
            "--offline" => restraints.offline = true,
            "--frozen" => restraints.frozen = true,
            _ => {}
        }
    }
    for mut job in options.jobs(&[]).unwrap_or_default() {
        job.project.options.selection.caller = Caller::Builder;
        job.fetch(restraints, shell)?;
    }
    Ok(())
}
