//! The Jinja template language, which also evaluates the expressions of a manifest's `let` and
//! `checks`.
//!
//! Each of these modules uses only those before it: `value`, `syntax`, `runtime`,
//! `mistakes`, `builtins`, `evaluate` and `mentions`.

// Some items serve only the language server. The build with the feature `tool` checks that nothing
// is unused.
#![cfg_attr(not(feature = "tool"), allow(dead_code, unused_imports, unused_variables))]

mod builtins;
mod data_size;
#[cfg(feature = "tool")]
pub mod editor;
mod evaluate;
#[cfg(feature = "tool")]
pub mod glossary;
mod let_cache;
mod let_entries;
mod loader;
#[cfg(feature = "tool")]
mod mentions;
mod mistakes;
mod record_checks;
mod runtime;
mod settings;
mod syntax;
mod value;
mod whole_string_pattern;

pub use let_cache::LetCache;
pub use let_entries::evaluate_let_entries;
#[cfg(feature = "tool")]
pub use mentions::{GroupCode, find_mentions, find_unknown_callables, used_filters};
pub use record_checks::{CheckOutcome, RecordChecker};
pub use whole_string_pattern::WholeStringPattern;

use data_size::MeasuredData;
use evaluate::{Environment, RunInput};
use loader::{Loader, MainTemplate, OUTPUT_PATH_TEMPLATE};
use mist_base::diagnostic::Result;
use mist_base::language::{Program, RenderContext, RenderJob, Sink, Templates, UndefinedPolicy};
use mist_base::span::{Located, Source};
use runtime::ValueRules;
use settings::JinjaSettings;
use syntax::SyntaxOptions;

/// A group's Jinja templates and settings, ready to render.
struct JinjaProgram {
    loader: Loader,
    main: MainTemplate,
    settings: JinjaSettings,
    prelude: Option<Source>,
}

/// Reads a group's Jinja settings, its prelude and its main template. Other templates are read when
/// a template names them.
pub fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let settings = JinjaSettings::read(templates)?;
    let loader = Loader::new(templates, context)?;
    let main = loader::find_main_template(templates, &loader, context)?;
    let prelude = loader::read_prelude(templates, &mut context.session)?;
    Ok(Box::new(JinjaProgram { loader, main, settings, prelude }))
}

/// Returns what an editor needs to know about a group: its markers, its filters and the directories
/// of its templates.
#[cfg(feature = "tool")]
pub fn vocabulary(
    templates: &Templates,
    context: &mut RenderContext,
) -> Result<mist_base::language::TemplateEnvironment> {
    let filters = evaluate::native_names(builtins::CallRole::Filter, context.filters);
    Ok(mist_base::language::TemplateEnvironment {
        markers: settings::read_markers(templates)?.into(),
        files: Vec::new(),
        filters: filters.into_iter().map(str::to_owned).collect(),
        directories: Loader::new(templates, context)?.directories().to_vec(),
    })
}

impl JinjaProgram {
    /// Renders the template `name` once for each output of `job`.
    fn render_template(
        &self,
        (name, source): (&str, &Source),
        syntax: &SyntaxOptions,
        rules: ValueRules,
        job: &RenderJob,
        context: &mut RenderContext,
    ) -> Result<Vec<Sink>> {
        let loader = self.loader.with_entry_template(name, source, syntax);
        let mut environment = Environment::new(loader, self.prelude.as_ref(), context)?;
        let whole_data = MeasuredData::new(job.data.clone());
        job.for_each_output(context, &mut |data, context| {
            let mut output = Default::default();
            let mut phf_tables = Vec::new();
            let outcome = environment.run(
                &RunInput { data, whole_data: whole_data.clone(), rules },
                context,
                &mut |evaluator| {
                    let template = evaluator.load_template(name)?;
                    output = evaluator.render(&template)?.into_parts();
                    phf_tables = evaluator.runtime.phf_tables.take();
                    Ok(())
                },
            );
            outcome.map_err(|problem| problem.or_span(source.span_at(0)))?;
            let (text, marks) = output;
            let mut sink = context.sink().with_contents(text, marks);
            sink.phf_tables = phf_tables;
            Ok(sink)
        })
    }
}

impl Program for JinjaProgram {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        let JinjaSettings { syntax, rules, .. } = &self.settings;
        self.render_template((&self.main.name, &self.main.source), syntax, *rules, job, context)
    }

    fn render_paths(
        &self,
        path: &Source,
        job: &RenderJob,
        context: &mut RenderContext,
    ) -> Option<Result<Vec<Sink>>> {
        let rules =
            ValueRules { undefined_policy: self.undefined_policy(), ..ValueRules::default() };
        Some(self.render_template(
            (OUTPUT_PATH_TEMPLATE, path),
            &self.settings.path_syntax,
            rules,
            job,
            context,
        ))
    }

    fn undefined_policy(&self) -> UndefinedPolicy {
        self.settings.path_undefined_policy
    }

    fn default_output(&self) -> Option<Located<String>> {
        self.main.output.clone()
    }
}
