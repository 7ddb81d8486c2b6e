//! StringTemplate 3. The output is that of the reference, version 3.2.1, slips included.

mod evaluator;
mod graph;
mod groups;
mod loader;
mod object;
mod parser;
mod syntax;
mod writer;

use evaluator::Evaluator;
use groups::Library;
use mist_base::diagnostic::Result;
use mist_base::language::{
    Program, RenderContext, RenderJob, RenderMode, Sink, Templates, missing_main_error,
};
use std::rc::Rc;
use syntax::Template;
use writer::{Layout, Writer};

struct StringTemplate {
    library: Library,
    main: Rc<Template>,
    layout: Layout,
}

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let library = loader::load(templates, context)?;
    let name = templates.main_name(context)?;
    if !library.names(0).contains(&name.value.as_str()) {
        return Err(missing_main_error(&name, &library.names(0)));
    }
    let main = library.template(&name.value, 0, name.span)?.clone();
    let layout = Layout {
        auto_indent: templates.boolean("auto-indent")?.unwrap_or(true),
        line_width: templates
            .setting("line-width")
            .map(|field| field.positive_integer(usize::MAX))
            .transpose()?,
    };
    Ok(Box::new(StringTemplate { library, main, layout }))
}

impl Program for StringTemplate {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        job.for_each_output(context, &mut |data, context| {
            let mut sink = context.sink();
            if job.view == RenderMode::DebugView("graph") {
                let graph = graph::dot(&self.library, &self.main, data);
                return sink.write_value(&graph, self.main.span, data.span).map(|()| sink);
            }
            let writer = Writer::new(sink, self.layout);
            Evaluator::new(&self.library, writer, job.view, context).run(&self.main, data)
        })
    }
}
