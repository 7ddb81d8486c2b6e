//! Evaluating mtemplate.

use super::syntax::{Node, Reference, Selector, Step};
use mist_base::diagnostic::{Problem, Result};
use mist_base::filter::{Filter, apply_filters};
use mist_base::language::{RenderContext, Sink};
use mist_base::limits::Budget;
use mist_base::span::Span;
use mist_base::value::{Table, Value, ValueKind};

pub(crate) fn evaluate(nodes: &[Node], data: &Value, context: &RenderContext) -> Result<Sink> {
    let budget = context.budget();
    let sink = context.sink();
    let mut evaluator = Evaluator { data, turns: Vec::new(), budget, sink };
    evaluator.write(nodes).map(|()| evaluator.sink)
}

struct Turn<'a> {
    variable: &'a str,
    /// A list or a table.
    collection: Value,
    position: usize,
}

impl Turn<'_> {
    fn value(&self) -> &Value {
        match &self.collection.kind {
            ValueKind::Table(table) => table.value(self.position),
            _ => &self.collection.as_list().unwrap_or_default()[self.position],
        }
    }

    /// What the variable stands for.
    fn pair(&self) -> Value {
        let value = self.value();
        let key = match self.collection.as_table() {
            Some(table) => table.entry(self.position).key_as_value(),
            None => Value::number(&self.position.to_string(), value.span),
        };
        let mut pair = Table::with_capacity(2);
        pair.push("key".into(), Span::NONE, key);
        pair.push("value".into(), Span::NONE, value.clone());
        Value::table(pair, value.span)
    }
}

struct Evaluator<'a> {
    data: &'a Value,
    /// One for each open loop.
    turns: Vec<Turn<'a>>,
    budget: Budget,
    sink: Sink,
}

impl<'a> Evaluator<'a> {
    fn write(&mut self, nodes: &'a [Node]) -> Result<()> {
        for node in nodes {
            match node {
                Node::Text(text) => self.sink.write_literal(text)?,
                Node::Print { reference, filters, span } => {
                    self.print(reference, filters, *span)?
                }
                Node::If { condition, then, otherwise } => {
                    let value = self.look_up(condition)?;
                    let is_zero = value.as_digits().is_some_and(|digits| digits.parse() == Ok(0.0));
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
        let text =
            if value.is_null() { "None" } else { value.printable_text(&reference.text, span)? };
        let filtered = apply_filters(filters, text, &self.sink, span)?;
        self.sink.write_value(&filtered, span, value.span)
    }

    fn repeat(&mut self, variable: &'a str, reference: &Reference, body: &'a [Node]) -> Result<()> {
        let collection = self.look_up(reference)?;
        let count =
            collection.as_list().map(<[Value]>::len).or(collection.as_table().map(Table::len));
        let Some(count) = count else {
            let message = format!(
                "`{}` is {}, not a list or a table",
                reference.text,
                collection.describe_type()
            );
            return Err(Problem::new(message, reference.span));
        };
        let depth = self.turns.len();
        self.turns.push(Turn { variable, collection, position: 0 });
        self.budget.open_loop(count);
        for position in 0..count {
            self.budget.begin_iteration();
            self.budget.count_step(self.sink.len(), reference.span)?;
            self.turns[depth].position = position;
            self.write(body)?;
        }
        self.budget.close_loop();
        self.turns.pop();
        Ok(())
    }

    fn look_up(&mut self, reference: &Reference) -> Result<Value> {
        let Reference { text, name, steps, span } = reference;
        self.budget.count_step(self.sink.len(), *span)?;
        let turn = self.turns.iter().rev().find(|turn| turn.variable == name);
        let pair;
        let (mut value, steps) = match (turn, steps.as_slice()) {
            (Some(turn), [Step { selector: Selector::Field(field), .. }, rest @ ..])
                if field == "value" =>
            {
                (turn.value(), rest)
            }
            (Some(turn), steps) => {
                pair = turn.pair();
                (&pair, steps)
            }
            (None, steps) => {
                let value = self.data.get(name).ok_or_else(|| {
                    let known: Vec<&str> = self
                        .turns
                        .iter()
                        .map(|turn| turn.variable)
                        .chain(self.data.keys())
                        .collect();
                    Problem::new(format!("unknown name `{name}`"), *span).suggest(name, &known)
                })?;
                (value, steps)
            }
        };
        for step in steps {
            let lacks =
                |what: String| Problem::new(format!("`{}` {what}", &text[..step.after]), *span);
            value = match (&step.selector, &value.kind) {
                (Selector::Field(field), ValueKind::Table(table)) => {
                    table.get(field).ok_or_else(|| {
                        lacks(format!("has no field `{field}`")).suggest(field, &table.keys())
                    })?
                }
                (Selector::Index(index), ValueKind::List(items)) => {
                    items.get(*index).ok_or_else(|| {
                        lacks(format!("has {} items, so none at [{index}]", items.len()))
                    })?
                }
                (Selector::Field(_), _) => {
                    return Err(lacks(format!("is {}, not a table", value.describe_type())));
                }
                (Selector::Index(_), _) => {
                    return Err(lacks(format!("is {}, not a list", value.describe_type())));
                }
            };
        }
        Ok(value.clone())
    }
}
