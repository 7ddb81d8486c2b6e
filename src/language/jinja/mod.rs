//! Jinja, on the MiniJinja crate: a template language, and the expressions of `let`.
//!
//! A first run keeps no record of where values come from. Only for a diagnostic or a trace is
//! the work done again with [`notes`].

mod computed;
mod data;
mod engine;
mod explain;
mod filters;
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

pub use computed::compute;

use super::{Job, Program, Templates, Undefined};
use crate::diagnostic::{Located, Problem, Result, Source, Span};
use crate::language::{Context, Sink};
use engine::{Engine, Options};
use library::Library;
use main_template::Main;
use minijinja::syntax::SyntaxConfig;

/// No include can spell this name.
const OUTPUT_PATH: &str = "/output";

struct Jinja {
    library: Library,
    main: Main,
    options: Options,
}

pub fn load(templates: &Templates, context: &mut Context) -> Result<Box<dyn Program>> {
    if let Some(Located { value: Undefined::Warn, span }) = templates.undefined {
        let problem = Problem::new("`undefined` cannot be `warn` in Jinja", span);
        return Err(problem.help("set it to `error` or `allow`"));
    }
    let options = Options {
        syntax: syntax(templates)?,
        is_lenient: templates.undefined() == Undefined::Allow,
    };
    let library = Library::new(templates, options.syntax.clone(), context)?;
    let main = main_template::find(templates, &library, context)?;
    Ok(Box::new(Jinja { library, main, options }))
}

fn syntax(templates: &Templates) -> Result<SyntaxConfig> {
    let mut builder = SyntaxConfig::builder();
    builder.keep_trailing_newline(true);
    builder.trim_blocks(templates.trim_blocks);
    builder.lstrip_blocks(templates.lstrip_blocks);
    let mut at = Span::NONE;
    if let Some(markers) = &templates.markers {
        at = markers.span;
        let [block, block_end, value, value_end, comment, comment_end] = &markers.value[..] else {
            return Err(Problem::new("`markers` must be a list of six markers in Jinja", at)
                .help(r##"the default is ["{%", "%}", "{{", "}}", "{#", "#}"]"##));
        };
        builder.block_delimiters(block.clone(), block_end.clone());
        builder.variable_delimiters(value.clone(), value_end.clone());
        builder.comment_delimiters(comment.clone(), comment_end.clone());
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

    fn render_paths(&self, path: &Source, job: &Job, context: &mut Context) -> Result<Vec<Sink>> {
        self.render_template(OUTPUT_PATH, path, job, context)
    }

    fn default_output(&self) -> Option<Located<String>> {
        self.main.output.clone()
    }
}
