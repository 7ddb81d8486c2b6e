//! MiST, our own language, which also spells the output paths of all the others.

mod column;
mod dependencies;
mod evaluator;
mod loader;
mod parser;
mod scope;
mod syntax;

use crate::data::formats::values::SECTIONS;
use column::{Column, Rows};
use dependencies::OUTER_LIST;
use evaluator::Evaluator;
use loader::{DEFAULT_MARKERS, Undefined};
use mist_base::diagnostic::Result;
use mist_base::language::{
    EachLoop, Program, RenderContext, RenderJob, RenderMode, Sink, Templates, UndefinedPolicy,
};
use mist_base::span::{Source, Span};
use mist_base::value::{DataPath, PathStep, Value};
use scope::Arena;
use syntax::{NameId, TemplateSet};

/// The name of the template for outputs' paths. No placeholder can spell it.
const OUTPUT_PATH: &str = "<output>";

#[cfg(feature = "tool")]
pub(crate) use loader::vocabulary;

const COMPUTE_WITH_LET: &str = "compute it with `let` in the group, as in \
    `let.both = \"a and b\"`, and test that name";

/// Templates that can refer to each other, and the one to start with.
struct Unit {
    group: TemplateSet,
    main: NameId,
    undefined: Undefined,
}

struct Mist {
    document: Unit,
    /// Evaluated once a `[group]` section, in the layout of `kedr_gen`.
    block: Option<Unit>,
    output_path: OutputPath,
}

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let has_blocks = loader::has_blocks(templates, context)?;
    let (document, output_path) =
        loader::load(templates, has_blocks.then_some("document"), context)?;
    let block = has_blocks.then(|| loader::load(templates, Some("block"), context)).transpose()?;
    Ok(Box::new(Mist { document, block: block.map(|(unit, _)| unit), output_path }))
}

impl Program for Mist {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        let blocks = self.block.as_ref().map(|block| block.render_blocks(job.data, context));
        self.document.render(job, blocks.transpose()?, context)
    }

    fn undefined_policy(&self) -> UndefinedPolicy {
        if self.document.undefined == Undefined::Allow {
            UndefinedPolicy::Empty
        } else {
            UndefinedPolicy::Error
        }
    }

    fn path_template(&self) -> Option<&Source> {
        self.output_path.template.as_ref()
    }

    fn render_paths(
        &self,
        path: &Source,
        job: &RenderJob,
        context: &mut RenderContext,
    ) -> Option<Result<Vec<Sink>>> {
        Some(self.output_path.render(path, job, context))
    }
}

impl Unit {
    fn render(
        &self,
        job: &RenderJob,
        blocks: Option<Rows>,
        context: &mut RenderContext,
    ) -> Result<Vec<Sink>> {
        let blocks = blocks.map(Column::from);
        if let Some(each) = job.each {
            return self.render_each(job.data, each, blocks, context);
        }
        let arena = Arena::default();
        let mut evaluator = Evaluator::new(self, job.data, None, &arena, context)?;
        if let Some(blocks) = blocks {
            evaluator.supply("block", blocks);
        }
        let outcome = if job.view == RenderMode::AllValues {
            evaluator.main_values().and_then(|rows| rows.split())
        } else {
            let mut sink = context.sink();
            evaluator.write_main(&mut sink).map(|()| vec![sink])
        };
        context.session.problems.extend(std::mem::take(&mut evaluator.problems));
        outcome
    }

    /// With `each = "a.b"`, `a.name` is every record's name wherever the templates can take
    /// several values, as in a `join`. Only where they cannot is it the element's parent's.
    fn render_each(
        &self,
        data: &Value,
        each: &EachLoop,
        blocks: Option<Column>,
        context: &mut RenderContext,
    ) -> Result<Vec<Sink>> {
        let lists: Vec<DataPath> =
            (1..=each.path.depth()).map(|end| each.path.prefix(end)).collect();
        let mut binds_parents = false;
        loop {
            let arena = Arena::default();
            let outer = if binds_parents { &lists[0] } else { &each.path };
            let mut evaluator = Evaluator::new(self, data, Some(outer), &arena, context)?;
            if let Some(blocks) = blocks.clone() {
                evaluator.supply("block", blocks);
            }
            let parents = if binds_parents { &lists[..lists.len() - 1] } else { &[] };
            let outcome = write_turns(&mut evaluator, each, parents, context);
            if evaluator.met_several_values && !binds_parents && lists.len() > 1 {
                binds_parents = true;
                continue;
            }
            context.session.problems.extend(std::mem::take(&mut evaluator.problems));
            return outcome;
        }
    }

    fn render_blocks(&self, data: &Value, context: &mut RenderContext) -> Result<Rows> {
        let arena = Arena::default();
        let mut evaluator = Evaluator::new(self, data, None, &arena, context)?;
        let mut rows = Rows::new(context.sink());
        for section in data.get(SECTIONS).and_then(Value::as_list).unwrap_or_default() {
            evaluator.scope.set_root(section);
            evaluator.write_main(&mut rows.sink)?;
            rows.end_row();
        }
        rows.sink.record_call(0, &self.group.name(self.main).path.name, Span::NONE);
        context.session.problems.extend(std::mem::take(&mut evaluator.problems));
        Ok(rows)
    }
}

/// `parents` are the names of the lists on the way that are narrowed too, by their length.
fn write_turns<'a>(
    evaluator: &mut Evaluator<'a>,
    each: &'a EachLoop,
    parents: &'a [DataPath],
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let mut sinks = Vec::new();
    for (number, turn) in (each.first_index..).zip(each.iterations) {
        for hop in &turn.steps {
            let PathStep::Item { index: position, item, parts } = *hop else { continue };
            if let Some(list) = parents.get(parts - 1) {
                evaluator.scope.narrow(list, OUTER_LIST, item, position);
            }
        }
        evaluator.scope.narrow(&each.path, OUTER_LIST, turn.element, number);
        let mut sink = context.sink();
        evaluator.write_main(&mut sink)?;
        evaluator.scope.widen_fully();
        context.push_output(sink, &mut sinks, turn.element.span)?;
    }
    Ok(sinks)
}

/// For a group in another language.
pub(crate) fn render_paths(
    path: &Source,
    job: &RenderJob,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    OutputPath::new(Undefined::Warn).render(path, job, context)
}

/// How a group spells the paths of its outputs.
struct OutputPath {
    /// From a `.cfg` file; the manifest's `output` wins.
    template: Option<Source>,
    markers: [String; 2],
    undefined: Undefined,
}

impl OutputPath {
    fn new(undefined: Undefined) -> OutputPath {
        let [opening, closing] = DEFAULT_MARKERS;
        OutputPath { template: None, markers: [opening.to_owned(), closing.to_owned()], undefined }
    }

    /// One path for each output of `job`. The template sees the data, but no other template.
    fn render(
        &self,
        template: &Source,
        job: &RenderJob,
        context: &mut RenderContext,
    ) -> Result<Vec<Sink>> {
        let mut group = TemplateSet::default();
        let nodes = parser::parse(template, &self.markers, &mut group, context)?;
        let main = group.intern(OUTPUT_PATH);
        group.names.value_mut(main).template = Some(nodes);
        let unit = Unit { group, main, undefined: self.undefined };
        unit.render(&RenderJob { view: RenderMode::Text, ..*job }, None, context)
    }
}
