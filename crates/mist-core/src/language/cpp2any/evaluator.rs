//! Evaluating C++2Any.

use super::date;
use super::syntax::{Form, Layout, Node, Section, Variable};
use mist_base::diagnostic::{Problem, Result, closest_match};
use mist_base::filter::apply_filters;
use mist_base::language::{RenderContext, Sink};
use mist_base::limits::Budget;
use mist_base::span::Span;
use mist_base::value::{Map, Table, Value};
use std::collections::HashMap;

/// What lasts from one output of a group to the next.
#[derive(Default)]
pub(crate) struct Memory {
    keys: Keys,
    date: Option<Value>,
}

pub(crate) fn evaluate(
    nodes: &[Node],
    data: &Value,
    memory: &mut Memory,
    context: &mut RenderContext,
) -> Result<Sink> {
    let budget = context.budget();
    let sink = context.sink();
    let mut evaluator = Evaluator { data, occurrences: Vec::new(), memory, budget, sink, context };
    evaluator.write(nodes).map(|()| evaluator.sink)
}

struct Occurrence<'a> {
    section: &'a str,
    record: &'a Value,
    is_last: bool,
}

struct Evaluator<'a, 'c> {
    data: &'a Value,
    occurrences: Vec<Occurrence<'a>>,
    memory: &'a mut Memory,
    budget: Budget,
    sink: Sink,
    context: &'a mut RenderContext<'c>,
}

impl<'a> Evaluator<'a, '_> {
    fn write(&mut self, nodes: &'a [Node]) -> Result<()> {
        for node in nodes {
            match node {
                Node::Comma(_)
                    if self.occurrences.last().is_some_and(|current| current.is_last) => {}
                Node::Text(text) | Node::Comma(text) => self.sink.write_literal(text)?,
                Node::Variable(variable) => self.variable(variable)?,
                Node::Section(section) => self.section(section)?,
            }
        }
        Ok(())
    }

    fn current(&self) -> &'a Value {
        self.occurrences.last().map_or(self.data, |current| current.record)
    }

    /// The record that `SECTION__` or `__` at the start of `name` stands for, and the length of that.
    fn scope(&self, name: &str, at: Span) -> Result<Option<(&'a Value, usize)>> {
        let Some((path, _)) = name.rsplit_once("__") else { return Ok(None) };
        let mut record = self.data;
        let mut inner = &self.occurrences[..];
        for section in path.split("__").filter(|section| !section.is_empty()) {
            let Some(found) =
                inner.iter().rposition(|outer| outer.section.eq_ignore_ascii_case(section))
            else {
                return Err(Problem::new(
                    format!("`{name}` is used outside a section `{section}`"),
                    at,
                ));
            };
            record = inner[found].record;
            inner = &inner[found + 1..];
        }
        Ok(Some((record, path.len() + 2)))
    }

    /// `written` is the start of `name` that the template spells out.
    fn look_up(
        &mut self,
        name: &str,
        written: &str,
        records: &[&'a Value],
        at: Span,
    ) -> Result<Option<&'a Value>> {
        self.budget.count_step(self.sink.len(), at)?;
        if let Some(found) = records.iter().find_map(|record| self.memory.keys.find(record, name)) {
            return Ok(Some(found));
        }
        Ok(self
            .scope(written, at)?
            .and_then(|(record, length)| self.memory.keys.find(record, &name[length..])))
    }

    fn full_name(&mut self, variable: &'a Variable) -> Result<String> {
        let fresh = self.sink.fork();
        let outer = std::mem::replace(&mut self.sink, fresh);
        self.write(&variable.computed)?;
        Ok(variable.name.clone() + std::mem::replace(&mut self.sink, outer).text())
    }

    fn variable(&mut self, variable: &'a Variable) -> Result<()> {
        let computed =
            (!variable.computed.is_empty()).then(|| self.full_name(variable)).transpose()?;
        let name = computed.as_ref().unwrap_or(&variable.name);
        let span = variable.span;
        let records = [self.current(), self.data];
        let mut value = self.look_up(name, &variable.name, &records, span)?.cloned();
        if value.is_none() && name.trim_start_matches("__").eq_ignore_ascii_case("DATE") {
            if self.memory.date.is_none() {
                self.memory.date =
                    Some(Value::string(&date::today(self.context, span)?, Span::NONE));
            }
            value = self.memory.date.clone();
        }
        let is_set = value.as_ref().is_some_and(|value| !value.is_empty());
        match (&variable.form, is_set) {
            (Some((Form::IfSet, word)), true)
            | (Some((Form::Default | Form::IfUnset, word)), false) => self.write(word),
            (Some((Form::IfSet | Form::IfUnset, _)), _) => Ok(()),
            (None | Some((Form::Default, _)), _) => {
                let value = value.ok_or_else(|| {
                    let problem = Problem::new(format!("the variable `{name}` is not set"), span);
                    with_suggestion(
                        problem,
                        name,
                        &records,
                        format!("if it may be missing, write `${{{name}-}}`"),
                    )
                })?;
                let text = apply_filters(
                    &variable.filters,
                    value.printable_text(name, span)?,
                    &self.sink,
                    span,
                )?;
                self.sink.write_value(&text, span, value.span)
            }
        }
    }

    fn records(&mut self, section: &Section) -> Result<&'a [Value]> {
        let name = &section.name;
        let span = section.span;
        let current = [self.current()];
        let records = match self.look_up(name, name, &current, span)? {
            Some(value) if value.scalar_text().is_none() || !value.is_empty() => {
                value.as_list().unwrap_or(std::slice::from_ref(value))
            }
            _ => &[],
        };
        if let Some(other) = records.iter().find(|record| record.as_table().is_none()) {
            Err(Problem::new(
                format!(
                    "the section `{name}` needs records, but the data has {}",
                    other.describe_type()
                ),
                span,
            ))
        } else if records.is_empty() && !section.is_optional {
            let problem = Problem::new(
                format!("the section `{name}` must occur, but the data has none"),
                span,
            );
            Err(with_suggestion(
                problem,
                name,
                &current,
                format!("if it may be missing, write `{name}*`"),
            ))
        } else if records.len() > 1 && !section.may_repeat {
            Err(Problem::new(
                format!("the section `{name}` may occur once, but the data has {}", records.len()),
                span,
            ))
        } else {
            Ok(records)
        }
    }

    fn section(&mut self, section: &'a Section) -> Result<()> {
        let records = self.records(section)?;
        if records.is_empty() && !section.alternative.is_empty() {
            self.write(&section.alternative)?;
            if section.layout != Layout::Inline {
                self.newline(section)?;
            }
        }
        self.budget.open_loop(records.len());
        for (position, record) in records.iter().enumerate() {
            self.budget.begin_iteration();
            self.budget.count_step(self.sink.len(), section.span)?;
            let start = self.sink.len();
            let is_last = position + 1 == records.len();
            self.occurrences.push(Occurrence { section: &section.name, record, is_last });
            self.write(&section.body)?;
            match (&section.separator, section.layout) {
                _ if is_last => {}
                (None, Layout::Block { has_several_lines: true }) => self.newline(section)?,
                (None, _) => {}
                (Some(separator), Layout::Inline) => self.write(separator)?,
                // A block's text is whole lines, so it is empty or ends with a newline.
                (Some(separator), _)
                    if self.sink.len() > start && self.sink.text().ends_with('\n') =>
                {
                    self.sink.truncate(self.sink.len() - 1);
                    self.write(separator)?;
                    self.newline(section)?;
                }
                (Some(_), _) => {}
            }
            self.occurrences.pop();
        }
        self.budget.close_loop();
        Ok(())
    }

    fn newline(&mut self, section: &Section) -> Result<()> {
        self.sink.write_value("\n", section.span, Span::NONE)
    }
}

