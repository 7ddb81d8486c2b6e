//! The pipeline: manifest, data, language, outputs. Nothing is written here.

use super::name;
use crate::data::toml;
use crate::diagnostic::{Limit, Limits, Problem, Result, Span};
use crate::evaluate::finish::Finisher;
use crate::evaluate::group::Shared;
use crate::evaluate::{Evaluation, Group, group};
use crate::language::filter::Filters;
use crate::language::{Context, View};
use crate::manifest::{self, Manifest, Package};
use crate::source::{Sources, absolute, simplify};
use crate::value::Value;
use std::path::{Path, PathBuf};

/// Told of each group before it is evaluated: its name, its position and the number of groups.
pub type Progress = Box<dyn Fn(&str, usize, usize) + Send + Sync>;

#[derive(Default)]
pub struct Settings {
    pub manifest: PathBuf,
    /// The package's folder, where it need not be the one around the manifest.
    pub package: Option<PathBuf>,
    /// `build-only` groups are evaluated, and rustfmt may be missing.
    pub is_build: bool,
    /// The builder's or the command line's values.
    pub values: Option<Value>,
    pub filters: Filters,
    /// When not empty, only these groups.
    pub groups: Vec<String>,
    pub trace: bool,
    pub fingerprints: bool,
    pub progress: Option<Progress>,
}

/// The groups in `reusable` are taken as they are.
pub fn evaluate(settings: &Settings, reusable: Vec<Group>) -> Evaluation {
    let path = absolute(&settings.manifest);
    let folder = path.parent().unwrap_or(&path).to_owned();
    let mut context =
        Context::new(Sources::new(Some(folder.clone()), Vec::new()), &settings.filters);
    context.sources.fingerprints = settings.fingerprints;
    context.trace = settings.trace;
    let is_partial = !settings.groups.is_empty();
    let evaluation = Evaluation { manifest: path, is_partial, ..Evaluation::default() };
    let mut run = Run { settings, folder, context, evaluation, reusable };
    if let Err(problem) = run.run() {
        run.context.problems.push(problem);
    }
    run.settle();
    run.evaluation
}

struct Run<'a> {
    settings: &'a Settings,
    folder: PathBuf,
    context: Context<'a>,
    evaluation: Evaluation,
    reusable: Vec<Group>,
}

/// The names of a manifest's groups, or `None` if it cannot be read.
pub fn group_names(manifest: &Path) -> Option<Vec<String>> {
    let mut sources = Sources::new(Some(absolute(Path::new(""))), Vec::new());
    let table = Limits::default().with_stack(|| toml::read(manifest, &mut sources)).ok()?;
    Some(
        table
            .get("groups")
            .map_or(Vec::new(), Value::keys)
            .into_iter()
            .map(str::to_owned)
            .collect(),
    )
}

impl Run<'_> {
    fn run(&mut self) -> Result<()> {
        let (manifest, package) = Limits::default().with_stack(|| self.read_manifest())?;
        self.settle();
        self.context.sources.limits = manifest.limits;
        self.context.limits().with_stack(|| self.evaluate_groups(manifest, package))
    }

    /// Files what was read and found so far under the evaluation as a whole.
    fn settle(&mut self) {
        self.evaluation.inputs.extend(&self.context.sources.take_inputs());
        self.evaluation.diagnostics.append(&mut self.context.take_diagnostics());
    }

    fn read_manifest(&mut self) -> Result<(Manifest, Option<Package>)> {
        let Context { sources, problems, .. } = &mut self.context;
        let path = &self.evaluation.manifest;
        if sources.probe(path).is_none() {
            return Err(Problem::new(
                format!("there is no manifest `{}`", path.display()),
                Span::NONE,
            )
            .help("`cargo mist init` adds one to a package"));
        }
        let start = self.settings.package.clone().unwrap_or_else(|| simplify(&self.folder));
        let package = Package::around(&start, sources)?;
        self.evaluation.package =
            package.as_ref().map(|p| (p.field("name").to_owned(), p.root.clone()));
        let mut table = toml::read(path, sources)?;
        let manifest = Manifest::read(table.make_table(), &mut sources.files, problems);
        self.evaluation.out_dir =
            manifest.out_dir.as_ref().map(|path| absolute(&self.folder.join(path)));
        Ok((manifest, package))
    }

    fn evaluate_groups(&mut self, mut manifest: Manifest, package: Option<Package>) -> Result<()> {
        let wanted = &self.settings.groups;
        let names: Vec<&str> = manifest.groups.iter().map(|(name, _)| name.as_str()).collect();
        if let Some(name) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(Problem::new(format!("there is no group `{name}`"), Span::NONE)
                .suggest(name, &names));
        }
        manifest.groups.retain(|(name, _)| wanted.is_empty() || wanted.contains(name));
        let about_package = package.as_ref().map(|package| package.data.clone().under("package"));
        let mut shared =
            Shared::new([about_package, manifest.values], self.settings.values.clone());
        shared.lets = manifest.lets;
        let finisher = Finisher::new(package.as_ref(), &self.folder, self.settings.is_build);
        let (count, mut files) = (manifest.groups.len(), 0);
        for (position, (name, group)) in manifest.groups.into_iter().enumerate() {
            let result = match self.reusable.iter().position(|known| known.name == name) {
                Some(found) => Group { is_reused: true, ..self.reusable.swap_remove(found) },
                None => {
                    self.settings.progress.iter().for_each(|report| report(&name, position, count));
                    self.evaluate_group(name, group, &mut shared, &finisher)
                }
            };
            files += result.outputs.len();
            self.evaluation.groups.push(result);
            if files > manifest.limits.get(Limit::OutputFiles) {
                let what = format!("the groups have {files} output files or more");
                return Err(manifest.limits.exceeded(Limit::OutputFiles, &what, Span::NONE));
            }
        }
        self.evaluation.diagnostics.extend(name::collisions(&self.evaluation.groups));
        Ok(())
    }

    fn evaluate_group(
        &mut self,
        name: String,
        group: std::result::Result<manifest::Group, Vec<Problem>>,
        shared: &mut Shared,
        finisher: &Finisher,
    ) -> Group {
        let (mut result, context) = (Group { name, ..Group::default() }, &mut self.context);
        match group {
            Err(problems) => context.problems.extend(problems),
            Ok(group) if group.build_only && !self.settings.is_build => {
                result.is_skipped = true;
                result.language =
                    group::language(&group, context).ok().map(|language| language.name);
            }
            Ok(group) => {
                let rendered = group::render(&group, shared, View::Text, context);
                let finished =
                    rendered.and_then(|texts| finisher.finish(&group, texts, &mut result, context));
                context.problems.extend(finished.err());
            }
        }
        Group {
            inputs: context.sources.take_inputs(),
            diagnostics: context.take_diagnostics(),
            ..result
        }
    }
}
