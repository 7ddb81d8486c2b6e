//! Compares the outputs with the files that the code includes.

use super::build::{Build, FailedInclude};
use cargo_metadata::{Metadata, Package, PackageId};
use mist_base::diagnostic::{closest_match, quoted_list};
use mist_base::input::real_path;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// A whole file that a group generates.
pub(super) struct KnownOutput {
    pub manifest: PathBuf,
    pub group: String,
    /// The output's path relative to its output directory.
    pub name: String,
    /// The file's real path.
    pub path: PathBuf,
    /// The package in whose `OUT_DIR` the file is. It is `None` for committed code.
    pub built_by: Option<PackageId>,
}

impl KnownOutput {
    /// Says how code can include the output.
    pub(super) fn how_to_include(&self, spell: impl Fn(&Path) -> String) -> String {
        match self.built_by {
            Some(_) => format!("`include!(concat!(env!(\"OUT_DIR\"), \"/{}\"));`", self.name),
            None => format!("`include!` or `mod`, from `{}`", spell(&self.path)),
        }
    }

    /// Whether a line of Rust names the output, in a string or as a module.
    fn is_named_in(&self, line: &str) -> bool {
        let name_of = |path: Option<&Path>| {
            path.and_then(Path::file_stem).unwrap_or_default().to_string_lossy().into_owned()
        };
        let stem = name_of(Some(&self.path));
        let directory = name_of(self.path.parent());
        let module = if stem == "mod" { &directory } else { &stem };
        let is_in_string = |name: String| {
            line.match_indices(&name).any(|(start, _)| line[..start].ends_with(['/', '\\', '"']))
        };
        is_in_string(format!("{stem}.rs\""))
            || is_in_string(format!("{directory}/*.rs\""))
            || self.built_by.is_none() && line.contains(&format!("mod {module};"))
    }
}

/// Returns the Rust outputs that no code includes. Cargo must have succeeded.
///
/// An output that rustc has not read may still be included by a test, or under a `cfg` that is off.
/// So it is only returned if the sources that could include it do not name it either.
pub(super) fn unused_outputs<'o>(
    outputs: &'o [KnownOutput],
    build: &Build,
    metadata: &Metadata,
) -> Vec<&'o KnownOutput> {
    let mut read = HashSet::new();
    for package in &metadata.packages {
        read.extend(package.targets.iter().map(|target| real_path(target.src_path.as_ref())));
        let built = build.packages.get(&package.id);
        read.extend(
            built.into_iter().flat_map(|built| built.sources(metadata.workspace_root.as_ref())),
        );
    }
    let mut unused: Vec<(&KnownOutput, &PackageId)> = outputs
        .iter()
        .filter(|output| output.name.ends_with(".rs") && output.path.is_file())
        .filter(|output| !read.contains(&output.path))
        .filter_map(|output| Some((output, owner(output, metadata)?)))
        .collect();
    for package in &metadata.packages {
        // A package that Cargo has not compiled may include another's committed code.
        let can_include = |output: &KnownOutput, owner: &PackageId| {
            *owner == package.id
                || output.built_by.is_none() && !build.packages.contains_key(&package.id)
        };
        if !unused.iter().any(|(output, owner)| can_include(output, owner)) {
            continue;
        }
        let built = outputs.iter().filter(|output| output.built_by.as_ref() == Some(&package.id));
        let sources =
            rust_files(&root(package)).into_iter().chain(built.map(|output| output.path.clone()));
        for text in sources.filter_map(|file| std::fs::read_to_string(file).ok()) {
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for line in code.filter(|line| line.contains(".rs\"") || line.contains("mod ")) {
                unused.retain(|(output, owner)| {
                    !(can_include(output, owner) && output.is_named_in(line))
                });
            }
        }
    }
    unused.into_iter().map(|(output, _)| output).collect()
}

fn root(package: &Package) -> PathBuf {
    real_path(package.manifest_path.with_file_name("").as_std_path())
}

/// Returns the package that `output` is meant for: the one that built it, or else the innermost
/// that contains it. An output outside the workspace's packages has none.
fn owner<'a>(output: &'a KnownOutput, metadata: &'a Metadata) -> Option<&'a PackageId> {
    let containing =
        metadata.packages.iter().filter(|package| output.path.starts_with(root(package)));
    let innermost = || containing.max_by_key(|package| package.manifest_path.as_str().len());
    output.built_by.as_ref().or_else(|| innermost().map(|package| &package.id))
}

/// Lists the Rust files under a package's root, without those of other packages, of hidden
/// directories and of target directories. No symlink to a directory is followed.
fn rust_files(package_root: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    let mut pending = vec![package_root.to_owned()];
    while let Some(directory) = pending.pop() {
        for entry in directory.read_dir().into_iter().flatten().flatten() {
            let path = entry.path();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                let is_foreign = entry.file_name().to_string_lossy().starts_with('.')
                    || ["Cargo.toml", "CACHEDIR.TAG"].iter().any(|name| path.join(name).exists());
                pending.extend((!is_foreign).then_some(path));
            } else if path.extension().is_some_and(|extension| extension == "rs") && path.is_file()
            {
                files.push(path);
            }
        }
    }
    files
}

/// Returns the help for an `include!` of a missing file, given the `outputs` of its package and the
/// package's `out_dir`. Returns `None` if the file has nothing to do with mist, or is an output
/// that only remains to be generated.
pub(super) fn help_for_failed_include(
    include: &FailedInclude,
    outputs: &[&KnownOutput],
    out_dir: Option<&Path>,
    spell: impl Fn(&Path) -> String,
) -> Option<String> {
    let included = real_path(&include.included);
    if outputs.iter().any(|output| output.path == included) {
        return None;
    }
    if let Some(output) =
        outputs.iter().find(|output| output.path.file_name() == included.file_name())
    {
        let how = output.how_to_include(spell);
        return Some(format!("the group `{}` writes that name elsewhere; use {how}", output.group));
    }
    let is_in_out_dir = out_dir.is_some_and(|out_dir| included.starts_with(real_path(out_dir)));
    let is_related = is_in_out_dir
        || outputs.iter().any(|output| output.path.parent() == included.parent())
        || !outputs.is_empty() && included.extension().is_some_and(|extension| extension == "rs");
    if !is_related {
        return None;
    }
    let names: Vec<&str> = outputs.iter().map(|output| output.name.as_str()).collect();
    Some(match closest_match(&included.file_name()?.to_string_lossy(), &names) {
        Some(similar) => {
            format!("did you mean `{similar}`? The outputs are {}", quoted_list(&names))
        }
        None if names.is_empty() => {
            "this build has no outputs; `cargo mist list` shows the groups".to_owned()
        }
        None => format!("the outputs are {}", quoted_list(&names)),
    })
}
