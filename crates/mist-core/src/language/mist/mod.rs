//! The MiST language, whose templates consist of text and `<$placeholders$>`. MiST is the default
//! language, and it also renders the output paths of languages that cannot do so themselves.

mod column;
mod dependencies;
mod evaluator;
mod jinja_tags;
mod loader;
#[cfg(all(feature = "tool", feature = "jinja"))]
mod mentions;
mod parser;
mod scope;
mod syntax;

use crate::data::formats::values::SECTIONS;
use column::{Column, TextRows};
use dependencies::MANIFEST_EACH_BIT;
use evaluator::Evaluator;
use loader::{GroupConfig, LoadedGroup, OnUndefined};
use mist_base::diagnostic::Result;
use mist_base::language::{
    EachLoop, Program, RenderContext, RenderJob, RenderMode, Sink, Templates, UndefinedPolicy,
};
use mist_base::span::{Source, Span};
use mist_base::value::{DataPath, PathStep, Value};
use scope::ValueArena;
use syntax::{OUTPUT_PATH_TEMPLATE, TemplateSet};

#[cfg(feature = "tool")]
pub(crate) use loader::vocabulary;
#[cfg(all(feature = "tool", feature = "jinja"))]
pub(crate) use mentions::find_mentions;

struct MistProgram {
    /// The templates that render the output.
    document: LoadedGroup,
    /// The templates in the subdirectory `block`, if the group has the layout of KEDR's `kedr_gen`.
    /// They are rendered once for each `[group]` section of the data.
    block: Option<LoadedGroup>,
    config: GroupConfig,
}

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let has_blocks = loader::has_block_layout(templates, context)?;
    let (document, config) = loader::load(templates, has_blocks.then_some("document"), context)?;
    let block = has_blocks.then(|| loader::load(templates, Some("block"), context)).transpose()?;
    Ok(Box::new(MistProgram { document, block: block.map(|(group, _)| group), config }))
}

impl Program for MistProgram {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        let blocks = self.block.as_ref().map(|block| render_blocks(block, job.data, context));
        render_group(&self.document, job, blocks.transpose()?, context)
    }

    fn undefined_policy(&self) -> UndefinedPolicy {
        if self.document.on_undefined == OnUndefined::Allow {
            UndefinedPolicy::Empty
        } else {
            UndefinedPolicy::Error
        }
    }

    fn path_template(&self) -> Option<&Source> {
        self.config.path_template.as_ref()
    }

    fn render_paths(
        &self,
        template: &Source,
        job: &RenderJob,
        context: &mut RenderContext,
    ) -> Option<Result<Vec<Sink>>> {
        Some(render_paths_with(&self.config, template, job, context))
    }
}

/// Renders the main template of `group` for each output of `job`. `blocks` are the rendered
/// blocks, which the templates see as the parameter `block`.
fn render_group(
    group: &LoadedGroup,
    job: &RenderJob,
    blocks: Option<TextRows>,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let blocks = blocks.map(Column::from);
    if let Some(each) = job.each {
        return render_each(group, job.data, each, blocks, context);
    }
    let arena = ValueArena::default();
    let mut evaluator = Evaluator::new(group, job.data, None, &arena, context)?;
    if let Some(blocks) = blocks {
        evaluator.inject_parameter("block", blocks);
    }
    let result = if job.view == RenderMode::AllValues {
        evaluator.main_values().and_then(|rows| rows.to_sinks())
    } else {
        let mut sink = context.sink();
        evaluator.write_main(&mut sink).map(|()| vec![sink])
    };
    context.session.problems.extend(std::mem::take(&mut evaluator.problems));
    result
}

/// Renders one output for each element of the list that the manifest's `each` key names.
///
/// With `each = "a.b"`, the first attempt narrows only `a.b`, so `a.name` has the names of all
/// records of `a`. If that gives several values where one is needed, a second attempt also
/// narrows `a` to the parent of the current element.
fn render_each(
    group: &LoadedGroup,
    data: &Value,
    each: &EachLoop,
    blocks: Option<Column>,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let prefixes: Vec<DataPath> =
        (1..=each.path.depth()).map(|end| each.path.prefix(end)).collect();
    let mut narrows_parents = false;
    loop {
        let arena = ValueArena::default();
        let outermost = if narrows_parents { &prefixes[0] } else { &each.path };
        let mut evaluator = Evaluator::new(group, data, Some(outermost), &arena, context)?;
        if let Some(blocks) = blocks.clone() {
            evaluator.inject_parameter("block", blocks);
        }
        let parents = if narrows_parents { &prefixes[..prefixes.len() - 1] } else { &[] };
        let result = render_iterations(&mut evaluator, each, parents, context);
        if evaluator.failed_on_multiple_values && !narrows_parents && prefixes.len() > 1 {
            narrows_parents = true;
            continue;
        }
        context.session.problems.extend(std::mem::take(&mut evaluator.problems));
        return result;
    }
}

/// Renders the main template once for each iteration of `each`. `parents` are the prefixes of the
/// list's path that are narrowed too, shortest first.
fn render_iterations<'a>(
    evaluator: &mut Evaluator<'a>,
    each: &'a EachLoop,
    parents: &'a [DataPath],
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let mut sinks = Vec::new();
    for (element_index, iteration) in (each.first_index..).zip(each.iterations) {
        for step in &iteration.steps {
            let PathStep::Item { index: parent_index, item, parts } = *step else { continue };
            if let Some(list) = parents.get(parts - 1) {
                evaluator.scope.narrow(list, MANIFEST_EACH_BIT, item, parent_index);
            }
        }
        evaluator.scope.narrow(&each.path, MANIFEST_EACH_BIT, iteration.element, element_index);
        let mut sink = context.sink();
        evaluator.write_main(&mut sink)?;
        evaluator.scope.clear_narrowings();
        context.push_output(sink, &mut sinks, iteration.element.span)?;
    }
    Ok(sinks)
}

/// Renders the `block` templates once for each `[group]` section of the data, one row each.
fn render_blocks(
    group: &LoadedGroup,
    data: &Value,
    context: &mut RenderContext,
) -> Result<TextRows> {
    let arena = ValueArena::default();
    let mut evaluator = Evaluator::new(group, data, None, &arena, context)?;
    let mut rows = TextRows::new(context.sink());
    for section in data.get(SECTIONS).and_then(Value::as_list).unwrap_or_default() {
        evaluator.scope.set_root(section);
        evaluator.write_main(&mut rows.sink)?;
        rows.end_row();
    }
    rows.sink.record_call(0, &group.templates.symbol(group.main).path.name, Span::NONE);
    context.session.problems.extend(std::mem::take(&mut evaluator.problems));
    Ok(rows)
}

/// Renders the output paths of a group in another language, with MiST's default settings.
pub(crate) fn render_paths(
    template: &Source,
    job: &RenderJob,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    render_paths_with(&GroupConfig::new(OnUndefined::Warn), template, job, context)
}

/// Renders the path of each output of `job`. The path template can refer to the data, but not to
/// the group's other templates.
fn render_paths_with(
    config: &GroupConfig,
    template: &Source,
    job: &RenderJob,
    context: &mut RenderContext,
) -> Result<Vec<Sink>> {
    let mut templates = TemplateSet::default();
    let nodes = parser::parse(template, &config.markers, &mut templates, context)?;
    let main = templates.define(OUTPUT_PATH_TEMPLATE, nodes);
    let group = LoadedGroup { templates, main, on_undefined: config.on_undefined };
    render_group(&group, &RenderJob { view: RenderMode::Text, ..*job }, None, context)
}
