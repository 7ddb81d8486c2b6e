//! One group's evaluation: a function from what all groups share to a result of its own.

use super::finish::Finisher;
use super::render::{Common, language_of, render};
use super::{Caller, Group, Region, Settings};
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::language::Context;
use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::source::{Sources, absolute};

pub(crate) struct Shared<'a> {
    pub settings: &'a Settings,
    /// It has read the manifest, into which spans point.
    pub sources: &'a Sources,
    pub common: Common<'a>,
    pub finisher: Finisher<'a>,
}

pub(crate) fn evaluate(declared: &DeclaredGroup, shared: &Shared) -> Group {
    let mut sources = shared.sources.fresh();
    sources.files = shared.sources.files.clone();
    let mut context =
        Context { sources, filters: &shared.settings.filters, trace: shared.settings.trace };
    let mut result = Group { name: declared.name.clone(), ..Group::default() };
    match &declared.settings {
        Err(problems) => {
            context.sources.problems.clone_from(problems);
            context.classify(DiagnosticKind::Manifest);
        }
        Ok(group) => {
            if let Err(problem) = make_outputs(group, shared, &mut result, &mut context) {
                context.sources.problems.push(problem);
            }
        }
    }
    if !result.outputs.is_empty() && context.sources.problems.iter().any(Problem::is_error) {
        result.outputs.clear();
    }
    result.inputs = context.sources.take_inputs();
    result.diagnostics = context.sources.take_diagnostics(DiagnosticKind::Output);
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
            &mut context.sources,
        ) {
            Ok(region) => result.region = Some(region),
            Err(problem) => context.sources.problems.push(problem.or_kind(DiagnosticKind::Output)),
        }
    }
    let texts = render(group, language, &shared.common, context)?;
    shared.finisher.finish(group, texts, result, context)
}
