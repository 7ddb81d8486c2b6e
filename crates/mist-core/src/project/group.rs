//! Evaluates one group, from the read-only context that all groups share to a result of its own.

use super::declared_inputs::DeclaredInputs;
use super::evaluation::Group;
use super::load::Project;
use super::options::{Caller, SkipReason};
use crate::cargo::{Features, config, env};
use crate::fetch::{FetchedDirectories, OtherManifests};
use crate::manifest::{DeclaredGroup, GroupSettings, Manifest};
use crate::postprocess::region::Region;
use crate::postprocess::{self, Destination};
use crate::record::{BuildRecord, RecordError, RecordMode};
use crate::render::{RenderedGroup, SharedData, group_language, render};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::filter::FilterRegistry;
use mist_base::input::{Environment, GeneratedRegion, Session, absolute, real_path};
use mist_base::language::{RenderContext, RenderMode, Tracing};
use mist_base::limits::{Limits, ThreadBudget};
use std::sync::Arc;

/// The state that all groups of one evaluation share. No group changes what another sees in it, so
/// groups can run in parallel.
pub(crate) struct GroupContext<'a> {
    pub project: &'a Project,
    pub manifest: &'a Manifest,
    pub features: Features,
    pub data: SharedData<'a>,
    pub threads: ThreadBudget,
    /// The project's filters and functions, with the manifest's acronyms.
    filters: FilterRegistry,
    /// Why the record of a build, which the project is to replay, cannot be used.
    record_error: Option<RecordError>,
    /// Checks whether the downloaded directories match the manifest and its lockfile.
    fetched: FetchedDirectories,
    other_manifests: OtherManifests,
    /// Each group starts from a copy of this session, which has the limits, the environment and
    /// the manifest's text for diagnostics to point at.
    session: Session,
}

impl<'a> GroupContext<'a> {
    /// Resolves the Cargo features and the environment variables for an evaluation, and records the
    /// files that this reads in `session`.
    pub(crate) fn new(
        project: &'a Project,
        manifest: &'a Manifest,
        session: &mut Session,
    ) -> Result<GroupContext<'a>> {
        let options = &project.options;
        let package = project.package();
        let features = Features::new(package, &options.selection.features)?;
        session.environment = Limits::default()
            .with_large_stack(|| environment(project, manifest, &features, session))?;
        session.vfs.generated_regions = Arc::new(generated_regions(project, manifest));
        session.limits = manifest.limits;
        let mut data =
            SharedData::new(manifest, package, &features, &options.values, options.data_caches());
        let mut record_error = None;
        match project.load_record(manifest, session) {
            Some(Ok(record)) => data.record = Some(record),
            Some(Err(error)) => record_error = Some(error),
            None => {}
        }
        // A custom filter from `build.rs` may depend on the order of its calls, so it gets one
        // thread.
        let depends_on_order = options.filters.has_custom()
            || data.record.as_ref().is_some_and(BuildRecord::depends_on_order);
        let threads = if depends_on_order { 1 } else { options.execution.thread_count() };
        let root = package.map(|package| package.root.as_path());
        Ok(GroupContext {
            project,
            manifest,
            features,
            data,
            threads: ThreadBudget::new(threads),
            filters: options.filters.clone().with_acronyms(&manifest.acronyms),
            record_error,
            fetched: FetchedDirectories::new(&manifest.fetches, project.manifest_path(), root),
            other_manifests: OtherManifests::new(project.manifest_path(), root),
            session: fork_session(session),
        })
    }

    /// Creates the context in which a template language loads and renders one group.
    pub(crate) fn language_context(&self, tracing: Tracing) -> RenderContext<'_> {
        RenderContext::new(fork_session(&self.session), &self.filters, tracing)
    }

    /// Returns the filters and functions for one evaluation of `group`, to put in its context.
    /// Those of a `build-only` group record their calls, or replay them.
    pub(crate) fn filters_for(&self, group: &GroupSettings) -> FilterRegistry {
        let options = &self.project.options;
        let name = &group.name().value;
        let filters = match (&options.record, &self.data.record) {
            (RecordMode::Record(recorder), _) if group.build_only => {
                recorder.start_group(name, &group.env, &options.filters)
            }
            (_, Some(record)) if group.build_only => record.filters(name),
            _ => options.filters.clone(),
        };
        filters.with_acronyms(&self.manifest.acronyms)
    }

    /// Returns why `group` is skipped, as far as that is known without reading its templates.
    pub(crate) fn skip_reason(&self, group: &GroupSettings) -> Option<SkipReason> {
        let options = &self.project.options;
        let needs_record = group.build_only && options.selection.caller == Caller::Tool;
        options.skip_reason(group, self.manifest, &self.features).or_else(|| {
            self.record_error.clone().filter(|_| needs_record).map(SkipReason::NoRecord)
        })
    }
}

