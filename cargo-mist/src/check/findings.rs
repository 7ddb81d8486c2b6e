//! Finds what the compiler cannot see: stale committed code, and outputs that the code does not
//! include as they are.

use super::build::{Build, BuiltPackage};
use super::includes::{self, KnownOutput};
use super::messages::MessageTracer;
use super::request::CheckRequest;
use crate::build_directories;
use crate::failure::{CommandResult, Failure};
use crate::job::{Job, JobFlags};
use crate::stale::StaleFile;
use crate::terminal::relative_to_cwd;
use crate::workspace::MANIFEST;
use cargo_metadata::{Metadata, Package};
use mist_base::diagnostic::DiagnosticExt;
use mist_base::input::{display_path, is_same_file, real_path};
use mist_build::Diagnostic;
use mist_core::cargo::FeatureChoice;
use mist_core::project::{DestinationFilter, ExecutionOptions};
use mist_core::write::Listing;
use std::path::{Path, PathBuf};

/// Something that mist itself has to say after Cargo's run.
pub(crate) enum Finding {
    /// A committed file is not what the inputs of `manifest` give.
    Stale { manifest: PathBuf, file: StaleFile },
    /// A warning about the outputs of `manifest`, which belongs at `line` of `file`.
    Warning { manifest: PathBuf, file: PathBuf, line: usize, message: String, help: String },
    /// A diagnostic from evaluating `manifest`.
    Diagnostic { manifest: PathBuf, diagnostic: Diagnostic },
    /// Why the messages about a generated file could not be traced.
    Untraced(Failure),
}

/// Returns the findings of a check that has compiled `build`.
pub(super) fn collect(
    request: &CheckRequest,
    build: &Build,
    messages: MessageTracer,
) -> Vec<Finding> {
    let mut review = Review { request, findings: Vec::new(), outputs: Vec::new() };
    if let Some(metadata) = messages.tracer.metadata().filter(|_| !build.packages.is_empty()) {
        for package in &metadata.packages {
            if let Some(built) = build.packages.get(&package.id) {
                review.package(package, built);
            }
        }
        // A manifest at the root of a virtual workspace, or in a subdirectory, is no package's own.
        for selected in request.flags().0.selection.manifests().unwrap_or_default() {
            let is_own = |package| is_same_file(&manifest_of(package), &selected.path);
            if !metadata.packages.iter().any(is_own) {
                review.committed_code(&selected.path, &BuiltPackage::default());
            }
        }
        review.includes(build, metadata);
    }
    review.tracing_gaps(messages);
    review.findings
}

fn manifest_of(package: &Package) -> PathBuf {
    package.manifest_path.with_file_name(MANIFEST).into()
}

fn spell(path: &Path) -> String {
    display_path(relative_to_cwd(path))
}

/// The findings so far, and the outputs of the manifests that have been looked at.
struct Review<'a> {
    request: &'a CheckRequest,
    findings: Vec<Finding>,
    outputs: Vec<KnownOutput>,
}

