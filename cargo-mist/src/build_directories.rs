//! Finds the directories in which Cargo keeps what build scripts write, so that the `build-only`
//! groups can be evaluated from the record of a build.

use crate::files::read_toml_string;
use crate::workspace::CARGO_MANIFEST;
use cargo_metadata::MetadataCommand;
use mist_base::input::absolute;
use mist_core::record::RecordMode;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

/// The environment variables that move Cargo's directories.
const DIRECTORY_VARIABLES: [&str; 3] =
    ["CARGO_BUILD_BUILD_DIR", "CARGO_TARGET_DIR", "CARGO_BUILD_TARGET_DIR"];

/// Returns the option that replays a build, for the projects of one manifest. Cargo is asked for
/// its directories once, and only if a `build-only` group is evaluated.
pub(crate) fn replay() -> RecordMode {
    let known = OnceLock::new();
    RecordMode::Replay(Arc::new(move |package_root| {
        if let Some(directories) = known.get() {
            return Vec::clone(directories);
        }
        // A failure is not remembered, as the editor may have met a half-written Cargo.toml.
        match from_cargo(package_root) {
            Some(directory) => {
                known.get_or_init(|| from_environment().chain([directory]).collect()).clone()
            }
            None => usual_directories(package_root),
        }
    }))
}

/// Like [`replay`], but never runs Cargo, which an untrusted directory can configure to run any
/// program. A directory whose name has `{workspace-path-hash}` is therefore not found.
pub(crate) fn replay_without_cargo() -> RecordMode {
    RecordMode::Replay(Arc::new(usual_directories))
}

fn from_cargo(package_root: &Path) -> Option<PathBuf> {
    let mut command = MetadataCommand::new();
    command.current_dir(package_root).no_deps().other_options(["--offline".to_owned()]);
    let metadata = command.exec().ok()?;
    Some(metadata.build_directory.unwrap_or(metadata.target_directory).into())
}

/// Returns the directories that the environment names. A relative one starts at the current
/// directory, which need not be the package's.
fn from_environment() -> impl Iterator<Item = PathBuf> {
    let values = DIRECTORY_VARIABLES.into_iter().filter_map(std::env::var_os);
    values.filter(|value| !value.is_empty()).map(|value| absolute(Path::new(&value)))
}

/// Returns the directories that the environment and Cargo's configuration files name, and `target`
/// in every possible workspace root.
pub(crate) fn usual_directories(package_root: &Path) -> Vec<PathBuf> {
    let roots: Vec<&Path> =
        package_root.ancestors().filter(|root| root.join(CARGO_MANIFEST).is_file()).collect();
    let cargo_home = std::env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".cargo")))
        .unwrap_or_default();
    // Each setting is a directory as it is written, and the directory that it is relative to.
    let mut settings: Vec<(String, PathBuf)> = DIRECTORY_VARIABLES
        .iter()
        .filter_map(|name| Some((std::env::var(name).ok()?, package_root.to_owned())))
        .collect();
    let config_dirs = package_root.ancestors().map(|directory| directory.join(".cargo"));
    for config_dir in config_dirs.chain([cargo_home.clone()]) {
        for file in ["config", "config.toml"].map(|name| config_dir.join(name)) {
            let written =
                ["target-dir", "build-dir"].map(|key| read_toml_string(&file, "build", key));
            settings.extend(
                written.into_iter().flatten().map(|path| (path, config_dir.with_file_name(""))),
            );
        }
    }
    let mut directories: Vec<PathBuf> = from_environment().collect();
    for (written, base) in settings.iter().filter(|(written, _)| !written.is_empty()) {
        let written = written.replace("{cargo-cache-home}", &cargo_home.to_string_lossy());
        let expand = |root: &Path| written.replace("{workspace-root}", &root.to_string_lossy());
        directories.extend(roots.iter().map(|root| base.join(expand(root))));
    }
    directories.extend(roots.iter().map(|root| root.join("target")));
    directories.dedup();
    directories
}
