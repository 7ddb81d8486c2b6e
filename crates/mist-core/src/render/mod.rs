//! Renders one group: loads its templates and data, and produces its texts and their output paths.

mod checked_top_level;
mod data;
mod dotted_names;
mod parallel;

pub use data::CallerValues;
pub(crate) use data::SharedData;
#[cfg(feature = "tool")]
pub(crate) use {checked_top_level::top_level_templates, data::FEATURES_KEY};

use crate::language::{self, Language};
use crate::manifest::GroupSettings;
use dotted_names::warn_of_dotted_names;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::language::{EachLoop, RenderContext, RenderJob, RenderMode, Sink};
use mist_base::limits::{Limit, ThreadBudget};
use mist_base::span::Located;
use mist_base::timings::{self, Timer, WorkKind};
use mist_base::value::{DataPath, Iteration, Value};

/// The texts that a group's templates have rendered, before postprocessing.
pub(crate) struct RenderedGroup {
    /// The rendered texts, one for each output.
    pub sinks: Vec<Sink>,
    /// The output path of each text, with the span of the template that rendered the paths. It is
    /// `None` if the group has no such template.
    pub paths: Option<Located<Vec<String>>>,
    /// The output path that the language suggests, which is used if there are no `paths`.
    pub default_path: Option<Located<String>>,
    /// The warnings about undefined names in the template for the output paths.
    pub undefined_in_paths: Vec<Problem>,
}

/// Returns the language that the group's `language` key names, or else detects it from the
/// templates.
pub(crate) fn group_language(
    group: &GroupSettings,
    context: &mut RenderContext,
) -> Result<&'static Language> {
    group.language.map_or_else(|| Language::detect(&group.templates, context), Ok)
}

/// Renders a group. `language` is a `Result` so that the data is loaded, and its errors reported,
/// even if the language is unknown.
pub(crate) fn render(
    group: &GroupSettings,
    language: Result<&Language>,
    shared_data: &SharedData,
    view: RenderMode,
    threads: &ThreadBudget,
    context: &mut RenderContext,
) -> Result<RenderedGroup> {
    let result = render_unclassified(group, language.clone(), shared_data, view, threads, context);
    if let Ok(Language { name, .. }) = language {
        let mut problems = context.session.problems.all().iter().chain(result.as_ref().err());
        let has_undefined =
            problems.any(|problem| problem.kind() == Some(DiagnosticKind::Undefined));
        let top_level = shared_data.top_level_entries();
        warn_of_dotted_names(group, name, top_level, has_undefined, &mut context.session);
    }
    context.set_default_kind(DiagnosticKind::Template);
    result.map_err(|problem| problem.or_kind(DiagnosticKind::Template))
}

/// Does the work of [`render`], which then gives a diagnostic kind to the errors that lack one.
fn render_unclassified(
    group: &GroupSettings,
    language: Result<&Language>,
    shared_data: &SharedData,
    view: RenderMode,
    threads: &ThreadBudget,
    context: &mut RenderContext,
) -> Result<RenderedGroup> {
    let loaded = language.clone().and_then(|language| {
        let _timer =
            timings::start(WorkKind::Template, || group.templates.label()).map(Timer::uncounted);
        language.load(&group.templates, context)
    });
    context.set_default_kind(DiagnosticKind::Template);
    // The data is read even when the templates fail, to show its errors and record its files.
    let mut data = shared_data.load_checked_data(group, context);
    context.set_default_kind(DiagnosticKind::Data);
    let program = loaded?;
    let language = language?;
    language.check_view(view)?;
    context.stop_on_error()?;
    shared_data.evaluate_lets(group, program.undefined_policy(), &mut data, context)?;
    let list = group.each.as_ref().map(|name| resolve_each(name, &data, context)).transpose()?;
    let iterations = list.as_ref().map_or(Vec::new(), |list| Iteration::all(list, &data));
    let each = list.map(|list| EachLoop { path: list, iterations: &iterations, first_index: 0 });
    let job = RenderJob { data: &data, each: each.as_ref(), view };
    let mut paths = None;
    let mut undefined_in_paths = Vec::new();
    if let Some(template) =
        group.output.as_ref().or(program.path_template()).filter(|_| group.into.is_none())
    {
        let earlier_problems = context.session.problems.all().len();
        let _timer = timings::start(WorkKind::Template, || {
            format!("`output` of the group `{}`", group.name().value)
        });
        let sinks = language::render_paths(&*program, template, &job, context)?;
        for problem in &context.session.problems.all()[earlier_problems..] {
            if problem.kind() == Some(DiagnosticKind::Undefined) {
                undefined_in_paths.push(problem.clone());
            }
        }
        let value: Vec<_> = sinks.into_iter().map(|sink| sink.finish().0).collect();
        paths = Some(Located { value, span: template.whole_span() });
    }
    let sinks = match parallel::render(language, &group.templates, &job, threads, context) {
        Some(sinks) => sinks,
        None => {
            let _timer = timings::start(WorkKind::Template, || group.templates.label());
            program.render(&job, context)?
        }
    };
    context.stop_on_error()?;
    Ok(RenderedGroup { sinks, paths, default_path: program.default_output(), undefined_in_paths })
}

/// Resolves a group's `each` key to a list in the data, and checks the limit on output files.
fn resolve_each(name: &Located<String>, data: &Value, context: &RenderContext) -> Result<DataPath> {
    let list = DataPath::new(&name.value);
    if !list.is_defined(data, 0) {
        let problem = Problem::new(format!("the data has no list `{}`", name.value), name.span)
            .or_kind(DiagnosticKind::Undefined);
        return Err(match list.closest_match(data, &[]) {
            Some(similar) => problem.did_you_mean(&name.value, &similar),
            None => problem.suggest(&name.value, &data.keys()),
        });
    }
    let elements = list.elements(data, 0);
    if elements.len() > context.limits().get(Limit::OutputFiles) {
        let what = format!("`{}` has {} elements, each an output file", name.value, elements.len());
        return Err(context.limits().exceeded(Limit::OutputFiles, &what, name.span));
    }
    Ok(list)
}