/// Returns a fresh session with a copy of the source map of `session`, so that its spans still
/// resolve.
fn fork_session(session: &Session) -> Session {
    let mut copy = session.fork();
    copy.vfs.source_map = session.vfs.source_map.clone();
    copy
}

/// Returns the environment variables that Cargo would set for a build script. There are none if
/// this process is a build script, or if the manifest uses no variables.
fn environment(
    project: &Project,
    manifest: &Manifest,
    features: &Features,
    session: &mut Session,
) -> Result<Environment> {
    let options = project.load_options();
    let is_needed = options.building_package.is_none() && manifest.uses_environment();
    let Some(package) = project.package().filter(|_| is_needed) else {
        return Ok(Environment::default());
    };
    let mut variables = env::variables(package, features, session)?;
    if options.apply_cargo_config {
        variables.append(&mut config::variables(&package.root, session)?);
    }
    Ok(Environment::simulating_build(variables))
}

/// Lists the regions that the manifest's groups fill with `into`, whether they are selected or not.
fn generated_regions(project: &Project, manifest: &Manifest) -> Vec<GeneratedRegion> {
    let region = |group: &DeclaredGroup| {
        let into = group.settings.as_ref().ok()?.into.as_ref()?;
        let file = real_path(&project.manifest_dir().join(&into.value));
        Some(GeneratedRegion { file, name: group.name.clone() })
    };
    manifest.groups.iter().filter_map(region).collect()
}

/// Evaluates one group. Its errors are part of the result, and a group with an error has no
/// outputs.
pub(super) fn evaluate(declared: &DeclaredGroup, shared: &GroupContext) -> Group {
    let filters;
    let mut context = shared.language_context(shared.project.options.tracing);
    let mut result = Group::default();
    result.generated.name.clone_from(&declared.name);
    match &declared.settings {
        Err(problems) => {
            context.session.problems.extend(problems.clone());
            context.set_default_kind(DiagnosticKind::Manifest);
        }
        Ok(group) => {
            // A group that is skipped must not start a record.
            if shared.skip_reason(group).is_none() {
                filters = shared.filters_for(group);
                context.filters = &filters;
            }
            if let Err(problem) = generate(group, shared, &mut result, &mut context) {
                context.report(problem);
            }
            if result.skip.is_none() {
                check_downloads_read(shared, &mut context.session);
                shared.other_manifests.check(&mut context.session);
            }
        }
    }
    result.generated.is_skipped = result.skip.is_some();
    if context.session.problems.has_error() {
        result.generated.outputs.clear();
    }
    #[cfg(feature = "tool")]
    if context.tracing == Tracing::Values {
        result.recorded.recording = std::mem::take(&mut context.recording);
        result.recorded.source_map = context.vfs().source_map.clone();
    }
    result.inputs = context.vfs().take_inputs();
    result.diagnostics = context.session.take_diagnostics(DiagnosticKind::Output);
    result
}

/// Decides whether the group is skipped, and otherwise renders and postprocesses it.
fn generate(
    group: &GroupSettings,
    shared: &GroupContext,
    result: &mut Group,
    context: &mut RenderContext,
) -> Result<()> {
    let project = shared.project;
    let options = &project.options;
    let name = &group.name().value;
    result.generated.out_dir =
        group.out_dir.as_ref().map(|path| absolute(&project.manifest_dir().join(&path.value)));
    shared.features.check(&group.required_features)?;
    result.skip = shared.skip_reason(group);
    match &result.skip {
        Some(SkipReason::Features(missing)) if options.selection.is_partial() => {
            return Err(missing_features_error(group, missing));
        }
        Some(SkipReason::Features(_)) => return Ok(()),
        // Return before any template is read: a build script must not rerun for a group that it
        // skips.
        Some(_) if options.selection.caller == Caller::Builder => return Ok(()),
        Some(_) => {}
        None if check_declared_downloads(group, shared, &mut context.session) => {}
        None => {
            result.skip = (!context.session.problems.has_error()).then_some(SkipReason::Unfetched);
            return Ok(());
        }
    }
    let language = group_language(group, context);
    result.language = language.as_ref().ok().map(|language| language.name);
    let is_code = language.as_ref().is_ok_and(|language| language.runs_user_code);
    if is_code && options.programs.skip_code_templates {
        result.skip.get_or_insert(SkipReason::Code);
    }
    if result.skip.is_some() {
        return Ok(());
    }
    if let Some(into) = &group.into {
        let encoding = group.templates.encoding;
        match Region::find(into, name, encoding, project.manifest_path(), &mut context.session) {
            Ok(region) => result.generated.region = Some(region),
            Err(problem) => context.report(problem.or_kind(DiagnosticKind::Output)),
        }
    }
    let rendered =
        render(group, language, &shared.data, RenderMode::Text, &shared.threads, context)?;
    postprocess(group, rendered, shared, result, context)
}

