//! A whole manifest: reading it, and evaluating its groups.

use super::collisions::collisions;
use super::evaluation::{Evaluation, Group, PackagePlace};
use super::group::Shared;
use super::options::Settings;
use super::schedule;
use crate::cargo::{Features, Package, config, env};
use crate::data::formats::toml;
use crate::fetch::FetchedDirectories;
use crate::manifest::Manifest;
use crate::postprocess::Finisher;
use crate::render::{Common, CommonData};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result, error_from};
use mist_base::input::{Environment, GeneratedRegion, Session, absolute, real_path, simplify};
use mist_base::language::View;
use mist_base::limits::{Limits, Threads, with_cancel};
use mist_base::span::Span;
use mist_base::value::Value;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The groups in `reusable` are taken as they are.
pub fn evaluate(settings: &Settings, reusable: Vec<Group>) -> Evaluation {
    let mut run = Run::new(settings, reusable);
    with_cancel(&settings.cancel, || {
        if let Err(problem) = run.run() {
            run.session.report(problem);
        }
    });
    run.evaluation.inputs = run.session.vfs.take_inputs();
    let mut diagnostics = run.session.take_diagnostics(DiagnosticKind::Manifest);
    diagnostics.append(&mut run.evaluation.diagnostics);
    Evaluation { diagnostics, ..run.evaluation }
}

/// The groups that `file` may be a template of; for the manifest itself, all of them.
#[cfg(feature = "tool")]
pub fn outlines(settings: &Settings, file: &Path) -> Vec<crate::ide::Outline> {
    let mut run = Run::new(settings, Vec::new());
    let mut outlines = Vec::new();
    with_cancel(&settings.cancel, || {
        let Ok((manifest, package)) = run.prepare() else { return };
        let work = || {
            Ok(crate::ide::all(
                file,
                &manifest,
                package.as_ref(),
                &run.features,
                settings,
                &run.session,
            ))
        };
        outlines = manifest.limits.with_stack(work).unwrap_or_default();
    });
    outlines
}

/// What the manifest fetches. A fault within a group does not keep this from being known.
#[cfg(feature = "tool")]
pub fn downloads(
    settings: &Settings,
) -> std::result::Result<super::downloads::Downloads, mist_base::diagnostic::Error> {
    let mut run = Run::new(settings, Vec::new());
    match Limits::default().with_stack(|| run.read_manifest()) {
        Ok((manifest, _)) if !run.session.problems.has_error() => {
            let files = &run.session.vfs.source_map;
            return Ok(super::downloads::all(
                &manifest,
                &run.features,
                settings,
                &run.folder,
                files,
            ));
        }
        Ok(_) => {}
        Err(problem) => run.session.report(problem),
    }
    Err(error_from(run.session.take_diagnostics(DiagnosticKind::Manifest)))
}

/// Whether `--features` with this word means something to the package around `manifest`.
#[cfg(feature = "tool")]
pub fn has_feature(manifest: &Path, word: &str) -> bool {
    let folder = simplify(&absolute(manifest).with_file_name(""));
    let package =
        Limits::default().with_stack(|| Package::around(&folder, &mut Session::at(&folder)));
    let choice = crate::cargo::FeatureChoice { named: vec![word.to_owned()], ..Default::default() };
    package.is_ok_and(|package| Features::new(package.as_ref(), &choice).is_ok())
}

/// The names of a manifest's groups, or `None` if it cannot be read.
#[cfg(feature = "tool")]
pub fn group_names(manifest: &Path) -> Option<Vec<String>> {
    let mut session = Session::at(&absolute(Path::new("")));
    let table = Limits::default().with_stack(|| toml::read(manifest, &mut session)).ok()?;
    let names = table.get("groups").map_or(Vec::new(), Value::keys);
    Some(names.into_iter().map(str::to_owned).collect())
}

struct Run<'a> {
    settings: &'a Settings,
    folder: PathBuf,
    session: Session,
    evaluation: Evaluation,
    reusable: Vec<Group>,
    features: Features,
}

