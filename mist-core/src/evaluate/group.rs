//! One group's evaluation: a function from what all groups share to a result of its own.

use super::finish::Finisher;
use super::render::{Common, language_of, render};
use super::{Caller, Group, Region, Settings};
use crate::diagnostic::{DiagnosticKind, Result};
use crate::language::{Context, Tracing};
use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::source::{Session, absolute};

pub(crate) struct Shared<'a> {
    pub settings: &'a Settings,
    /// The session that read the manifest. Each group copies its files, as errors may point there.
    pub session: &'a Session,
    pub common: Common<'a>,
    pub finisher: Finisher<'a>,
}

pub(crate) fn evaluate(declared: &DeclaredGroup, shared: &Shared) -> Group {
    let mut session = shared.session.fresh();
    session.sources.files = shared.session.sources.files.clone();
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
        }
    }
    if !result.outputs.is_empty() && context.session.problems.has_error() {
        result.outputs.clear();
    }
    if context.tracing == Tracing::Values {
        result.recorded.recording = std::mem::take(&mut context.recording);
        result.recorded.files = context.sources().files.clone();
    }
    result.inputs = context.sources().take_inputs();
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
    result.is_skipped = settings.skips(group, manifest);
    // A build must not rerun for the templates of a group that it skips.
    if result.is_skipped && settings.caller == Caller::Builder {
        return Ok(());
    }
    let language = language_of(group, context);
    result.language = language.as_ref().ok().map(|language| language.name);
    result.is_skipped |=
        settings.skips_code && language.as_ref().is_ok_and(|language| language.is_code);
    if result.is_skipped {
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
    shared.finisher.finish(group, texts, result, context)
}
