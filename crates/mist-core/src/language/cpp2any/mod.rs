//! The C++2Any language, whose templates consist of text, `$VARIABLES` and `{{{ SECTIONS }}}`.

mod date;
mod evaluator;
mod parser;
mod syntax;

use mist_base::diagnostic::Result;
use mist_base::language::{Program, RenderContext, RenderJob, Sink, Templates};

struct Cpp2AnyProgram(Vec<syntax::Node>);

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let (_, source) = templates.read_main_file("c2a", context)?;
    Ok(Box::new(Cpp2AnyProgram(parser::parse(&source, context)?)))
}

impl Program for Cpp2AnyProgram {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        let mut cache = evaluator::RenderCache::default();
        job.for_each_output(context, &mut |data, context| {
            evaluator::evaluate(&self.0, data, &mut cache, context)
        })
    }
}