/// Builds the error for a group that was asked for by name, but lacks the features `missing`.
pub(super) fn missing_features_error(group: &GroupSettings, missing: &[String]) -> Problem {
    let (name, list) = (&group.name().value, missing.join(","));
    let message = format!("the group `{name}` requires features that are not enabled: {list}");
    Problem::new(message, group.required_features[0].span)
        .help(format!("add `--features {list}`"))
        .or_kind(DiagnosticKind::Manifest)
}

/// Turns the rendered texts into the group's outputs: names, headers, formatting and line endings.
fn postprocess(
    group: &GroupSettings,
    rendered: RenderedGroup,
    shared: &GroupContext,
    result: &mut Group,
    context: &mut RenderContext,
) -> Result<()> {
    let programs = shared.project.options.programs;
    let generated = &mut result.generated;
    let header = shared.manifest.header.as_ref();
    let names_span = postprocess::make_outputs(group, header, rendered, generated, context)?;
    let destination = destination(group, shared);
    let session = &mut context.session;
    #[cfg(feature = "phf")]
    postprocess::check_phf_versions(&generated.outputs, &destination, session)?;
    if let Some(key) = group.rustfmt.filter(|_| !programs.skip_formatting) {
        let allow_missing = programs.allow_missing_rustfmt;
        let others = &mut result.other_packages;
        postprocess::run_rustfmt(generated, &destination, allow_missing, key, others, session)?;
    }
    if let Some(program) = group.formatter.as_ref().filter(|_| !programs.skip_formatting) {
        postprocess::run_formatter(program, &mut generated.outputs, &shared.threads, session)?;
    }
    postprocess::convert_line_endings(group, generated, names_span, context)
}

/// Works out which directory the outputs of `group` go to, in the manifest and in this run.
fn destination<'a>(group: &GroupSettings, shared: &GroupContext<'a>) -> Destination<'a> {
    let project = shared.project;
    let manifest_dir = project.manifest_dir();
    let group_out_dir = group.out_dir.as_ref().map(|path| &path.value);
    let (declared_dir, override_dir) = match group.into {
        // The name of a region's output is its file's path relative to the manifest's directory.
        Some(_) => (Some(manifest_dir.to_owned()), None),
        None => (
            group_out_dir.or(shared.manifest.out_dir.as_ref()).map(|path| manifest_dir.join(path)),
            project.options.selection.out_dir.as_deref().filter(|_| group_out_dir.is_none()),
        ),
    };
    let actual_dir = override_dir.map(absolute).or(declared_dir.clone());
    Destination { package: project.package(), manifest_dir, declared_dir, actual_dir }
}

/// Reports each download that is not ready and that `group` reads according to the manifest.
/// Returns whether all of them are ready.
pub(super) fn check_declared_downloads(
    group: &GroupSettings,
    shared: &GroupContext,
    session: &mut Session,
) -> bool {
    if shared.manifest.fetches.is_empty() {
        return true;
    }
    let inputs = DeclaredInputs::of(group, shared.manifest);
    let mut is_ready = true;
    for (index, fetch) in shared.manifest.fetches.iter().enumerate() {
        if !inputs.reads_from(&fetch.request.directory, shared.project.manifest_dir()) {
            continue;
        }
        let Some(not_ready) = shared.fetched.not_ready(index, session) else { continue };
        is_ready = false;
        if not_ready.is_absent && shared.project.options.selection.skip_unfetched {
            let name = &group.name().value;
            let message = format!("the group `{name}` is skipped: {}", not_ready.problem.message());
            session.warn(not_ready.problem.with_message(message));
        } else {
            session.report(not_ready.problem);
        }
    }
    is_ready
}

/// Reports each download that is not ready and that the group has actually read from. A template
/// can include a downloaded file without the manifest saying so.
fn check_downloads_read(shared: &GroupContext, session: &mut Session) {
    for (index, fetch) in shared.manifest.fetches.iter().enumerate() {
        if !session.vfs.has_accessed_directory(fetch.request.directory.as_ref()) {
            continue;
        }
        let Some(not_ready) = shared.fetched.not_ready(index, session) else { continue };
        let message = not_ready.problem.message();
        if !session.problems.all().iter().any(|known| known.message() == message) {
            session.report(not_ready.problem);
        }
    }
}
