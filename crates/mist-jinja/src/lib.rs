//! Jinja: a template language, and the expressions of `let`.
//!
//! Each part uses only those before it: [`value`], [`syntax`], [`runtime`], [`builtins`] and
//! [`evaluate`].

// What only an editor needs is checked for use in the build with the feature `tool`.
#![cfg_attr(not(feature = "tool"), allow(dead_code, unused_imports, unused_variables))]

mod builtins;
mod computed;
#[cfg(feature = "tool")]
pub mod editor;
mod evaluate;
#[cfg(feature = "tool")]
pub mod glossary;
mod library;
mod main_template;
mod runtime;
mod settings;
mod size;
mod syntax;
mod value;

pub use computed::compute;

use evaluate::{Engine, Start};
use library::{Library, OUTPUT_PATH};
use main_template::Main;
use mist_base::diagnostic::Result;
use mist_base::language::{Context, Program, RenderJob, Sink, Templates, UndefinedPolicy};
use mist_base::span::{Located, Source};
use runtime::Rules;
use settings::Settings;
use size::Size;
use syntax::Layout;

struct Jinja {
    library: Library,
    main: Main,
    settings: Settings,
    prelude: Option<Source>,
}

pub fn load(templates: &Templates, context: &mut Context) -> Result<Box<dyn Program>> {
    let settings = Settings::read(templates)?;
    let library = Library::new(templates, context)?;
    let main = main_template::find(templates, &library, context)?;
    let prelude = library::prelude(templates, &mut context.session)?;
    Ok(Box::new(Jinja { library, main, settings, prelude }))
}

#[cfg(feature = "tool")]
pub fn vocabulary(
    templates: &Templates,
    context: &mut Context,
) -> Result<mist_base::language::Vocabulary> {
    let filters = evaluate::native_names(builtins::Role::Filter, context.filters);
    Ok(mist_base::language::Vocabulary {
        markers: settings::markers(templates)?.into(),
        files: Vec::new(),
        filters: filters.into_iter().map(str::to_owned).collect(),
        directories: Library::new(templates, context)?.folders().to_vec(),
    })
}

impl Jinja {
    fn render_template(
        &self,
        (name, source): (&str, &Source),
        layout: &Layout,
        rules: Rules,
        job: &RenderJob,
        context: &mut Context,
    ) -> Result<Vec<Sink>> {
        let library = self.library.starting_at(name, source, layout);
        let mut engine = Engine::new(library, self.prelude.as_ref(), context)?;
        let values = Size::of(job.data).held;
        job.for_each_output(context, &mut |data, context| {
            let mut parts = Default::default();
            let mut phf_tables = Vec::new();
            let outcome = engine.run(&Start { data, values, rules }, context, &mut |machine| {
                let template = machine.template(name)?;
                parts = machine.render(&template)?.into_parts();
                phf_tables = machine.run.phf_tables.take();
                Ok(())
            });
            outcome.map_err(|problem| problem.or_at(source.at(0)))?;
            let (text, marks) = parts;
            let mut sink = context.sink().filled(text, marks);
            sink.phf_tables = phf_tables;
            Ok(sink)
        })
    }
}

impl Program for Jinja {
    fn render(&self, job: &RenderJob, context: &mut Context) -> Result<Vec<Sink>> {
        let Settings { layout, rules, .. } = &self.settings;
        self.render_template((&self.main.name, &self.main.source), layout, *rules, job, context)
    }

    fn render_paths(
        &self,
        path: &Source,
        job: &RenderJob,
        context: &mut Context,
    ) -> Option<Result<Vec<Sink>>> {
        let rules = Rules { missing: self.undefined_policy(), ..Rules::default() };
        Some(self.render_template(
            (OUTPUT_PATH, path),
            &self.settings.path_layout,
            rules,
            job,
            context,
        ))
    }

    fn undefined_policy(&self) -> UndefinedPolicy {
        self.settings.own_missing
    }

    fn default_output(&self) -> Option<Located<String>> {
        self.main.output.clone()
    }
}
