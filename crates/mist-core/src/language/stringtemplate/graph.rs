//! Draws the graph of which templates refer to which, in Graphviz's DOT language.

use super::groups::GroupChain;
use super::object::TEMPLATE_KEY;
use super::syntax::{
    CallArgument, CallTarget, Chunk, Expression, ExpressionKind, Template, TemplateCall,
};
use mist_base::filter::quote::json;
use mist_base::span::Span;
use mist_base::value::{Value, ValueKind};
use std::collections::BTreeSet;

/// Returns the graph of the templates that can be reached from `main`, either by a call or through
/// a `$template` record in `data`.
pub(crate) fn render_dot(chain: &GroupChain, main: &Template, data: &Value) -> String {
    let mut graph =
        ReferenceGraph { chain, edges: BTreeSet::new(), to_visit: vec![main], caller: main };
    graph.visit_data(data);
    let mut seen = BTreeSet::new();
    while let Some(template) = graph.to_visit.pop() {
        if seen.insert((template.group, template.display_name())) {
            graph.caller = template;
            graph.visit_template(template);
        }
    }
    let edges = graph.edges.iter().map(|(from, to)| format!("  {} -> {};\n", json(from), json(to)));
    format!(
        "digraph templates {{\n  {};\n{}}}\n",
        json(&graph.label(main)),
        edges.collect::<String>()
    )
}

struct ReferenceGraph<'a> {
    chain: &'a GroupChain,
    edges: BTreeSet<(String, String)>,
    to_visit: Vec<&'a Template>,
    /// The template that is being visited, at which new edges start.
    caller: &'a Template,
}

impl<'a> ReferenceGraph<'a> {
    /// Returns a template's label in the graph. An overridden template is prefixed with its group's
    /// name, to distinguish it from the template that overrides it.
    fn label(&self, template: &Template) -> String {
        let name = template.display_name();
        match self.chain.template(name, 0, Span::NONE) {
            Ok(current) if current.group == template.group => name.to_owned(),
            _ => format!("{}.{name}", self.chain.groups[template.group].name),
        }
    }

    /// Adds an edge from the current caller to the template `name`, and returns that template if
    /// it exists.
    fn add_edge(&mut self, name: &str) -> Option<&'a Template> {
        let (name, first_group) =
            name.strip_prefix("super.").map_or((name, 0), |name| (name, self.caller.group + 1));
        let found = self.chain.template(name, first_group, Span::NONE).ok().map(|found| &**found);
        self.edges.insert((
            self.label(self.caller),
            found.map_or(name.to_owned(), |found| self.label(found)),
        ));
        self.to_visit.extend(found);
        found
    }

    fn visit_data(&mut self, value: &Value) {
        let outer = self.caller;
        if let Some(name) = value.get(TEMPLATE_KEY).and_then(Value::as_str) {
            self.caller = self.add_edge(name).unwrap_or(outer);
        }
        match &value.kind {
            ValueKind::List(items) => {
                for item in items.iter() {
                    self.visit_data(item);
                }
            }
            ValueKind::Table(table) => {
                for entry in table.entries() {
                    self.visit_data(entry.value);
                }
            }
            _ => {}
        }
        self.caller = outer;
    }

    fn visit_template(&mut self, template: &Template) {
        for default in template.parameters().iter().flat_map(|parameter| &parameter.default) {
            self.visit_template(default);
        }
        self.visit_chunks(&template.body);
    }

    fn visit_chunks(&mut self, chunks: &[Chunk]) {
        for chunk in chunks {
            match chunk {
                Chunk::Text(_) | Chunk::Newline(_) => {}
                Chunk::Print(print) => {
                    let options =
                        print.options.iter().flat_map(|options| options.values.iter().flatten());
                    for value in options.chain([&print.value]) {
                        self.visit_expression(value);
                    }
                }
                Chunk::If { branches, otherwise } => {
                    for branch in branches {
                        self.visit_expression(&branch.condition);
                        self.visit_chunks(&branch.body);
                    }
                    self.visit_chunks(otherwise.as_deref().unwrap_or_default());
                }
            }
        }
    }

    fn visit_expression(&mut self, expression: &Expression) {
        match &expression.kind {
            ExpressionKind::Attribute(_)
            | ExpressionKind::String(_)
            | ExpressionKind::DeferredError(_) => {}
            ExpressionKind::Anonymous(template) => self.visit_template(template),
            ExpressionKind::Property { object, key } => {
                self.visit_expression(object);
                self.visit_expression(key);
            }
            ExpressionKind::Include(call) => self.visit_call(call),
            ExpressionKind::Apply { list, alternating } => {
                self.visit_expression(list);
                for call in alternating {
                    self.visit_call(call);
                }
            }
            ExpressionKind::ParallelApply { lists, template, .. } => {
                for list in lists {
                    self.visit_expression(list);
                }
                self.visit_template(template);
            }
            ExpressionKind::Function(_, inner) | ExpressionKind::EarlyEvaluation(inner) => {
                self.visit_expression(inner)
            }
            ExpressionKind::List(elements) => {
                for element in elements.iter().flatten() {
                    self.visit_expression(element);
                }
            }
            ExpressionKind::Concatenate(terms) => {
                for term in terms {
                    self.visit_expression(term);
                }
            }
        }
    }

    fn visit_call(&mut self, call: &TemplateCall) {
        match &call.target {
            CallTarget::Named(name) => _ = self.add_edge(name),
            CallTarget::Indirect(name) => self.visit_expression(name),
            CallTarget::Anonymous { template, .. } => self.visit_template(template),
        }
        for argument in &call.arguments {
            if let CallArgument::Unnamed(value) | CallArgument::Named(_, value) = argument {
                self.visit_expression(value);
            }
        }
    }
}
