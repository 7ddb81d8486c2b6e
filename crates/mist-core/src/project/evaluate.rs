//! Evaluates a project's groups, or only those whose inputs have changed.

use super::evaluation::{Evaluation, Group};
use super::group::GroupContext;
use super::load::Project;
use super::options::Caller;
use super::{schedule, syntax_errors};
use crate::data::has_command;
use crate::manifest::{DeclaredGroup, Manifest};
use crate::postprocess::name::{fold_name, with_parents};
use crate::write::PackageId;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind, Problem, Result};
use mist_base::input::{InputsExt, Session, absolute, is_same_file};
use mist_base::language::Tracing;
use mist_base::limits::with_cancel;
use mist_base::span::Span;
use mist_base::value::Map;
use std::path::Path;

impl Project {
    /// Evaluates the selected groups in memory. The result holds any errors, and the inputs that
    /// were read.
    pub fn evaluate(&self) -> Evaluation {
        #[cfg(feature = "tool")]
        self.forget_changed_data();
        let evaluation = self.evaluate_reusing(Vec::new());
        #[cfg(feature = "tool")]
        if let Some(cache) = &self.options.caches.parsed {
            // A manifest that is briefly broken uses no data, which must not empty the cache.
            let has_run = evaluation.groups.iter().any(|group| group.language.is_some());
            if has_run && !self.options.selection.is_partial() {
                cache.forget_unused();
            }
        }
        evaluation
    }

    /// Evaluates only the groups that failed in `previous` or whose inputs have changed since. If
    /// the manifest may have changed too, [`reload`](Self::reload) it first.
    #[cfg(feature = "tool")]
    pub fn evaluate_again(&self, previous: Evaluation) -> Evaluation {
        // The inputs' fingerprints do not cover overlays, or data that came from the cache.
        let can_reuse =
            self.load_options().overlays.is_empty() && self.options.caches.parsed.is_none();
        if !can_reuse || previous.inputs.changed() {
            return self.evaluate();
        }
        self.forget_changed_data();
        let mut groups = previous.groups;
        groups.retain(|group| !group.failed() && !group.inputs.changed());
        let evaluation = self.evaluate_reusing(groups);
        // Cargo's configuration is read in each evaluation, and may have been saved meanwhile.
        if previous.inputs.changed() { self.evaluate() } else { evaluation }
    }

    /// Drops the cached data and command outputs whose files have changed.
    #[cfg(feature = "tool")]
    pub(crate) fn forget_changed_data(&self) {
        self.options.caches.commands.forget_changed();
        if let Some(cache) = &self.options.caches.parsed {
            cache.forget_changed();
        }
    }

    /// Evaluates the selected groups, apart from those in `reusable`, which are taken as they are.
    pub(super) fn evaluate_reusing(&self, reusable: Vec<Group>) -> Evaluation {
        let mut session = self.session();
        let mut evaluation = Evaluation { project: self.clone(), ..Evaluation::default() };
        evaluation.package = self.package().map(|package| PackageId {
            name: package.field("name").to_owned(),
            root: package.root.clone(),
        });
        if let Some(manifest) = self.manifest() {
            evaluation.out_dir =
                manifest.out_dir.as_ref().map(|path| absolute(&self.manifest_dir().join(path)));
            let result = with_cancel(&self.options.execution.cancel, || {
                self.evaluate_groups(manifest, reusable, &mut evaluation, &mut session)
            });
            if let Err(problem) = result {
                session.report(problem);
            }
        }
        evaluation.inputs = session.vfs.take_inputs();
        evaluation.diagnostics = session.take_diagnostics(DiagnosticKind::Manifest);
        evaluation.diagnostics.append(&mut find_collisions(&evaluation.groups));
        add_inputs_of_other_packages(&mut evaluation);
        syntax_errors::add_locations(&mut evaluation);
        evaluation
    }

    /// Evaluates the selected groups into `evaluation`, and records the declared inputs of the
    /// others.
    fn evaluate_groups(
        &self,
        manifest: &Manifest,
        reusable: Vec<Group>,
        evaluation: &mut Evaluation,
        session: &mut Session,
    ) -> Result<()> {
        let context = GroupContext::new(self, manifest, session)?;
        for group in manifest.groups.iter().filter_map(|group| group.settings.as_ref().ok()) {
            if !self.will_evaluate(group, manifest, &context.features) {
                evaluation.skipped_inputs.add(group, manifest, self.manifest_dir());
            }
        }
        let groups = self.selected_groups(manifest)?;
        manifest.limits.with_large_stack(|| {
            schedule::evaluate_all(&groups, reusable, &context, &mut evaluation.groups)?;
            if !manifest.schemas.is_empty()
                && self.can_read_top_level_data(&context, &evaluation.groups)
            {
                context.data.report_top_level(&context.language_context(Tracing::Off), session);
            }
            Ok(())
        })
    }