impl<'a> Run<'a> {
    fn new(settings: &'a Settings, reusable: Vec<Group>) -> Run<'a> {
        let path = absolute(&settings.manifest);
        let folder = path.parent().unwrap_or(&path).to_owned();
        let mut session = Session::at(&folder);
        session.vfs.fingerprints = settings.fingerprints;
        session.vfs.overlays = Arc::new(settings.stand_ins.clone());

        let is_partial = !settings.groups.is_empty();
        let evaluation = Evaluation {
            manifest: path,
            settings: settings.clone(),
            is_partial,
            ..Evaluation::default()
        };
        Run { settings, folder, session, evaluation, reusable, features: Features::default() }
    }

    fn prepare(&mut self) -> Result<(Manifest, Option<Package>)> {
        let (mut manifest, package) = Limits::default().with_stack(|| self.read_manifest())?;
        self.note_groups(&manifest);
        self.select_groups(&mut manifest)?;
        self.session.limits = manifest.limits;
        Ok((manifest, package))
    }

    fn run(&mut self) -> Result<()> {
        let (manifest, package) = self.prepare()?;
        manifest.limits.with_stack(|| self.evaluate_groups(manifest, package))
    }

    fn read_manifest(&mut self) -> Result<(Manifest, Option<Package>)> {
        let session = &mut self.session;
        let path = &self.evaluation.manifest;
        if session.vfs.probe(path).is_none() {
            return Err(Problem::new(
                format!("there is no manifest `{}`", path.display()),
                Span::NONE,
            )
            .help("`cargo mist init` adds one to a package"));
        }
        let start = self.settings.package.clone().unwrap_or_else(|| simplify(&self.folder));
        let package = Package::around(&start, session)?;
        if let Some(package) = &package {
            let name = package.field("name").to_owned();
            self.evaluation.package = Some(PackagePlace { name, root: package.root.clone() });
        }
        let mut table = toml::read(path, session)?;
        let manifest =
            Manifest::read(table.make_table(), &mut session.vfs.source_map, &mut session.problems);
        self.evaluation.out_dir =
            manifest.out_dir.as_ref().map(|path| absolute(&self.folder.join(path)));
        self.features = Features::new(package.as_ref(), &self.settings.features)?;
        #[cfg(feature = "phf")]
        if let Some(package) = &package {
            session.phf.dependencies = Arc::new(crate::cargo::phf::dependencies(package, session)?);
        }
        // A build script has all this from Cargo.
        if let Some(package) = package
            .as_ref()
            .filter(|_| self.settings.package.is_none() && manifest.uses_environment())
        {
            let mut variables = env::variables(package, &self.features, session)?;
            if self.settings.reads_cargo_config {
                variables.append(&mut config::variables(&package.root, session)?);
            }
            session.environment = Environment::with(variables);
        }
        Ok((manifest, package))
    }

    /// Notes what counts of every group, whether it is evaluated or not.
    fn note_groups(&mut self, manifest: &Manifest) {
        let mut regions = Vec::new();
        for declared in &manifest.groups {
            let Ok(group) = &declared.settings else { continue };
            if let Some(into) = &group.into {
                let file = real_path(&self.folder.join(&into.value));
                regions.push(GeneratedRegion { file, name: declared.name.clone() });
            }
            if self.settings.skips(group, manifest, &self.features).is_some()
                || !self.settings.selects(&declared.name)
            {
                self.evaluation.claims.add(group, manifest, &self.folder);
            }
        }
        self.session.vfs.regions = Arc::new(regions);
    }

    fn select_groups(&self, manifest: &mut Manifest) -> Result<()> {
        let wanted = &self.settings.groups;
        let names: Vec<&str> = manifest.groups.iter().map(|group| group.name.as_str()).collect();
        if let Some(name) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(Problem::new(format!("there is no group `{name}`"), Span::NONE)
                .suggest(name, &names));
        }
        manifest.groups.retain(|group| wanted.is_empty() || wanted.contains(&group.name));
        Ok(())
    }

    fn evaluate_groups(&mut self, manifest: Manifest, package: Option<Package>) -> Result<()> {
        let settings = self.settings;
        let root = package.as_ref().map(|package| package.root.as_path());
        let data = CommonData::new(
            &manifest,
            package.as_ref(),
            &self.features,
            settings.usable_printouts(),
            settings.given.clone(),
        );
        let cache = settings.cache.clone().unwrap_or_default();
        // A builder's filter may count on the order of its calls.
        let threads = if settings.filters.has_custom() { 1 } else { settings.thread_count() };
        let shared = Shared {
            settings,
            session: &self.session,
            features: &self.features,
            fetched: FetchedDirectories::new(&manifest.fetches, &self.evaluation.manifest, root),
            common: Common {
                data,
                lets: &manifest.lets,
                cache: &cache,
                view: View::Text,
                threads: Threads::new(threads),
            },
            finisher: Finisher {
                settings,
                manifest: &manifest,
                package: package.as_ref(),
                folder: &self.folder,
            },
        };
        schedule::evaluate_all(
            &shared,
            std::mem::take(&mut self.reusable),
            &mut self.evaluation.groups,
        )?;
        self.evaluation.diagnostics = collisions(&self.evaluation.groups);
        Ok(())
    }
}