impl Review<'_> {
    fn package(&mut self, package: &Package, built: &BuiltPackage) {
        let manifest = manifest_of(package);
        if let Some(out_dir) = &built.out_dir {
            let package_root = |_: &str| manifest.parent().map(Path::to_owned);
            self.outputs.extend(Listing::all_in(out_dir).iter().map(|listing| KnownOutput {
                manifest: listing.manifest(package_root).unwrap_or(manifest.clone()),
                group: listing.group().to_owned(),
                name: listing.name().to_owned(),
                path: real_path(&out_dir.join(listing.name())),
                built_by: Some(package.id.clone()),
            }));
        }
        if !manifest.is_file() {
            return;
        }
        let builds_with_mist = package.dependencies.iter().any(|dependency| {
            dependency.name == "mist-build"
                && dependency.kind == cargo_metadata::DependencyKind::Build
        });
        if self.request.repeats_build_diagnostics && builds_with_mist {
            self.build_diagnostics(&manifest, built);
        }
        self.committed_code(&manifest, built);
    }

    fn job(&self, manifest: &Path) -> Option<Job> {
        let mut flags = JobFlags::default();
        flags.selection.manifest_path = Some(manifest.to_owned());
        let mut job = flags.jobs(&[]).ok()?.pop()?;
        job.project.options.execution =
            ExecutionOptions { cancel: self.request.cancel.clone(), ..ExecutionOptions::default() };
        job.project.options.selection.skip_unfetched = true;
        Some(job)
    }

    /// Evaluates the groups that the package's build script has evaluated, for their diagnostics.
    fn build_diagnostics(&mut self, manifest: &Path, built: &BuiltPackage) {
        let Some(Job { mut project, .. }) = self.job(manifest) else { return };
        let selection = &mut project.options.selection;
        selection.destinations = DestinationFilter::OutputDirectory;
        selection.features = FeatureChoice::exactly(built.features.clone());
        selection.out_dir.clone_from(&built.out_dir);
        project.options.record = build_directories::replay();
        for diagnostic in project.evaluate().diagnostics() {
            // If the script has succeeded, an error here only means that `build.rs` supplies more.
            if !diagnostic.is_error() || built.out_dir.is_none() {
                self.add_diagnostic(manifest, diagnostic);
            }
        }
    }

    /// Reports the committed files of `manifest` that are out of date.
    fn committed_code(&mut self, manifest: &Path, built: &BuiltPackage) {
        let Some(mut job) = self.job(manifest) else { return };
        job.select_committed_groups();
        let mut stale = match self.stale_files(&mut job) {
            Ok(stale) => stale,
            // The build script has failed on the same manifest, and Cargo has shown why.
            Err(_) if built.has_build_script && built.out_dir.is_none() => return,
            Err(failure) => {
                self.add_failure(failure);
                let message = format!(
                    "`{}` cannot be evaluated, so its committed code may be stale",
                    spell(manifest)
                );
                let help = "Cargo has checked the code that was generated last".to_owned();
                return self.warn(manifest, (manifest, 1), message, help);
            }
        };
        // Code that was generated for the features of this build is the right code to check.
        if !stale.is_empty() && !built.features.is_empty() {
            job.project.options.selection.features = FeatureChoice::exactly(built.features.clone());
            if self.stale_files(&mut job).is_ok_and(|stale| stale.is_empty()) {
                stale.clear();
            }
        }
        let finding = |file| Finding::Stale { manifest: manifest.to_owned(), file };
        self.findings.extend(stale.into_iter().map(finding));
    }

    /// Evaluates `job`, records its outputs, and compares them with the disk.
    fn stale_files(&mut self, job: &mut Job) -> CommandResult<Vec<StaleFile>> {
        let evaluation = job.project.evaluate();
        let report = job.compare(&evaluation)?;
        let manifest = job.manifest().to_owned();
        self.outputs.retain(|known| known.built_by.is_some() || known.manifest != manifest);
        let mut unneeded = Vec::new();
        for group in evaluation.groups().iter().filter(|group| group.region().is_none()) {
            // The top-level `out-dir` gets a second copy of what a build script generates.
            let is_built = self.outputs.iter().any(|known| {
                known.built_by.is_some()
                    && known.group == group.name()
                    && is_same_file(&known.manifest, &manifest)
            });
            for output in group.outputs() {
                let path = match group.out_dir().or(evaluation.out_dir()) {
                    Some(out_dir) => out_dir.join(output.name()),
                    None => job.out_dir(&evaluation)?.join(output.name()),
                };
                if is_built {
                    unneeded.extend((!path.exists()).then_some(path));
                    continue;
                }
                self.outputs.push(KnownOutput {
                    manifest: manifest.clone(),
                    group: group.name().to_owned(),
                    name: output.name().to_owned(),
                    path: real_path(&path),
                    built_by: None,
                });
            }
        }
        let stale = report.files().iter().filter_map(StaleFile::of);
        Ok(stale.filter(|file| !unneeded.contains(&file.path)).collect())
    }

    /// Reports each `include!` of an output that does not exist, and each output that nothing
    /// includes.
    fn includes(&mut self, build: &Build, metadata: &Metadata) {
        let outputs = std::mem::take(&mut self.outputs);
        for include in &build.failed_includes {
            let Some(package) =
                metadata.packages.iter().find(|package| package.id == include.package)
            else {
                continue;
            };
            let manifest = manifest_of(package);
            let root = real_path(&manifest.with_file_name(""));
            let is_own = |output: &&KnownOutput| match &output.built_by {
                Some(id) => *id == package.id,
                None => output.manifest == manifest || output.path.starts_with(&root),
            };
            let own: Vec<&KnownOutput> = outputs.iter().filter(is_own).collect();
            let out_dir = build.packages[&package.id].out_dir.as_deref();
            let help = includes::help_for_failed_include(include, &own, out_dir, spell);
            if let Some(help) = help.filter(|_| !own.is_empty() || manifest.is_file()) {
                let in_out_dir = out_dir.and_then(|dir| include.included.strip_prefix(dir).ok());
                let name = in_out_dir.map_or_else(
                    || format!("`{}`", spell(&include.included)),
                    |name| format!("`{}` in OUT_DIR", display_path(name)),
                );
                let caller = format!("{}:{}", spell(&include.file), include.line);
                let message = format!("{caller} includes {name}, which no group generates");
                self.warn(&manifest, (&include.file, include.line), message, help);
            }
        }
        if !build.is_success {
            return;
        }
        for output in includes::unused_outputs(&outputs, build, metadata) {
            let KnownOutput { manifest, group, name, .. } = output;
            let message = format!(
                "no code includes `{name}`, an output of the group `{group}`, so it is not checked"
            );
            let help = format!("use {}", output.how_to_include(spell));
            self.warn(manifest, (manifest, 1), message, help);
        }
    }

    /// Reports why compiler messages about generated code have lost their origins, unless a finding
    /// says so already.
    fn tracing_gaps(&mut self, messages: MessageTracer) {
        messages.failures.into_iter().for_each(|failure| self.add_failure(failure));
        for (manifest, path) in messages.differing_files {
            let is_reported = |finding: &Finding| matches!(finding, Finding::Stale { file, .. } if is_same_file(&file.path, &path));
            if !self.findings.iter().any(is_reported) {
                let message = format!("`{}` is not what the inputs give here", spell(&path));
                let help = "only its unchanged lines are traced".to_owned();
                self.warn(&manifest, (&path, 1), message, help);
            }
        }
    }

    fn warn(
        &mut self,
        manifest: &Path,
        (file, line): (&Path, usize),
        message: String,
        help: String,
    ) {
        let (manifest, file) = (manifest.to_owned(), file.to_owned());
        self.findings.push(Finding::Warning { manifest, file, line, message, help });
    }

    /// Adds the errors of `failure` as warnings, since Cargo alone decides whether the check fails.
    fn add_failure(&mut self, failure: Failure) {
        let Failure::Manifest { manifest, error } = failure else {
            return self.findings.push(Finding::Untraced(failure));
        };
        for error in error.diagnostics().iter().filter(|diagnostic| diagnostic.is_error()) {
            self.add_diagnostic(&manifest, error.clone().into_warning());
        }
    }

    fn add_diagnostic(&mut self, manifest: &Path, diagnostic: Diagnostic) {
        let is_known = |finding: &Finding| {
            matches!(finding, Finding::Diagnostic { manifest: other, diagnostic: known }
                if *known == diagnostic && is_same_file(other, manifest))
        };
        if !self.findings.iter().any(is_known) {
            self.findings.push(Finding::Diagnostic { manifest: manifest.to_owned(), diagnostic });
        }
    }
}
