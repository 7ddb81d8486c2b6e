//! Which templates refer to which, in Graphviz's DOT language.

use super::groups::Library;
use super::object::TEMPLATE_KEY;
use super::syntax::{Argument, Call, Chunk, Expression, Kind, Target, Template};
use mist_base::filter::quote::json;
use mist_base::span::Span;
use mist_base::value::{Value, ValueKind};
use std::collections::BTreeSet;

pub(crate) fn dot(library: &Library, main: &Template, data: &Value) -> String {
    let mut graph = Graph { library, edges: BTreeSet::new(), pending: vec![main], from: main };
    graph.data(data);
    let mut seen = BTreeSet::new();
    while let Some(template) = graph.pending.pop() {
        if seen.insert((template.layer, template.shown_name())) {
            graph.from = template;
            graph.template(template);
        }
    }
    let edges = graph.edges.iter().map(|(from, to)| format!("  {} -> {};\n", json(from), json(to)));
    format!(
        "digraph templates {{\n  {};\n{}}}\n",
        json(&graph.label(main)),
        edges.collect::<String>()
    )
}

struct Graph<'a> {
    library: &'a Library,
    edges: BTreeSet<(String, String)>,
    pending: Vec<&'a Template>,
    from: &'a Template,
}

impl<'a> Graph<'a> {
    /// An overridden template is told from the one in force by its group's name.
    fn label(&self, template: &Template) -> String {
        let name = template.shown_name();
        match self.library.template(name, 0, Span::NONE) {
            Ok(current) if current.layer == template.layer => name.to_owned(),
            _ => format!("{}.{name}", self.library.groups[template.layer].name),
        }
    }

    fn refer(&mut self, name: &str) -> Option<&'a Template> {
        let (name, layer) =
            name.strip_prefix("super.").map_or((name, 0), |name| (name, self.from.layer + 1));
        let found = self.library.template(name, layer, Span::NONE).ok().map(|found| &**found);
        self.edges.insert((
            self.label(self.from),
            found.map_or(name.to_owned(), |found| self.label(found)),
        ));
        self.pending.extend(found);
        found
    }

    fn data(&mut self, value: &Value) {
        let outer = self.from;
        if let Some(name) = value.get(TEMPLATE_KEY).and_then(Value::as_str) {
            self.from = self.refer(name).unwrap_or(outer);
        }
        match &value.kind {
            ValueKind::List(items) => {
                for item in items.iter() {
                    self.data(item);
                }
            }
            ValueKind::Table(table) => {
                for entry in table.entries() {
                    self.data(entry.value);
                }
            }
            _ => {}
        }
        self.from = outer;
    }

    fn template(&mut self, template: &Template) {
        for default in template.parameters().iter().flat_map(|parameter| &parameter.default) {
            self.template(default);
        }
        self.chunks(&template.body);
    }

    fn chunks(&mut self, chunks: &[Chunk]) {
        for chunk in chunks {
            match chunk {
                Chunk::Text(_) | Chunk::Newline(_) => {}
                Chunk::Print(print) => {
                    let options =
                        print.options.iter().flat_map(|options| options.values.iter().flatten());
                    for value in options.chain([&print.value]) {
                        self.expression(value);
                    }
                }
                Chunk::If { branches, otherwise } => {
                    for branch in branches {
                        self.expression(&branch.condition);
                        self.chunks(&branch.body);
                    }
                    self.chunks(otherwise.as_deref().unwrap_or_default());
                }
            }
        }
    }

    fn expression(&mut self, expression: &Expression) {
        match &expression.kind {
            Kind::Attribute(_) | Kind::Text(_) | Kind::Broken(_) => {}
            Kind::Anonymous(template) => self.template(template),
            Kind::Property { object, key } => {
                for part in [object, key] {
                    self.expression(part);
                }
            }
            Kind::Include(call) => self.call(call),
            Kind::Apply { list, alternating } => {
                self.expression(list);
                for call in alternating.iter() {
                    self.call(call);
                }
            }
            Kind::Parallel { lists, template, .. } => {
                for list in lists.iter() {
                    self.expression(list);
                }
                self.template(template);
            }
            Kind::Function(_, inner) | Kind::Early(inner) => self.expression(inner),
            Kind::List(parts) => {
                for part in parts.iter().flatten() {
                    self.expression(part);
                }
            }
            Kind::Concatenate(terms) => {
                for term in terms.iter() {
                    self.expression(term);
                }
            }
        }
    }

    fn call(&mut self, call: &Call) {
        match &call.target {
            Target::Named(name) => _ = self.refer(name),
            Target::Indirect(name) => self.expression(name),
            Target::Anonymous { template, .. } => self.template(template),
        }
        for argument in &call.arguments {
            if let Argument::Sole(value) | Argument::Named(_, value) = argument {
                self.expression(value);
            }
        }
    }
}
