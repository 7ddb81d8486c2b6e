//! MiST, our own language, which also spells the output paths of all the others.

mod column;
mod evaluator;
mod folder;
mod links;
mod parser;
mod scope;
mod steps;
mod syntax;

use super::{Job, Program, Templates, Undefined, View};
use crate::context::Context;
use crate::data::values::SECTIONS;
use crate::diagnostic::Result;
use crate::sink::Sink;
use crate::source::{Source, Span};
use crate::value::Value;
use column::{Column, Rows};
use evaluator::Evaluator;
use syntax::{Group, NameId};

/// The name of the template for outputs' paths. No placeholder can spell it.
const OUTPUT_PATH: &str = "<output>";

/// Templates that can refer to each other, and the one to start with.
struct Unit {
    group: Group,
    main: NameId,
    undefined: Undefined,
}

struct Mist {
    document: Unit,
    /// Evaluated once a `[group]` section, in the layout of `kedr_gen`.
    block: Option<Unit>,
    output_path: OutputPath,
}

pub fn load(templates: &Templates, context: &mut Context) -> Result<Box<dyn Program>> {
    let has_blocks = folder::has_blocks(templates, context)?;
    let (document, output_path) =
        folder::load(templates, has_blocks.then_some("document"), context)?;
    let block = has_blocks.then(|| folder::load(templates, Some("block"), context)).transpose()?;
    Ok(Box::new(Mist { document, block: block.map(|(unit, _)| unit), output_path }))
}

impl Program for Mist {
    fn render(&self, job: &Job, context: &mut Context) -> Result<Vec<Sink>> {
        let blocks = self.block.as_ref().map(|block| block.render_blocks(job.data, context));
        self.document.render(job, blocks.transpose()?, context)
    }

    fn output_path(&self) -> OutputPath {
        self.output_path.clone()
    }
}

impl Unit {
    fn render(&self, job: &Job, blocks: Option<Rows>, context: &mut Context) -> Result<Vec<Sink>> {
        let mut evaluator = Evaluator::new(self, job.data, job.each, context)?;
        if let Some(blocks) = blocks {
            evaluator.supply("block", Column::from(blocks));
        }
        let mut sinks = Vec::new();
        let outcome = if job.view == View::AllValues && job.each.is_none() {
            evaluator.main_values().and_then(|rows| {
                (0..rows.ends.len()).try_for_each(|row| {
                    sinks.push(context.sink());
                    sinks[row].copy(&rows.sink, rows.range(row), Span::NONE)
                })
            })
        } else {
            (0..job.each.map_or(1, |each| each.elements.len())).try_for_each(|position| {
                sinks.push(context.sink());
                match job.each {
                    Some(each) => evaluator.write_main_for(each, position, &mut sinks[position]),
                    None => evaluator.write_main(&mut sinks[position]),
                }
            })
        };
        context.problems.append(&mut evaluator.problems);
        outcome.map(|()| sinks)
    }

    fn render_blocks(&self, data: &Value, context: &mut Context) -> Result<Rows> {
        let mut evaluator = Evaluator::new(self, data, None, context)?;
        let mut rows = Rows::new(context.sink());
        for section in data.get(SECTIONS).and_then(Value::as_list).unwrap_or_default() {
            evaluator.scope.set_root(section);
            evaluator.write_main(&mut rows.sink)?;
            rows.end_row();
        }
        rows.sink.called(0, &self.group.name(self.main).path.name, Span::NONE);
        context.problems.append(&mut evaluator.problems);
        Ok(rows)
    }
}

fn default_markers() -> [String; 2] {
    ["<$".to_owned(), "$>".to_owned()]
}

/// How a group spells the paths of its outputs.
#[derive(Clone)]
pub struct OutputPath {
    /// From a `.cfg` file; the manifest's `output` wins.
    pub template: Option<Source>,
    markers: [String; 2],
    undefined: Undefined,
}

impl Default for OutputPath {
    fn default() -> Self {
        OutputPath { template: None, markers: default_markers(), undefined: Undefined::Warn }
    }
}

impl OutputPath {
    /// One path for each output of `job`. The template sees the data, but no other template.
    pub fn render(
        &self,
        template: &Source,
        job: &Job,
        context: &mut Context,
    ) -> Result<Vec<String>> {
        let mut group = Group::default();
        let nodes = parser::parse(template, &self.markers, &mut group, context)?;
        let main = group.intern(OUTPUT_PATH);
        group.names.value_at(main).template = Some(nodes);
        let unit = Unit { group, main, undefined: self.undefined };
        let paths = unit.render(&Job { view: View::Text, ..*job }, None, context)?;
        Ok(paths.into_iter().map(|path| path.finish().0).collect())
    }
}
