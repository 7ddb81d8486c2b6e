//! Jinja, on the MiniJinja crate: a template language, and the expressions of `let`.
//!
//! A first run keeps no record of where values come from. Only for a diagnostic or a trace is
//! the work done again with [`notes`].

mod computed;
mod data;
mod engine;
mod explain;
mod filters;
mod guards;
mod help;
mod library;
mod main_template;
mod nesting;
mod notes;
mod scan;
mod session;
mod size;
mod stored;
mod trace;

pub(crate) use computed::compute;

use super::{Job, Missing, Program, Templates};
use crate::diagnostic::{DiagnosticKind, Located, Problem, Result, Source, Span};
use crate::language::{Context, Sink};
use engine::{Engine, Options};
use library::Library;
use main_template::Main;
use minijinja::syntax::SyntaxConfig;

/// No include can spell this name.
const OUTPUT_PATH: &str = "/output";

const DEFAULT_MARKERS: [&str; 6] = ["{%", "%}", "{{", "}}", "{#", "#}"];

struct Jinja {
    library: Library,
    main: Main,
    options: Options,
}

pub(crate) fn load(templates: &Templates, context: &mut Context) -> Result<Box<dyn Program>> {
    let options = Options { syntax: syntax(templates)?, missing: missing(templates)? };
    let library = Library::new(templates, options.syntax.clone(), context)?;
    let main = main_template::find(templates, &library, context)?;
    Ok(Box::new(Jinja { library, main, options }))
}

#[cfg(feature = "tool")]
pub(crate) fn vocabulary(
    templates: &Templates,
    context: &mut Context,
) -> Result<super::Vocabulary> {
    let markers = templates.markers(DEFAULT_MARKERS)?;
    Ok(super::Vocabulary {
        markers: markers.map_or(DEFAULT_MARKERS.map(str::to_owned), |markers| markers.value).into(),
        files: Vec::new(),
        folders: Library::new(templates, SyntaxConfig::default(), context)?.folders().to_vec(),
        filters: filters::names(context.filters).into_iter().map(str::to_owned).collect(),
    })
}

fn missing(templates: &Templates) -> Result<Missing> {
    let Some(field) = templates.key("undefined") else { return Ok(Missing::Error) };
    let choice = field.choice(&["error", "allow"]).map_err(|_| {
        Problem::new("`undefined` cannot be `warn` in Jinja", field.value.span)
            .or_kind(DiagnosticKind::Manifest)
            .help("set it to `error` or `allow`")
    })?;
    Ok([Missing::Error, Missing::Empty][choice])
}

fn syntax(templates: &Templates) -> Result<SyntaxConfig> {
    let mut builder = SyntaxConfig::builder();
    builder.keep_trailing_newline(true);
    builder.trim_blocks(templates.flag("trim-blocks")?.unwrap_or(true));
    builder.lstrip_blocks(templates.flag("lstrip-blocks")?.unwrap_or(true));
    let mut at = Span::NONE;
    if let Some(markers) = templates.markers(DEFAULT_MARKERS)? {
        at = markers.span;
        let [block, block_end, value, value_end, comment, comment_end] = markers.value;
        builder.block_delimiters(block, block_end);
        builder.variable_delimiters(value, value_end);
        builder.comment_delimiters(comment, comment_end);
    }
    builder.build().map_err(|_| Problem::new("the three opening `markers` must differ", at))
}

impl Jinja {
    fn render_template(
        &self,
        name: &str,
        source: &Source,
        job: &Job,
        context: &mut Context,
    ) -> Result<Vec<Sink>> {
        let library = self.library.starting_at(name, source);
        let options = &self.options;
        context.limits().with_stack_of(engine::STACK_BYTES, || {
            let engine = Engine::new(library, options, job.data, context);
            job.for_each_output(context, &mut |data, context| engine.render(name, data, context))
        })
    }
}

impl Program for Jinja {
    fn render(&self, job: &Job, context: &mut Context) -> Result<Vec<Sink>> {
        self.render_template(&self.main.name, &self.main.source, job, context)
    }

    fn render_paths(
        &self,
        path: &Source,
        job: &Job,
        context: &mut Context,
    ) -> Option<Result<Vec<Sink>>> {
        Some((|| self.render_template(OUTPUT_PATH, path, job, context))())
    }

    fn missing(&self) -> Missing {
        self.options.missing
    }

    fn default_output(&self) -> Option<Located<String>> {
        self.main.output.clone()
    }
}
