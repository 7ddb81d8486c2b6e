//! Works out which `each` loops can change the values of each name in a MiST group, so that the
//! evaluator knows how long a cached result stays valid. It also rejects cycles of templates.

use super::syntax::{Node, Placeholder, SymbolId, TemplateSet};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Budget;
use mist_base::value::DataPath;

/// A bit set of the lists that `each` iterates over. Beyond 64 lists, several lists share a bit,
/// which only invalidates cached results more often than necessary.
pub(crate) type ListMask = u64;

/// The bit of a [`ListMask`] that stands for the list in the manifest's `each` key.
pub(crate) const MANIFEST_EACH_BIT: ListMask = 1;

/// What the evaluator's cache needs to know about each symbol. All fields are indexed by
/// [`SymbolId`].
pub(crate) struct SymbolDependencies {
    /// For each symbol, the lists whose current element can change the symbol's values.
    pub depends_on: Vec<ListMask>,
    /// For each symbol, its own bit if a loop iterates over it, and zero otherwise.
    pub list_bits: Vec<ListMask>,
    /// For each symbol, how many placeholders refer to it.
    pub use_counts: Vec<usize>,
}

impl SymbolDependencies {
    /// Analyses `templates`, and fails if `main` leads to a cycle of templates. `manifest_each` is
    /// the outermost list that the manifest's `each` key narrows.
    pub(crate) fn analyse(
        templates: &TemplateSet,
        main: SymbolId,
        manifest_each: Option<&DataPath>,
        budget: &mut Budget,
    ) -> Result<SymbolDependencies> {
        let count = templates.symbols.len();
        let mut placeholders = Vec::new();
        let mut dependencies = SymbolDependencies {
            depends_on: vec![0; count],
            list_bits: vec![0; count],
            use_counts: vec![0; count],
        };
        let mut lists: Vec<(&DataPath, ListMask)> = Vec::new();
        if let Some(list) = manifest_each {
            lists.push((list, MANIFEST_EACH_BIT));
        }
        for id in 0..count {
            let mut found = Vec::new();
            collect_placeholders(
                templates.symbol(id).template.as_deref().unwrap_or_default(),
                &mut found,
            );
            for placeholder in &found {
                dependencies.use_counts[placeholder.symbol] += 1;
                let list = placeholder.loop_step.map(|step| step.collection);
                if let Some(list) = list.filter(|&list| dependencies.list_bits[list] == 0) {
                    dependencies.list_bits[list] = 1 << (lists.len() % ListMask::BITS as usize);
                    lists.push((&templates.symbol(list).path, dependencies.list_bits[list]));
                }
            }
            placeholders.push(found);
        }
        for id in 0..count {
            let enclosing =
                lists.iter().filter(|(list, _)| templates.symbol(id).path.starts_with(list));
            dependencies.depends_on[id] = enclosing.fold(0, |mask, (_, bit)| mask | bit);
        }
        let states = vec![VisitState::Unvisited; count];
        DepthFirstSearch {
            templates,
            placeholders: &placeholders,
            states,
            stack: Vec::new(),
            budget,
        }
        .visit(main, &mut dependencies)?;
        Ok(dependencies)
    }
}

fn collect_placeholders<'g>(nodes: &'g [Node], found: &mut Vec<&'g Placeholder>) {
    for node in nodes {
        match node {
            Node::Text(_) => {}
            Node::Print(placeholder) => found.push(placeholder),
            Node::If { condition, then, otherwise } => {
                found.push(&condition.operand);
                if let Some(single_name) = &condition.as_single_name {
                    found.push(single_name);
                }
                collect_placeholders(then, found);
                collect_placeholders(otherwise, found);
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum VisitState {
    Unvisited,
    InProgress,
    Done,
}

/// The state of a depth-first search through the templates that the main template refers to.
struct DepthFirstSearch<'a> {
    templates: &'a TemplateSet,
    /// For each symbol, the placeholders in the template of that name.
    placeholders: &'a [Vec<&'a Placeholder>],
    states: Vec<VisitState>,
    /// The names of the templates that are being visited, for the error about a cycle.
    stack: Vec<&'a str>,
    budget: &'a mut Budget,
}

impl DepthFirstSearch<'_> {
    /// Makes the template `id` depend on every list that one of its placeholders depends on.
    fn visit(&mut self, id: SymbolId, dependencies: &mut SymbolDependencies) -> Result<()> {
        self.states[id] = VisitState::InProgress;
        self.stack.push(&self.templates.symbol(id).path.name);
        for placeholder in &self.placeholders[id] {
            let target = self.templates.symbol(placeholder.symbol);
            let span = placeholder.span;
            match self.states[placeholder.symbol] {
                VisitState::InProgress => {
                    let start = self.stack.iter().position(|name| **name == *target.path.name);
                    let cycle = self.stack[start.unwrap_or_default()..].join("` -> `");
                    let message = format!(
                        "templates refer to each other in a cycle: `{cycle}` -> `{}`",
                        target.path.name
                    );
                    return Err(Problem::new(message, span).help(
                        "a template hides a parameter of its name; to use the parameter, \
                         rename the template",
                    ));
                }
                VisitState::Unvisited if target.template.is_some() => {
                    self.budget.enter_call(span)?;
                    self.visit(placeholder.symbol, dependencies)
                        .map_err(|problem| problem.in_call(&target.path.name, span))?;
                    self.budget.leave_call();
                }
                _ => {}
            }
            let loop_mask =
                placeholder.loop_step.map_or(0, |step| dependencies.depends_on[step.collection]);
            dependencies.depends_on[id] |= dependencies.depends_on[placeholder.symbol] | loop_mask;
        }
        self.stack.pop();
        self.states[id] = VisitState::Done;
        Ok(())
    }
}
