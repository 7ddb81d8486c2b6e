//! The mtemplate language, whose directives are `{{name}}`, `{{if name}}` and `{{for v in list}}`.

mod evaluator;
mod parser;
mod syntax;

use mist_base::diagnostic::Result;
use mist_base::language::{Program, RenderContext, RenderJob, Sink, Templates};

struct MtemplateProgram(Vec<syntax::Node>);

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let (_, source) = templates.read_main_file("m", context)?;
    Ok(Box::new(MtemplateProgram(parser::parse(&source, context)?)))
}

impl Program for MtemplateProgram {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        job.for_each_output(context, &mut |data, context| {
            evaluator::evaluate(&self.0, data, context)
        })
    }
}
