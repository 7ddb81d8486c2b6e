//! Loads the data of a group or of the top level without rendering it, for the commands that answer
//! questions about the data.

use super::group::{GroupContext, check_declared_downloads, missing_features_error};
use super::load::Project;
use super::options::SkipReason;
use crate::manifest::{DeclaredGroup, GroupSettings};
use crate::render::top_level_templates;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Error, Problem, Result, error_from};
use mist_base::input::Session;
use mist_base::language::{RenderContext, Tracing};
use mist_base::limits::with_cancel;
use mist_base::value::Value;

/// The answer to a question about a project's data.
pub struct Inspection {
    pub text: String,
    pub warnings: Vec<Diagnostic>,
}

/// Gives access to the data of a project, and collects the diagnostics of loading it.
pub(super) struct Inspector<'a> {
    pub shared: &'a GroupContext<'a>,
    /// A group with no keys of its own, whose data is therefore that of the top level.
    pub top_level: &'a GroupSettings,
    /// The groups that the project's options select.
    pub selected: &'a [&'a DeclaredGroup],
    /// The session of the manifest, for the problems that belong to no group's data.
    pub session: &'a mut Session,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl Project {
    /// Runs `work`, on a stack that is large enough for deeply nested data. `work` returns the text
    /// of the answer, or `None` if an error has been reported.
    pub(super) fn inspect(
        &self,
        work: impl FnOnce(&mut Inspector) -> Option<String> + Send,
    ) -> std::result::Result<Inspection, Error> {
        let mut session = self.session();
        let mut of_data = Vec::new();
        let text = self.run_inspector(work, &mut session, &mut of_data).unwrap_or_else(|problem| {
            session.report(problem);
            None
        });
        let diagnostics = [session.take_diagnostics(DiagnosticKind::Manifest), of_data].concat();
        match text {
            Some(text) => Ok(Inspection { text, warnings: diagnostics }),
            None => Err(error_from(diagnostics)),
        }
    }

    fn run_inspector(
        &self,
        work: impl FnOnce(&mut Inspector) -> Option<String> + Send,
        session: &mut Session,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Option<String>> {
        let Some(manifest) = self.manifest().filter(|_| !session.problems.has_error()) else {
            return Ok(None);
        };
        let selected = &self.selected_groups(manifest)?;
        let top_level = &GroupSettings::new(top_level_templates(manifest));
        with_cancel(&self.options.execution.cancel, || {
            manifest.limits.with_large_stack(|| {
                let shared = &GroupContext::new(self, manifest, session)?;
                Ok(work(&mut Inspector { shared, top_level, selected, session, diagnostics }))
            })
        })
    }
}

impl<'a> Inspector<'a> {
    /// Returns the settings of `group`, or reports the errors in them.
    pub(super) fn settings(&mut self, group: &'a DeclaredGroup) -> Option<&'a GroupSettings> {
        let problems = &mut self.session.problems;
        group.settings.as_ref().map_err(|errors| problems.extend(errors.clone())).ok()
    }

    /// Returns the reason why the data of `group` cannot be loaded in this run, if there is one.
    pub(super) fn unavailable(&self, group: &GroupSettings) -> Option<Problem> {
        let name = group.name();
        let because = |reason: &str| {
            Problem::new(format!("the group `{}` {reason}", name.value), name.span)
                .or_kind(DiagnosticKind::Manifest)
        };
        Some(match self.shared.skip_reason(group)? {
            SkipReason::Features(missing) => missing_features_error(group, &missing),
            SkipReason::NoRecord(error) => because(&error.to_string()).help(error.help()),
            SkipReason::BuildOnly => because("is build-only, and no build records it")
                .help("a build script skips a group that has an `out-dir` or an `into`"),
            _ => because("is skipped"),
        })
    }

    /// Calls `work` with the data of `group` after its schemas, and a context that has the group's
    /// filters. Returns `None` if there was an error.
    pub(super) fn with_data<T>(
        &mut self,
        group: &GroupSettings,
        work: impl FnOnce(Value, &mut RenderContext) -> Result<T>,
    ) -> Option<T> {
        if let Some(problem) = self.unavailable(group) {
            self.session.report(problem);
            return None;
        }
        let filters = self.shared.filters_for(group);
        let mut context = self.shared.language_context(Tracing::Off);
        context.filters = &filters;
        let result = load_data(group, self.shared, &mut context)
            .and_then(|data| work(data, &mut context))
            .map_err(|problem| context.report(problem));
        let has_error = context.session.problems.has_error();
        for diagnostic in context.session.take_diagnostics(DiagnosticKind::Template) {
            // Each group repeats the warnings of the top-level data.
            if !self.diagnostics.contains(&diagnostic) {
                self.diagnostics.push(diagnostic);
            }
        }
        result.ok().filter(|_| !has_error)
    }
}

fn load_data(
    group: &GroupSettings,
    shared: &GroupContext,
    context: &mut RenderContext,
) -> Result<Value> {
    check_declared_downloads(group, shared, &mut context.session);
    context.stop_on_error()?;
    let data = shared.data.load_checked_data(group, context);
    context.set_default_kind(DiagnosticKind::Data);
    context.stop_on_error()?;
    Ok(data)
}
