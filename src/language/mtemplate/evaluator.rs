//! Evaluating mtemplate.

use super::syntax::{Node, Reference, Selector};
use crate::diagnostic::{Budget, Problem, Result, Span};
use crate::language::filter::{Filter, apply_all};
use crate::language::{Context, Sink};
use crate::value::{Kind, Table, Value};
use std::sync::Arc;

pub(crate) fn evaluate(nodes: &[Node], data: &Value, context: &Context) -> Result<Sink> {
    let budget = Budget::new(context.limits());
    let sink = context.sink();
    let mut evaluator = Evaluator { data, turns: Vec::new(), budget, sink };
    evaluator.write(nodes).map(|()| evaluator.sink)
}

struct Evaluator<'a> {
    data: &'a Value,
    /// Each open loop's variable, and its table of `key` and `value`.
    turns: Vec<(&'a str, Value)>,
    budget: Budget,
    sink: Sink,
}

impl<'a> Evaluator<'a> {
    fn write(&mut self, nodes: &'a [Node]) -> Result<()> {
        for node in nodes {
            match node {
                Node::Text(text) => self.sink.literal(text)?,
                Node::Print { reference, filters, span } => {
                    self.print(reference, filters, *span)?
                }
                Node::If { condition, then, otherwise } => {
                    let value = self.look_up(condition)?;
                    let is_zero =
                        matches!(&value.kind, Kind::Number(digits) if digits.parse() == Ok(0.0));
                    self.write(if value.is_empty() || is_zero { otherwise } else { then })?;
                }
                Node::For { variable, collection, body } => {
                    self.repeat(variable, collection, body)?
                }
            }
        }
        Ok(())
    }

    fn print(&mut self, reference: &Reference, filters: &[Filter], span: Span) -> Result<()> {
        let value = self.look_up(reference)?;
        let text = if value.is_null() { "None" } else { value.print(&reference.text, span)? };
        let filtered = apply_all(filters, text, &self.sink, span)?;
        self.sink.value(&filtered, span, value.span)
    }

    fn repeat(&mut self, variable: &'a str, reference: &Reference, body: &'a [Node]) -> Result<()> {
        let collection = self.look_up(reference)?;
        let mut turn = |key: Value, value: &Value| {
            self.budget.step(self.sink.len(), reference.span)?;
            let mut pair = Table::with_capacity(2);
            pair.push("key".into(), Span::NONE, key);
            pair.push("value".into(), Span::NONE, value.clone());
            self.turns.push((variable, Value::table(pair, value.span)));
            self.write(body).map(|()| _ = self.turns.pop())
        };
        match &collection.kind {
            Kind::List(items) => {
                for (index, item) in items.iter().enumerate() {
                    turn(Value::number(&index.to_string(), item.span), item)?;
                }
                Ok(())
            }
            Kind::Table(table) => {
                for entry in table.entries() {
                    let key =
                        Value { kind: Kind::Text(Arc::clone(&entry.key)), span: entry.key_span };
                    turn(key, &entry.value)?;
                }
                Ok(())
            }
            _ => {
                let message = format!(
                    "`{}` is {}, not a list or a table",
                    reference.text,
                    collection.describe()
                );
                Err(Problem::new(message, reference.span))
            }
        }
    }

    fn look_up(&mut self, reference: &Reference) -> Result<Value> {
        let Reference { text, name, steps, span } = reference;
        self.budget.step(self.sink.len(), *span)?;
        let turn =
            self.turns.iter().rev().find(|(variable, _)| variable == name).map(|(_, pair)| pair);
        let mut value = turn.or_else(|| self.data.get(name)).ok_or_else(|| {
            let known: Vec<&str> =
                self.turns.iter().map(|(variable, _)| *variable).chain(self.data.keys()).collect();
            Problem::new(format!("unknown name `{name}`"), *span).suggest(name, &known)
        })?;
        for step in steps {
            let lacks =
                |what: String| Problem::new(format!("`{}` {what}", &text[..step.after]), *span);
            value = match (&step.selector, &value.kind) {
                (Selector::Field(field), Kind::Table(table)) => {
                    table.get(field).ok_or_else(|| {
                        lacks(format!("has no field `{field}`")).suggest(field, &table.keys())
                    })?
                }
                (Selector::Index(index), Kind::List(items)) => {
                    items.get(*index).ok_or_else(|| {
                        lacks(format!("has {} items, so none at [{index}]", items.len()))
                    })?
                }
                (Selector::Field(_), _) => {
                    return Err(lacks(format!("is {}, not a table", value.describe())));
                }
                (Selector::Index(_), _) => {
                    return Err(lacks(format!("is {}, not a list", value.describe())));
                }
            };
        }
        Ok(value.clone())
    }
}
