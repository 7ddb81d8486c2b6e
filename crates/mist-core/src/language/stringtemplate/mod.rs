//! The StringTemplate 3 language. The output matches that of the Java library StringTemplate 3.2.1
//! byte for byte, including its quirks, because existing templates may rely on them.

mod evaluator;
mod graph;
mod groups;
mod loader;
mod object;
mod parser;
mod syntax;
mod writer;

use evaluator::Evaluator;
use groups::GroupChain;
use mist_base::diagnostic::Result;
use mist_base::language::{
    Program, RenderContext, RenderJob, RenderMode, Sink, Templates, missing_main_error,
};
use std::rc::Rc;
use syntax::Template;
use writer::{IndentWriter, LayoutOptions};

struct StringTemplateProgram {
    chain: GroupChain,
    main: Rc<Template>,
    layout: LayoutOptions,
}

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let chain = loader::load(templates, context)?;
    let name = templates.main_name(context)?;
    if !chain.template_names(0).contains(&name.value.as_str()) {
        return Err(missing_main_error(&name, &chain.template_names(0)));
    }
    let main = chain.template(&name.value, 0, name.span)?.clone();
    let layout = LayoutOptions {
        auto_indent: templates.boolean("auto-indent")?.unwrap_or(true),
        line_width: templates
            .setting("line-width")
            .map(|setting| setting.positive_integer(usize::MAX))
            .transpose()?,
    };
    Ok(Box::new(StringTemplateProgram { chain, main, layout }))
}

impl Program for StringTemplateProgram {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        job.for_each_output(context, &mut |data, context| {
            let mut sink = context.sink();
            if job.view == RenderMode::DebugView("graph") {
                let graph = graph::render_dot(&self.chain, &self.main, data);
                return sink.write_value(&graph, self.main.span, data.span).map(|()| sink);
            }
            let writer = IndentWriter::new(sink, self.layout);
            Evaluator::new(&self.chain, writer, job.view, context).render_main(&self.main, data)
        })
    }
}
