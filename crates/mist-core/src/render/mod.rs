//! From a group's settings to its texts and their paths.

mod data;
mod parallel;

pub use data::CallerValues;
pub(crate) use data::SharedData;

use crate::language::{self, Language};
use crate::manifest::GroupSettings;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::language::{Context, Each, RenderJob, Sink, View};
use mist_base::limits::{Limit, Threads};
use mist_base::span::Located;
use mist_base::value::{DataPath, Iteration, Value};

pub(crate) struct Texts {
    pub sinks: Vec<Sink>,
    /// A path for each text and the place of their template, if the group has one.
    pub paths: Option<Located<Vec<String>>>,
    /// The path of every text, if there are no `paths`.
    pub default_path: Option<Located<String>>,
    /// The warnings of names in the paths' template that the data lacks.
    pub undefined_in_paths: Vec<Problem>,
}

pub(crate) fn language_of(
    group: &GroupSettings,
    context: &mut Context,
) -> Result<&'static Language> {
    group.language.map_or_else(|| Language::detect(&group.templates, context), Ok)
}

/// An error in finding the language is reported with those of the data.
pub(crate) fn render(
    group: &GroupSettings,
    language: Result<&Language>,
    shared: &SharedData,
    view: View,
    threads: &Threads,
    context: &mut Context,
) -> Result<Texts> {
    let outcome = render_unclassified(group, language, shared, view, threads, context);
    context.classify(DiagnosticKind::Template);
    outcome.map_err(|problem| problem.or_kind(DiagnosticKind::Template))
}

fn render_unclassified(
    group: &GroupSettings,
    language: Result<&Language>,
    shared: &SharedData,
    view: View,
    threads: &Threads,
    context: &mut Context,
) -> Result<Texts> {
    let loaded = language.clone().and_then(|language| language.load(&group.templates, context));
    context.classify(DiagnosticKind::Template);
    // The data is read even when the templates fail, to show its errors and record its files.
    let mut data = shared.gather(group, &mut context.session);
    context.classify(DiagnosticKind::Data);
    let program = loaded?;
    let language = language?;
    language.check_view(view)?;
    context.stop_on_error()?;
    shared.evaluate_lets(group, program.undefined_policy(), &mut data, context)?;
    let list = group.each.as_ref().map(|name| list(name, &data, context)).transpose()?;
    let turns = list.as_ref().map_or(Vec::new(), |list| Iteration::all(list, &data));
    let each = list.map(|list| Each { list, iterations: &turns, first: 0 });
    let job = RenderJob { data: &data, each: each.as_ref(), view };
    let mut paths = None;
    let mut undefined_in_paths = Vec::new();
    if let Some(template) =
        group.output.as_ref().or(program.path_template()).filter(|_| group.into.is_none())
    {
        let known = context.session.problems.all().len();
        let sinks = language::render_paths(&*program, template, &job, context)?;
        for problem in &context.session.problems.all()[known..] {
            if problem.kind() == Some(DiagnosticKind::Undefined) {
                undefined_in_paths.push(problem.clone());
            }
        }
        let value: Vec<_> = sinks.into_iter().map(|sink| sink.finish().0).collect();

        paths = Some(Located { value, span: template.whole_span() });
    }
    let sinks = match parallel::render(language, &group.templates, &job, threads, context) {
        Some(sinks) => sinks,
        None => program.render(&job, context)?,
    };
    context.stop_on_error()?;
    Ok(Texts { sinks, paths, default_path: program.default_output(), undefined_in_paths })
}

/// What `each` names.
fn list(name: &Located<String>, data: &Value, context: &Context) -> Result<DataPath> {
    let list = DataPath::new(&name.value);
    if !list.is_defined(data, 0) {
        let problem = Problem::new(format!("the data has no list `{}`", name.value), name.span)
            .or_kind(DiagnosticKind::Undefined);
        return Err(match list.nearest(data, &[]) {
            Some(near) => problem.did_you_mean(&name.value, &near),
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