    /// Whether the top-level data is read for its schemas, given what became of the `groups`. It is
    /// if there is no group too, but a build script must not rerun for the data of groups that it
    /// skips.
    fn can_read_top_level_data(&self, context: &GroupContext, groups: &[Group]) -> bool {
        if self.options.programs.skip_commands && has_command(&context.manifest.data) {
            return false;
        }
        // A group that stopped before it had a language may be waiting for a download.
        let has_run = |group: &Group| group.language.is_some() && !group.is_skipped();
        let is_optional = self.options.selection.caller == Caller::Builder
            || !context.manifest.fetches.is_empty();
        groups.is_empty() || !is_optional || groups.iter().any(has_run)
    }

    /// The groups that the selection names, in the manifest's order.
    pub(crate) fn selected_groups<'m>(
        &self,
        manifest: &'m Manifest,
    ) -> Result<Vec<&'m DeclaredGroup>> {
        let selection = &self.options.selection;
        let names: Vec<&str> = manifest.groups.iter().map(|group| group.name.as_str()).collect();
        if let Some(name) = selection.groups.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(Problem::new(format!("there is no group `{name}`"), Span::NONE)
                .suggest(name, &names));
        }
        Ok(manifest.groups.iter().filter(|group| selection.includes(&group.name)).collect())
    }
}

/// Adds the files that other packages' rustfmt settings came from to the groups' inputs. A package
/// is left out if a group generates its Cargo.toml or rustfmt.toml: an output cannot be an input
/// too.
fn add_inputs_of_other_packages(evaluation: &mut Evaluation) {
    if evaluation.groups.iter().all(|group| group.other_packages.is_empty()) {
        return;
    }
    let chosen_out_dir = evaluation.project.options.selection.out_dir.as_deref();
    let default_out_dir = chosen_out_dir.or(evaluation.out_dir.as_deref());
    let mut generated_roots = Vec::new();
    for group in &evaluation.groups {
        let Some(out_dir) = group.out_dir().or(default_out_dir) else { continue };
        let names = group.outputs().iter().map(|output| output.name());
        let settings =
            names.filter(|name| name.ends_with("Cargo.toml") || name.ends_with("rustfmt.toml"));
        generated_roots.extend(settings.map(|name| out_dir.join(name).with_file_name("")));
    }
    let is_generated = |root: &Path| generated_roots.iter().any(|other| is_same_file(other, root));
    for group in &mut evaluation.groups {
        for package in std::mem::take(&mut group.other_packages) {
            if !is_generated(&package.root) {
                group.inputs.extend(&package.inputs);
            }
        }
    }
}

/// Reports the outputs that some file system takes for one file. Paths that differ in Unicode
/// normalisation are an error on macOS, where they collide, and a warning elsewhere.
fn find_collisions(groups: &[Group]) -> Vec<Diagnostic> {
    let help = "each output needs a path of its own, ignoring letter case";
    let errors = collisions_under(str::to_lowercase, help, groups);
    let mut outputs = groups.iter().flat_map(Group::outputs);
    if !errors.is_empty() || outputs.all(|output| output.name.is_ascii()) {
        return errors;
    }
    let help = "macOS takes paths that differ only in Unicode normalisation for the same";
    let errors = collisions_under(fold_name, help, groups);
    if cfg!(target_os = "macos") {
        return errors;
    }
    errors.into_iter().map(Diagnostic::into_warning).collect()
}

/// Returns an error for the first output of each group that collides with an earlier output: their
/// paths are equal after `fold`, or one is a file where the other needs a directory.
fn collisions_under(fold: fn(&str) -> String, help: &str, groups: &[Group]) -> Vec<Diagnostic> {
    // Maps each folded path to whether it is a directory, and the group and output that need
    // it.
    let mut taken: Map<(bool, &str, &str)> = Map::default();
    let mut errors = Vec::new();
    'groups: for group in
        groups.iter().map(|group| &group.generated).filter(|group| group.region.is_none())
    {
        let directory = group
            .out_dir
            .as_ref()
            .map_or(String::new(), |directory| format!("{}:", directory.display()));
        for output in &group.outputs {
            let folded_path = directory.replace('/', ":") + &fold(&output.name);
            for path in with_parents(&folded_path) {
                let is_directory = path.len() < folded_path.len();
                match taken.get(path) {
                    None => taken.set(path, Span::NONE, (is_directory, &group.name, &output.name)),
                    Some((true, ..)) if is_directory => {}
                    Some((_, other_group, other)) => {
                        let name = &output.name;
                        let message = format!(
                            "the output `{name}` collides with `{other}` of the group \
                             `{other_group}`"
                        );
                        errors.push(group.error(message).with_help(help));
                        continue 'groups;
                    }
                }
            }
        }
    }
    errors
}
