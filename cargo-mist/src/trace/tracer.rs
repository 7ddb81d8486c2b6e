//! From a generated file back to its manifest.

use super::output::Traced;
use crate::failure::Outcome;
use crate::files;
use crate::workspace::{self, CARGO_MANIFEST, MANIFEST, Selection};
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
    pub features: FeatureChoice,
    /// Each `OUT_DIR` of a build that is under way, with the features that it was built with.
    pub builds: Vec<(PathBuf, Vec<String>)>,
    /// By the path of the manifest.
    projects: HashMap<PathBuf, Project>,
    /// By the manifest, the group and the output folder.
    evaluations: HashMap<(PathBuf, String, Option<PathBuf>), Rc<Evaluation>>,
}

impl Tracer {
    pub(crate) fn new(selection: &Selection, definitions: Vec<String>) -> Tracer {
        let start = selection.start(&[CARGO_MANIFEST]).ok();
        let around = start.and_then(|start| workspace::cargo_manifest_around(&start));
        Tracer {
            metadata: around.and_then(|path| workspace::metadata(&path).ok()),
            definitions,
            features: FeatureChoice::default(),
            builds: Vec::new(),
            projects: HashMap::new(),
            evaluations: HashMap::new(),
        }
    }

    /// A path as rustc prints it, which starts at the workspace's root or has been remapped.
    pub(crate) fn resolve(&self, printed: &Path) -> PathBuf {
        let Some(metadata) = &self.metadata else { return printed.to_owned() };
        let root = metadata.workspace_root.as_std_path();
        let plain = root.join(printed);
        if plain.exists() {
            return plain;
        }
        // `--remap-path-prefix` has replaced a start that only the build knows.
        let target = metadata.target_directory.as_std_path();
        let build = metadata.build_directory.as_ref().map_or(target, |folder| folder.as_std_path());
        let starts =
            [build.to_owned(), build.join("debug"), build.join("release"), root.to_owned()];
        let mut rest = printed.components();
        while rest.as_path().components().count() > 1 {
            let mut candidates = starts.iter().map(|start| start.join(rest.as_path()));
            if let Some(found) =
                candidates.find(|path| path.is_file() && Listing::of(path).is_some())
            {
                return found;
            }
            rest.next();
        }
        plain
    }

    /// The output that `file` is, or those that fill its regions. Of any other file there is none.
    pub(crate) fn trace(&mut self, file: &Path) -> Vec<Outcome<Traced>> {
        match self.trace_listed(file) {
            Some(traced) => vec![traced],
            None => self.trace_regions(file),
        }
    }

    fn trace_listed(&mut self, file: &Path) -> Option<Outcome<Traced>> {
        let listing = Listing::of(file)?;
        let packages = self.metadata.as_ref().map_or(&[][..], |metadata| &metadata.packages);
        let root = |name: &str| {
            let package = packages.iter().find(|package| package.name.as_str() == name)?;
            Some(package.manifest_path.parent()?.into())
        };
        let manifest = listing.manifest(root)?;
        let out_dir = file.ancestors().nth(Path::new(listing.name()).components().count());
        let evaluation = self.evaluate(&manifest, listing.group(), out_dir);
        Some(evaluation.and_then(|evaluation| {
            Traced::new(evaluation, &manifest, listing.group(), listing.name())
        }))
    }

    /// A region's manifest is in a folder around its file.
    fn trace_regions(&mut self, file: &Path) -> Vec<Outcome<Traced>> {
        let text = files::text_of(&std::fs::read(file).unwrap_or_default());
        let markers: Vec<&str> = text.lines().filter(|line| line.contains("mist:begin")).collect();
        let file = std::path::absolute(file).unwrap_or_default();
        let mut found = Vec::new();
        for folder in file.ancestors().skip(1).filter(|_| !markers.is_empty()) {
            let manifest = folder.join(MANIFEST);
            for name in self.project(&manifest).group_names().unwrap_or_default() {
                if !markers.iter().any(|line| line.contains(&name)) {
                    continue;
                }
                let Ok(evaluation) = self.evaluate(&manifest, &name, None) else { continue };
                let region = evaluation.groups().first().and_then(Group::region);
                if let Some(region) = region.filter(|region| is_same_file(region.path(), &file)) {
                    found.push(Traced::new(evaluation.clone(), &manifest, &name, region.name()));
                }
            }
        }
        found
    }

    /// The project of `manifest`, which is loaded once.
    fn project(&mut self, manifest: &Path) -> Project {
        let load = || Project::load(manifest, LoadOptions::for_tool());
        self.projects.entry(manifest.to_owned()).or_insert_with(load).clone()
    }

    fn evaluate(
        &mut self,
        manifest: &Path,
        group: &str,
        out_dir: Option<&Path>,
    ) -> Outcome<Rc<Evaluation>> {
        let key = (manifest.to_owned(), group.to_owned(), out_dir.map(Path::to_owned));
        if !self.evaluations.contains_key(&key) {
            let mut project = self.project(manifest);
            for definition in &self.definitions {
                project.options.values.define(definition).map_err(mist_build::Error::from)?;
            }
            let is_built_to = |folder: &Path| {
                out_dir.is_some_and(|out_dir| {
                    out_dir.ancestors().any(|above| is_same_file(above, folder))
                })
            };
            project.options.selection.features =
                match self.builds.iter().find(|(folder, _)| is_built_to(folder)) {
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
