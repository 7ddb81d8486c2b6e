//! Records what Cargo has compiled in one check.

use cargo_metadata::{Artifact, BuildScript, PackageId};
use mist_base::input::real_path;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// The packages that Cargo has worked on, whether or not they compiled.
#[derive(Default)]
pub(super) struct Build {
    pub packages: HashMap<PackageId, BuiltPackage>,
    pub is_success: bool,
    /// The `include!` calls whose file rustc could not read.
    pub failed_includes: Vec<FailedInclude>,
}

#[derive(Default)]
pub(super) struct BuiltPackage {
    pub features: Vec<String>,
    pub has_build_script: bool,
    /// The `OUT_DIR` of the build script, once that has run without an error.
    pub out_dir: Option<PathBuf>,
    /// The files in which rustc has listed the sources of each target.
    dep_info_files: Vec<PathBuf>,
}

/// A call of `include!`, `include_str!` or `include_bytes!` for a file that does not exist.
#[derive(PartialEq)]
pub(super) struct FailedInclude {
    pub package: PackageId,
    /// The missing file's absolute path.
    pub included: PathBuf,
    /// The absolute path of the file with the call.
    pub file: PathBuf,
    pub line: usize,
}

impl Build {
    pub(super) fn package(&mut self, id: &PackageId) -> &mut BuiltPackage {
        self.packages.entry(id.clone()).or_default()
    }

    pub(super) fn add_artifact(&mut self, artifact: Artifact) {
        let package = self.package(&artifact.package_id);
        package.has_build_script |= artifact.target.is_custom_build();
        package.features = artifact.features;
        // Beside `libname-HASH.rmeta`, rustc writes `name-HASH.d`.
        package.dep_info_files.extend(artifact.filenames.iter().filter_map(|file| {
            let name = file.file_stem()?.strip_prefix("lib")?;
            Some(file.with_file_name(format!("{name}.d")).into())
        }));
    }

    /// Records a build script's run, and returns its `OUT_DIR` and its features.
    pub(super) fn add_script_run(&mut self, run: BuildScript) -> (PathBuf, Vec<String>) {
        let package = self.package(&run.package_id);
        package.out_dir = Some(run.out_dir.clone().into());
        (run.out_dir.into(), package.features.clone())
    }
}

impl BuiltPackage {
    /// Returns the real path of every file that rustc has read for the package's targets.
    pub(super) fn sources(&self, workspace_root: &Path) -> HashSet<PathBuf> {
        let mut sources = HashSet::new();
        for text in self.dep_info_files.iter().filter_map(|file| std::fs::read_to_string(file).ok())
        {
            // Each source is the target of an empty Make rule.
            let names = text.lines().filter_map(|line| line.strip_suffix(':'));
            sources.extend(
                names.map(|name| real_path(&workspace_root.join(name.replace("\\ ", " ")))),
            );
        }
        sources
    }
}