fn with_suggestion(problem: Problem, name: &str, records: &[&Value], otherwise: String) -> Problem {
    let known: Vec<&str> = records.iter().flat_map(|record| record.keys()).collect();
    let near = closest_match(name, &known).filter(|near| !near.eq_ignore_ascii_case(name));
    match near {
        Some(near) => problem.did_you_mean(name, &near.to_ascii_uppercase()),
        None => problem.help(otherwise),
    }
}

/// A larger table gets an index, so that a computed name for each record stays linear.
const SCANNED: usize = 32;

/// Indexes by the address of their table, so it must not outlive the data.
#[derive(Default)]
pub(crate) struct Keys(HashMap<*const Table, Map<usize>>);

impl Keys {
    /// The key that is spelled exactly so wins.
    pub(crate) fn find<'d>(&mut self, record: &'d Value, name: &str) -> Option<&'d Value> {
        let table = record.as_table()?;
        let position = table.index_of(name).or_else(|| {
            if table.len() <= SCANNED {
                return (0..table.len())
                    .find(|&position| table.key(position).0.eq_ignore_ascii_case(name));
            }
            self.0
                .entry(table)
                .or_insert_with(|| index(table))
                .get(&name.to_ascii_lowercase())
                .copied()
        })?;
        Some(table.value(position))
    }
}

fn index(table: &Table) -> Map<usize> {
    let mut positions = Map::default();
    for (position, key) in table.keys().iter().enumerate().rev() {
        positions.set(&key.to_ascii_lowercase(), Span::NONE, position);
    }
    positions
}
