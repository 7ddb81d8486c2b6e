//! One group's evaluation: a function from what all groups share to a result of its own.

use super::declared_inputs::DeclaredInputs;
use super::evaluation::Group;
use super::options::{Caller, Settings, Skip};
use crate::cargo::Features;
use crate::fetch::FetchedDirectories;
use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::postprocess::Finisher;
use crate::postprocess::region::Region;
use crate::render::{Common, language_of, render};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{Session, absolute};
use mist_base::language::{Context, Tracing};

pub(crate) struct Shared<'a> {
    pub settings: &'a Settings,
    /// The session that read the manifest. Each group copies its files, as errors may point there.
    pub session: &'a Session,
    pub common: Common<'a>,
    pub finisher: Finisher<'a>,
    pub features: &'a Features,
    pub fetched: FetchedDirectories<'a>,
}

pub(crate) fn evaluate(declared: &DeclaredGroup, shared: &Shared) -> Group {
    let mut session = shared.session.fresh();
    session.vfs.source_map = shared.session.vfs.source_map.clone();
    #[cfg(feature = "phf")]
    {
        session.phf = session.phf.for_next_group();
    }
    let mut context = Context::new(session, &shared.settings.filters, shared.settings.tracing);
    let mut result = Group { name: declared.name.clone(), ..Group::default() };
    match &declared.settings {
        Err(problems) => {
            context.session.problems.extend(problems.clone());
            context.classify(DiagnosticKind::Manifest);
        }
        Ok(group) => {
            if let Err(problem) = make_outputs(group, shared, &mut result, &mut context) {
                context.report(problem);
            }
            if result.skip.is_none() {
                check_folders_reached(shared, &mut context.session);
            }
        }
    }
    if !result.outputs.is_empty() && context.session.problems.has_error() {
        result.outputs.clear();
    }
    #[cfg(feature = "tool")]
    if context.tracing == Tracing::Values {
        result.recorded.recording = std::mem::take(&mut context.recording);
        result.recorded.files = context.vfs().source_map.clone();
    }
    result.inputs = context.vfs().take_inputs();
    result.diagnostics = context.session.take_diagnostics(DiagnosticKind::Output);
    result
}

fn make_outputs(
    group: &GroupSettings,
    shared: &Shared,
    result: &mut Group,
    context: &mut Context,
) -> Result<()> {
    let Finisher { settings, manifest, folder, .. } = shared.finisher;
    result.out_dir = group.out_dir.as_ref().map(|path| absolute(&folder.join(&path.value)));
    shared.features.check(&group.required_features)?;
    result.skip = settings.skips(group, manifest, shared.features);
    match &result.skip {
        Some(Skip::Features(missing)) if !settings.groups.is_empty() => {
            let list = missing.join(",");
            let message =
                format!("the group `{}` requires features that are off: {list}", result.name);
            let problem = Problem::new(message, group.required_features[0].span);
            return Err(problem
                .help(format!("add `--features {list}`"))
                .or_kind(DiagnosticKind::Manifest));
        }
        Some(Skip::Features(_)) => return Ok(()),
        // A build must not rerun for the templates of a group that it skips.
        Some(_) if settings.caller == Caller::Builder => return Ok(()),
        Some(_) => {}
        None if has_downloads(group, shared, &mut context.session) => {}
        None => {
            result.skip = (!context.session.problems.has_error()).then_some(Skip::Unfetched);
            return Ok(());
        }
    }
    let language = language_of(group, context);
    result.language = language.as_ref().ok().map(|language| language.name);
    if settings.skips_code && language.as_ref().is_ok_and(|language| language.is_code) {
        result.skip.get_or_insert(Skip::Code);
    }
    if result.skip.is_some() {
        return Ok(());
    }
    if let Some(into) = &group.into {
        let manifest = absolute(&settings.manifest);
        match Region::find(
            into,
            &result.name,
            group.templates.encoding,
            &manifest,
            &mut context.session,
        ) {
            Ok(region) => result.region = Some(region),
            Err(problem) => context.report(problem.or_kind(DiagnosticKind::Output)),
        }
    }
    let texts = render(group, language, &shared.common, context)?;
    shared.finisher.finish(group, texts, result, &shared.common.threads, context)
}

/// Whether the fetched folders that the manifest has `group` read are ready. It is told if not.
fn has_downloads(group: &GroupSettings, shared: &Shared, session: &mut Session) -> bool {
    let Finisher { settings, manifest, folder, .. } = shared.finisher;
    if shared.fetched.declared.is_empty() {
        return true;
    }
    let reads = DeclaredInputs::of(group, manifest);
    let mut is_ready = true;
    for (position, declared) in shared.fetched.declared.iter().enumerate() {
        if !reads.reach(&declared.request.directory, folder) {
            continue;
        }
        let Some(lack) = shared.fetched.not_ready(position, session) else { continue };
        is_ready = false;
        if lack.is_absent && settings.may_lack_downloads {
            let message = format!(
                "the group `{}` is passed over: {}",
                group.name().value,
                lack.problem.message()
            );
            session.warn(lack.problem.reworded(message));
        } else {
            session.report(lack.problem);
        }
    }
    is_ready
}

/// A template can include a file from a fetched folder without the manifest saying so.
fn check_folders_reached(shared: &Shared, session: &mut Session) {
    for (position, declared) in shared.fetched.declared.iter().enumerate() {
        if !session.vfs.has_looked_into(declared.request.directory.as_ref()) {
            continue;
        }
        let Some(lack) = shared.fetched.not_ready(position, session) else { continue };
        if !session.problems.all().iter().any(|known| known.message() == lack.problem.message()) {
            session.report(lack.problem);
        }
    }
}
