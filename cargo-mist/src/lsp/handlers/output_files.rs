//! Finds a group's generated text on disk, for the definition and references handlers.

use crate::files::read_toml_string;
use crate::lsp::documents::TextFile;
use crate::lsp::snapshot::{KnownManifest, Snapshot};
use crate::workspace::CARGO_MANIFEST;
use mist_core::postprocess::Output;
use mist_core::project::{Evaluation, Group};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The byte range of `file` that `group` generates: its region if it has one, or the whole file.
pub(super) fn generated_span(group: &Group, file: &TextFile) -> Range<usize> {
    let start_of_line = |number: usize| file.text.line_span(number - 1).start;
    match group.region().map(|region| region.lines()) {
        Some(lines) => start_of_line(lines.start)..start_of_line(lines.end),
        None => 0..file.text.content.len(),
    }
}

/// The name of the Cargo package whose `Cargo.toml` is in the directory `root`.
pub(super) fn package_name(root: &Path) -> Option<String> {
    read_toml_string(&root.join(CARGO_MANIFEST), "package", "name")
}

/// The paths of the entries of `dir`. There are none if the directory cannot be read.
fn dir_entries(dir: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    dir.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Every directory to which `cargo mist` or a build script may have written the outputs of
/// `group`, with the most likely one first.
pub(super) fn candidate_dirs(
    group: &Group,
    evaluation: &Evaluation,
    manifest: &KnownManifest,
    snapshot: &Snapshot,
) -> Vec<PathBuf> {
    if let Some(out_dir) = group.out_dir() {
        return vec![out_dir.to_owned()];
    }
    let mut dirs = Vec::from_iter(evaluation.out_dir().map(Path::to_owned));
    let package = evaluation.package_root().and_then(|root| Some((root, package_name(root)?)));
    let Some((root, name)) = package else {
        dirs.push(manifest.path.with_file_name("generated"));
        return dirs;
    };
    // Cargo names a build script's directory `<package>-<hash>`, or in its new layout
    // `<package>/<hash>`.
    let belongs_to_package = |build_dir: &PathBuf| {
        let dir_name = build_dir.file_name().and_then(|dir_name| dir_name.to_str());
        dir_name
            .and_then(|dir_name| dir_name.rsplit_once('-'))
            .is_some_and(|(package, _)| package == name)
    };
    for target_dir in snapshot.cargo_directories(manifest, root) {
        dirs.push(target_dir.join("mist").join(&name));
        // A profile's directory is `target/<profile>`, or `target/<platform>/<profile>` when
        // cross-compiling.
        let profile_dirs =
            dir_entries(&target_dir).flat_map(|dir| [dir.join("debug"), dir.join("release"), dir]);
        for profile_dir in profile_dirs {
            let build = profile_dir.join("build");
            let build_dirs = dir_entries(&build)
                .filter(belongs_to_package)
                .chain(dir_entries(&build.join(&name)));
            dirs.extend(build_dirs.map(|build_dir| build_dir.join("out")));
        }
    }
    dirs
}

/// The path of the most recently written copy of `output` in any of `dirs`. If the times are equal
/// or no copy exists, the earlier directory wins.
pub(super) fn newest_copy(group: &Group, output: &Output, dirs: &[PathBuf]) -> Option<PathBuf> {
    let copies = dirs.iter().rev().map(|dir| group.path_of(output, dir));
    copies.max_by_key(|path| path.metadata().and_then(|metadata| metadata.modified()).ok())
}
