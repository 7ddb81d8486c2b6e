//! Where outputs are, told without asking Cargo.

use crate::workspace::CARGO_MANIFEST;
use mist_core::project::{Evaluation, Group};
use std::path::{Path, PathBuf};

fn setting(file: &Path, table: &str, key: &str) -> Option<String> {
    let text = file.is_file().then(|| std::fs::read_to_string(file))?.ok()?;
    let document: toml_edit::DocumentMut = text.parse().ok()?;
    Some(document.get(table)?.get(key)?.as_str()?.to_owned())
}

pub(super) fn package_name(root: &Path) -> Option<String> {
    setting(&root.join(CARGO_MANIFEST), "package", "name")
}

fn subfolders(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Every folder to which the subcommand or a build may have written `group`, likeliest first.
pub(super) fn of(group: &Group, evaluation: &Evaluation, manifest: &Path) -> Vec<PathBuf> {
    if let Some(own) = group.out_dir() {
        return vec![own.to_owned()];
    }
    let mut folders: Vec<PathBuf> = evaluation.out_dir().map(Path::to_owned).into_iter().collect();
    let package = evaluation.package_root().and_then(|root| Some((root, package_name(root)?)));
    let Some((root, name)) = package else {
        folders.push(manifest.with_file_name("generated"));
        return folders;
    };
    let mut targets: Vec<PathBuf> =
        std::env::var_os("CARGO_TARGET_DIR").map(|folder| root.join(folder)).into_iter().collect();
    for above in root.ancestors() {
        let configured = setting(&above.join(".cargo/config.toml"), "build", "target-dir");
        targets.extend(configured.map(|folder| above.join(folder)));
        targets.extend(above.join(CARGO_MANIFEST).is_file().then(|| above.join("target")));
    }
    for target in targets {
        folders.push(target.join("mist").join(&name));
        // A profile lies in the target folder, or one further down in that of a platform.
        for profile in subfolders(&target)
            .flat_map(|folder| [folder.join("debug"), folder.join("release"), folder])
        {
            let is_ours = |script: &PathBuf| {
                let folder = script.file_name().and_then(|folder| folder.to_str());
                folder
                    .and_then(|folder| folder.rsplit_once('-'))
                    .is_some_and(|(package, _)| package == name)
            };
            folders.extend(
                subfolders(&profile.join("build")).filter(is_ours).map(|script| script.join("out")),
            );
        }
    }
    folders
}

/// Of the files that exist, the one that was written last.
pub(super) fn newest(files: Vec<PathBuf>) -> Option<PathBuf> {
    files
        .into_iter()
        .rev()
        .max_by_key(|file| file.metadata().and_then(|found| found.modified()).ok())
}
