//! Renders the syntax tree of an mtemplate template to text.

use super::syntax::{Node, PathSegment, Selector, VariablePath};
use mist_base::diagnostic::{Problem, Result};
use mist_base::filter::{Filter, apply_filters};
use mist_base::language::{RenderContext, Sink};
use mist_base::limits::Budget;
use mist_base::span::Span;
use mist_base::value::{Table, Value, ValueKind};

pub(crate) fn evaluate(nodes: &[Node], data: &Value, context: &RenderContext) -> Result<Sink> {
    let budget = context.budget();
    let sink = context.sink();
    let mut evaluator = Evaluator { data, loops: Vec::new(), budget, sink };
    evaluator.write_nodes(nodes).map(|()| evaluator.sink)
}

/// The state of a `for` loop that is running.
struct ActiveLoop<'a> {
    variable: &'a str,
    /// The list or table that the loop iterates over.
    collection: Value,
    index: usize,
}

impl ActiveLoop<'_> {
    fn current_item(&self) -> &Value {
        match &self.collection.kind {
            ValueKind::Table(table) => table.value(self.index),
            _ => &self.collection.as_list().unwrap_or_default()[self.index],
        }
    }

    /// Builds the value of the loop variable: a table with the current item's `key` and `value`.
    fn variable_value(&self) -> Value {
        let value = self.current_item();
        let key = match self.collection.as_table() {
            Some(table) => table.entry(self.index).key_as_value(),
            None => Value::number(&self.index.to_string(), value.span),
        };
        let mut pair = Table::with_capacity(2);
        pair.push("key".into(), Span::NONE, key);
        pair.push("value".into(), Span::NONE, value.clone());
        Value::table(pair, value.span)
    }
}

struct Evaluator<'a> {
    data: &'a Value,
    /// The loops that are running, outermost first.
    loops: Vec<ActiveLoop<'a>>,
    budget: Budget,
    sink: Sink,
}

impl<'a> Evaluator<'a> {
    fn write_nodes(&mut self, nodes: &'a [Node]) -> Result<()> {
        for node in nodes {
            match node {
                Node::Text(text) => self.sink.write_literal(text)?,
                Node::Print { path, filters, span } => self.write_value(path, filters, *span)?,
                Node::If { condition, then, otherwise } => {
                    let value = self.look_up(condition)?;
                    let is_zero = value.as_digits().is_some_and(|digits| digits.parse() == Ok(0.0));
                    self.write_nodes(if value.is_empty() || is_zero { otherwise } else { then })?;
                }
                Node::For { variable, collection, body } => {
                    self.write_loop(variable, collection, body)?
                }
            }
        }
        Ok(())
    }

    fn write_value(&mut self, path: &VariablePath, filters: &[Filter], span: Span) -> Result<()> {
        let value = self.look_up(path)?;
        let text = if value.is_null() { "None" } else { value.printable_text(&path.text, span)? };
        let filtered = apply_filters(filters, text, &self.sink, span)?;
        self.sink.write_value(&filtered, span, value.span)
    }

    fn write_loop(
        &mut self,
        variable: &'a str,
        path: &VariablePath,
        body: &'a [Node],
    ) -> Result<()> {
        let collection = self.look_up(path)?;
        let count =
            collection.as_list().map(<[Value]>::len).or(collection.as_table().map(Table::len));
        let Some(count) = count else {
            let message =
                format!("`{}` is {}, not a list or a table", path.text, collection.describe_type());
            return Err(Problem::new(message, path.span));
        };
        let depth = self.loops.len();
        self.loops.push(ActiveLoop { variable, collection, index: 0 });
        self.budget.open_loop(count);
        for index in 0..count {
            self.budget.begin_iteration();
            self.budget.count_step(self.sink.len(), path.span)?;
            self.loops[depth].index = index;
            self.write_nodes(body)?;
        }
        self.budget.close_loop();
        self.loops.pop();
        Ok(())
    }

    /// Returns the value that a variable path refers to. Loop variables shadow the data's keys.
    fn look_up(&mut self, path: &VariablePath) -> Result<Value> {
        let VariablePath { text, variable, segments, span } = path;
        self.budget.count_step(self.sink.len(), *span)?;
        let active = self.loops.iter().rev().find(|active| active.variable == variable);
        let pair;
        let (mut value, segments) = match (active, segments.as_slice()) {
            // The common path `v.value` is answered without building the table for `v`.
            (Some(active), [PathSegment { selector: Selector::Field(field), .. }, rest @ ..])
                if field == "value" =>
            {
                (active.current_item(), rest)
            }
            (Some(active), segments) => {
                pair = active.variable_value();
                (&pair, segments)
            }
            (None, segments) => {
                let value = self.data.get(variable).ok_or_else(|| {
                    let known: Vec<&str> = self
                        .loops
                        .iter()
                        .map(|active| active.variable)
                        .chain(self.data.keys())
                        .collect();
                    Problem::new(format!("unknown name `{variable}`"), *span)
                        .suggest(variable, &known)
                })?;
                (value, segments)
            }
        };
        for segment in segments {
            let error =
                |what: String| Problem::new(format!("`{}` {what}", &text[..segment.offset]), *span);
            value = match (&segment.selector, &value.kind) {
                (Selector::Field(field), ValueKind::Table(table)) => {
                    table.get(field).ok_or_else(|| {
                        error(format!("has no field `{field}`")).suggest(field, &table.keys())
                    })?
                }
                (Selector::Index(index), ValueKind::List(items)) => {
                    items.get(*index).ok_or_else(|| {
                        error(format!(
                            "has {} items, so the index {index} is out of range",
                            items.len()
                        ))
                    })?
                }
                (Selector::Field(_), _) => {
                    return Err(error(format!("is {}, not a table", value.describe_type())));
                }
                (Selector::Index(_), _) => {
                    return Err(error(format!("is {}, not a list", value.describe_type())));
                }
            };
        }
        Ok(value.clone())
    }
}
