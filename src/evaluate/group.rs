//! One group's evaluation: a function from what all groups share to a result of its own.

use super::finish::Finisher;
use super::render::{Common, language_of, render};
use super::{Group, Settings};
use crate::diagnostic::{DiagnosticKind, Result};
use crate::language::Context;
use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::source::Sources;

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
    let language = language_of(group, context);
    result.language = language.as_ref().ok().map(|language| language.name);
    if group.build_only && !shared.settings.is_build {
        result.is_skipped = true;
        return Ok(());
    }
    let texts = render(group, language, &shared.common, context)?;
    shared.finisher.finish(group, texts, result, context)
}
