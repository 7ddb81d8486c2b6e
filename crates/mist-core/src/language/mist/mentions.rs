//! Finds the placeholders of a MiST group that mention one name, for an editor.

use super::loader::{self, GroupConfig, OnUndefined};
use super::parser;
use super::syntax::{Node, OUTPUT_PATH_TEMPLATE, Placeholder, TemplateSet};
use mist_base::diagnostic::Result;
use mist_base::language::{KeyMention, RenderContext, Templates, mentions_in_path};
use mist_base::span::{Source, SourceMap};

/// Returns the mentions of `name` in a group's `output` and, for a MiST group, in its `templates`.
pub(crate) fn find_mentions(
    name: &str,
    templates: Option<&Templates>,
    output: Option<&Source>,
    context: &mut RenderContext,
) -> Result<Vec<KeyMention>> {
    let mut sets = Vec::new();
    let mut config = GroupConfig::new(OnUndefined::Warn);
    if let Some(templates) = templates {
        let has_blocks = loader::has_block_layout(templates, context)?;
        let (document, own) = loader::load(templates, has_blocks.then_some("document"), context)?;
        config = own;
        sets.push(document.templates);
        if has_blocks {
            sets.push(loader::load(templates, Some("block"), context)?.0.templates);
        }
    }
    if let Some(output) = output.or(config.path_template.as_ref()) {
        let mut set = TemplateSet::default();
        let nodes = parser::parse(output, &config.markers, &mut set, context)?;
        set.define(OUTPUT_PATH_TEMPLATE, nodes);
        sets.push(set);
    }
    let mut mentions = Vec::new();
    for set in &sets {
        let bodies = set.symbols.entries().iter().filter_map(|entry| entry.value.template.as_ref());
        let mut pending: Vec<&Node> = bodies.flatten().collect();
        while let Some(node) = pending.pop() {
            let placeholder = match node {
                Node::Text(_) => continue,
                Node::Print(placeholder) => placeholder,
                Node::If { condition, then, otherwise } => {
                    pending.extend(then.iter().chain(otherwise));
                    &condition.operand
                }
            };
            let source_map = &context.session.vfs.source_map;
            mentions.append(&mut mentions_in_placeholder(name, placeholder, set, source_map));
        }
    }
    Ok(mentions)
}

/// Returns the mentions of `name` in the parameter that a placeholder prints, and in the list that
/// it loops over.
fn mentions_in_placeholder(
    name: &str,
    placeholder: &Placeholder,
    set: &TemplateSet,
    source_map: &SourceMap,
) -> Vec<KeyMention> {
    let Some(file) = source_map.source(placeholder.span.file) else { return Vec::new() };
    let text = &file.text()[placeholder.span.start as usize..placeholder.span.end as usize];
    // The printed name ends at the first step, and the name of the list at the first `)` after it.
    let (printed, steps) = text.split_once(':').unwrap_or((text, &text[text.len()..]));
    let loop_step = ["each", "entries"].iter().find_map(|step| steps.split_once(step));
    let list = loop_step.and_then(|(_, argument)| argument.split(')').next());
    let looped = placeholder.loop_step.map(|step| step.collection).zip(list);
    let mut mentions = Vec::new();
    for (symbol, written) in [(placeholder.symbol, printed)].into_iter().chain(looped) {
        let symbol = set.symbol(symbol);
        if symbol.template.is_none() {
            let span = file.span_of(written);
            mentions.append(&mut mentions_in_path(
                &symbol.path.name,
                span,
                &[""],
                name,
                source_map,
            ));
        }
    }
    mentions
}
