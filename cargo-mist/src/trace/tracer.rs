//! Finds the manifest and group of a generated file, and evaluates that group with tracing.

use super::output::TracedOutput;
use crate::failure::CommandResult;
use crate::workspace::{self, CARGO_MANIFEST, MANIFEST, PackageSelection};
use crate::{build_directories, files};
use cargo_metadata::Metadata;
use mist_base::input::is_same_file;
use mist_core::cargo::FeatureChoice;
use mist_core::project::{Evaluation, Group, LoadOptions, Project};
use mist_core::write::Listing;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Evaluates groups with tracing, each at most once.
pub(crate) struct Tracer {
    metadata: Option<Metadata>,
    definitions: Vec<String>,
    /// The features to evaluate with, for an output that belongs to none of `builds`.
    pub features: FeatureChoice,
    /// The `OUT_DIR` and the features of each build script that Cargo has run so far.
    pub builds: Vec<(PathBuf, Vec<String>)>,
    /// The loaded projects, keyed by the path of the manifest.
    projects: HashMap<PathBuf, Project>,
    /// The traced evaluations, keyed by the manifest, the group and the output directory.
    evaluations: HashMap<(PathBuf, String, Option<PathBuf>), Rc<Evaluation>>,
}

impl Tracer {
    pub(crate) fn new(selection: &PackageSelection, definitions: Vec<String>) -> Tracer {
        let start = selection.nearest_manifest(&[CARGO_MANIFEST]).ok();
        let enclosing = start.and_then(|start| workspace::enclosing_cargo_manifest(&start));
        Tracer {
            metadata: enclosing.and_then(|path| workspace::metadata(&path).ok()),
            definitions,
            features: FeatureChoice::default(),
            builds: Vec::new(),
            projects: HashMap::new(),
            evaluations: HashMap::new(),
        }
    }

    /// The Cargo workspace, if there is one that Cargo can read.
    pub(crate) fn metadata(&self) -> Option<&Metadata> {
        self.metadata.as_ref()
    }

    /// Finds the file for a path that rustc has printed, which is relative to the workspace's root
    /// or has been remapped.
    pub(crate) fn resolve(&self, printed: &Path) -> PathBuf {
        let Some(metadata) = &self.metadata else { return printed.to_owned() };
        let root = metadata.workspace_root.as_std_path();
        let unmapped = root.join(printed);
        if unmapped.exists() {
            return unmapped;
        }
        // `--remap-path-prefix` may have replaced a prefix that only the build knows. Try ever
        // shorter suffixes of the path in each likely directory.
        let target = metadata.target_directory.as_std_path();
        let build = metadata.build_directory.as_ref().map_or(target, |dir| dir.as_std_path());
        let base_dirs =
            [build.to_owned(), build.join("debug"), build.join("release"), root.to_owned()];
        let mut rest = printed.components();
        while rest.as_path().components().count() > 1 {
            let mut candidates = base_dirs.iter().map(|base| base.join(rest.as_path()));
            if let Some(found) =
                candidates.find(|path| path.is_file() && Listing::of(path).is_some())
            {
                return found;
            }
            rest.next();
        }
        unmapped
    }

    /// Returns the output that `file` is, or the outputs that fill its regions. The result is empty
    /// for a file that mist does not write.
    pub(crate) fn trace(&mut self, file: &Path) -> Vec<CommandResult<TracedOutput>> {
        match self.trace_generated_file(file) {
            Some(traced) => vec![traced],
            None => self.trace_regions(file),
        }
    }

    /// Traces `file` through the generated list that names it. Returns `None` if no list does.
    fn trace_generated_file(&mut self, file: &Path) -> Option<CommandResult<TracedOutput>> {
        let list_entry = Listing::of(file)?;
        let packages = self.metadata.as_ref().map_or(&[][..], |metadata| &metadata.packages);
        let root = |name: &str| {
            let package = packages.iter().find(|package| package.name.as_str() == name)?;
            Some(package.manifest_path.parent()?.into())
        };
        let manifest = list_entry.manifest(root)?;
        let out_dir = file.ancestors().nth(Path::new(list_entry.name()).components().count());
        let evaluation = self.evaluate(&manifest, list_entry.group(), out_dir);
        Some(evaluation.and_then(|evaluation| {
            TracedOutput::new(evaluation, &manifest, list_entry.group(), list_entry.name())
        }))
    }

    /// Traces the regions of `file`. They are in no generated list, so their groups are looked up
    /// in the manifests of the directories above the file.
    fn trace_regions(&mut self, file: &Path) -> Vec<CommandResult<TracedOutput>> {
        let text = files::decode_text(&std::fs::read(file).unwrap_or_default());
        let markers: Vec<&str> = text.lines().filter(|line| line.contains("mist:begin")).collect();
        let file = std::path::absolute(file).unwrap_or_default();
        let mut found = Vec::new();
        for dir in file.ancestors().skip(1).filter(|_| !markers.is_empty()) {
            let manifest = dir.join(MANIFEST);
            for name in self.project(&manifest).group_names().unwrap_or_default() {
                if !markers.iter().any(|line| line.contains(&name)) {
                    continue;
                }
                let Ok(evaluation) = self.evaluate(&manifest, &name, None) else { continue };
                let region = evaluation.groups().first().and_then(Group::region);
                if let Some(region) = region.filter(|region| is_same_file(region.path(), &file)) {
                    found.push(TracedOutput::new(
                        evaluation.clone(),
                        &manifest,
                        &name,
                        region.name(),
                    ));
                }
            }
        }
        found
    }

    /// Returns the project of `manifest`, and loads it on first use.
    fn project(&mut self, manifest: &Path) -> Project {
        let load = || {
            let mut project = Project::load(manifest, LoadOptions::for_tool());
            project.options.record = build_directories::replay();
            project
        };
        self.projects.entry(manifest.to_owned()).or_insert_with(load).clone()
    }

    fn evaluate(
        &mut self,
        manifest: &Path,
        group: &str,
        out_dir: Option<&Path>,
    ) -> CommandResult<Rc<Evaluation>> {
        let key = (manifest.to_owned(), group.to_owned(), out_dir.map(Path::to_owned));
        if !self.evaluations.contains_key(&key) {
            let mut project = self.project(manifest);
            for definition in &self.definitions {
                project.options.values.define(definition).map_err(mist_build::Error::from)?;
            }
            let contains_out_dir = |dir: &Path| {
                out_dir.is_some_and(|out_dir| {
                    out_dir.ancestors().any(|ancestor| is_same_file(ancestor, dir))
                })
            };
            project.options.selection.features =
                match self.builds.iter().find(|(dir, _)| contains_out_dir(dir)) {
                    Some((_, features)) => FeatureChoice::exactly(features.clone()),
                    None => self.features.clone(),
                };
            project.options.selection.out_dir = key.2.clone();
            self.evaluations
                .insert(key.clone(), Rc::new(project.only_group(group).traced().evaluate()));
        }
        Ok(self.evaluations[&key].clone())
    }
}
