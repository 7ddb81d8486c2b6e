//! Renders the syntax tree of a C++2Any template to text.

use super::date::build_date;
use super::syntax::{ConditionalForm, Node, Section, SectionLayout, Variable};
use mist_base::diagnostic::{Problem, Result, closest_match};
use mist_base::filter::apply_filters;
use mist_base::language::{RenderContext, Sink};
use mist_base::limits::Budget;
use mist_base::span::Span;
use mist_base::value::{Map, Table, Value};
use std::collections::HashMap;

/// Results that all outputs of a group share, so that they are computed only once.
#[derive(Default)]
pub(crate) struct RenderCache {
    keys: CaseInsensitiveKeys,
    date: Option<Value>,
}

pub(crate) fn evaluate(
    nodes: &[Node],
    data: &Value,
    cache: &mut RenderCache,
    context: &mut RenderContext,
) -> Result<Sink> {
    let budget = context.budget();
    let sink = context.sink();
    let mut evaluator = Evaluator { data, occurrences: Vec::new(), cache, budget, sink, context };
    evaluator.write_nodes(nodes).map(|()| evaluator.sink)
}

/// One iteration of a section over its records. C++2Any calls such an iteration an occurrence.
struct SectionOccurrence<'a> {
    section_name: &'a str,
    record: &'a Value,
    is_last: bool,
}

struct Evaluator<'a, 'c> {
    data: &'a Value,
    /// The current occurrence of each enclosing section, outermost first.
    occurrences: Vec<SectionOccurrence<'a>>,
    cache: &'a mut RenderCache,
    budget: Budget,
    sink: Sink,
    context: &'a mut RenderContext<'c>,
}

impl<'a> Evaluator<'a, '_> {
    fn write_nodes(&mut self, nodes: &'a [Node]) -> Result<()> {
        for node in nodes {
            match node {
                Node::Comma(_)
                    if self.occurrences.last().is_some_and(|current| current.is_last) => {}
                Node::Text(text) | Node::Comma(text) => self.sink.write_literal(text)?,
                Node::Variable(variable) => self.write_variable(variable)?,
                Node::Section(section) => self.write_section(section)?,
            }
        }
        Ok(())
    }

    fn current_record(&self) -> &'a Value {
        self.occurrences.last().map_or(self.data, |current| current.record)
    }

    /// Resolves the scope prefix of a name such as `CLASS__NAME` or `__NAME`. Returns the record
    /// that the prefix refers to and the prefix's length, or `None` if the name has no `__`.
    fn resolve_scope(&self, name: &str, span: Span) -> Result<Option<(&'a Value, usize)>> {
        let Some((path, _)) = name.rsplit_once("__") else { return Ok(None) };
        let mut record = self.data;
        let mut inner = &self.occurrences[..];
        for section in path.split("__").filter(|section| !section.is_empty()) {
            let Some(found) =
                inner.iter().rposition(|outer| outer.section_name.eq_ignore_ascii_case(section))
            else {
                return Err(Problem::new(
                    format!("`{name}` is used outside a section `{section}`"),
                    span,
                ));
            };
            record = inner[found].record;
            inner = &inner[found + 1..];
        }
        Ok(Some((record, path.len() + 2)))
    }

    /// Looks `name` up in each of `records`, and then in the record that its scope prefix names.
    /// `literal_name` is the start of `name` that is written in the template, not computed.
    fn look_up(
        &mut self,
        name: &str,
        literal_name: &str,
        records: &[&'a Value],
        span: Span,
    ) -> Result<Option<&'a Value>> {
        self.budget.count_step(self.sink.len(), span)?;
        if let Some(found) = records.iter().find_map(|record| self.cache.keys.find(record, name)) {
            return Ok(Some(found));
        }
        Ok(self
            .resolve_scope(literal_name, span)?
            .and_then(|(record, length)| self.cache.keys.find(record, &name[length..])))
    }

    /// Renders a computed variable name, such as `IID_$NAME`, without adding it to the output.
    fn compute_name(&mut self, variable: &'a Variable) -> Result<String> {
        let fresh = self.sink.fork();
        let outer = std::mem::replace(&mut self.sink, fresh);
        self.write_nodes(&variable.computed_suffix)?;
        Ok(variable.literal_name.clone() + std::mem::replace(&mut self.sink, outer).text())
    }

    fn write_variable(&mut self, variable: &'a Variable) -> Result<()> {
        use ConditionalForm::{Default, IfSet, IfUnset};
        let computed = (!variable.computed_suffix.is_empty())
            .then(|| self.compute_name(variable))
            .transpose()?;
        let name = computed.as_ref().unwrap_or(&variable.literal_name);
        let span = variable.span;
        let records = [self.current_record(), self.data];
        let mut value = self.look_up(name, &variable.literal_name, &records, span)?.cloned();
        if value.is_none() && name.trim_start_matches("__").eq_ignore_ascii_case("DATE") {
            if self.cache.date.is_none() {
                self.cache.date = Some(Value::string(&build_date(self.context, span)?, Span::NONE));
            }
            value = self.cache.date.clone();
        }
        let is_set = value.as_ref().is_some_and(|value| !value.is_empty());
        match (&variable.conditional, is_set) {
            (Some((IfSet, word)), true) | (Some((Default | IfUnset, word)), false) => {
                self.write_nodes(word)
            }
            (Some((IfSet | IfUnset, _)), _) => Ok(()),
            (None | Some((Default, _)), _) => {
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

    /// Returns the records that a section iterates over, and checks their number against the
    /// section's quantifier.
    fn section_records(&mut self, section: &Section) -> Result<&'a [Value]> {
        let name = &section.name;
        let span = section.span;
        let current = [self.current_record()];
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

    fn write_section(&mut self, section: &'a Section) -> Result<()> {
        let records = self.section_records(section)?;
        if records.is_empty() && !section.alternative.is_empty() {
            self.write_nodes(&section.alternative)?;
            if section.layout != SectionLayout::Inline {
                self.write_newline(section)?;
            }
        }
        self.budget.open_loop(records.len());
        for (index, record) in records.iter().enumerate() {
            self.budget.begin_iteration();
            self.budget.count_step(self.sink.len(), section.span)?;
            let start = self.sink.len();
            let is_last = index + 1 == records.len();
            self.occurrences.push(SectionOccurrence {
                section_name: &section.name,
                record,
                is_last,
            });
            self.write_nodes(&section.body)?;
            match (&section.separator, section.layout) {
                _ if is_last => {}
                (None, SectionLayout::Block { is_multiline: true }) => {
                    self.write_newline(section)?
                }
                (None, _) => {}
                (Some(separator), SectionLayout::Inline) => self.write_nodes(separator)?,
                // A block section prints whole lines, and its separator goes before the last
                // newline.
                (Some(separator), _)
                    if self.sink.len() > start && self.sink.text().ends_with('\n') =>
                {
                    self.sink.truncate(self.sink.len() - 1);
                    self.write_nodes(separator)?;
                    self.write_newline(section)?;
                }
                (Some(_), _) => {}
            }
            self.occurrences.pop();
        }
        self.budget.close_loop();
        Ok(())
    }

    fn write_newline(&mut self, section: &Section) -> Result<()> {
        self.sink.write_value("\n", section.span, Span::NONE)
    }
}

/// Adds "did you mean" to an error if one of `records` has a key that resembles `name`, and
/// `fallback_help` otherwise.
fn with_suggestion(
    problem: Problem,
    name: &str,
    records: &[&Value],
    fallback_help: String,
) -> Problem {
    let known: Vec<&str> = records.iter().flat_map(|record| record.keys()).collect();
    let similar = closest_match(name, &known).filter(|similar| !similar.eq_ignore_ascii_case(name));
    match similar {
        Some(similar) => problem.did_you_mean(name, &similar.to_ascii_uppercase()),
        None => problem.help(fallback_help),
    }
}

/// Tables with up to this many keys are searched linearly. Larger tables get an index, so that
/// looking up a computed name for each record does not take quadratic time.
const MAX_UNINDEXED_KEYS: usize = 32;

/// Looks up table keys regardless of ASCII case. The index of a large table is cached under the
/// table's address, so this cache must not outlive the data.
#[derive(Default)]
struct CaseInsensitiveKeys(HashMap<*const Table, Map<usize>>);

impl CaseInsensitiveKeys {
    /// Returns the field `name` of `record`. An exact match wins over one that differs in case.
    fn find<'d>(&mut self, record: &'d Value, name: &str) -> Option<&'d Value> {
        let table = record.as_table()?;
        let index = table.index_of(name).or_else(|| {
            if table.len() <= MAX_UNINDEXED_KEYS {
                return (0..table.len())
                    .find(|&index| table.key(index).0.eq_ignore_ascii_case(name));
            }
            self.0
                .entry(table)
                .or_insert_with(|| index_lowercase_keys(table))
                .get(&name.to_ascii_lowercase())
                .copied()
        })?;
        Some(table.value(index))
    }
}

/// Maps each key of `table`, in lowercase, to the index of its first entry.
fn index_lowercase_keys(table: &Table) -> Map<usize> {
    let mut indexes = Map::default();
    for (index, key) in table.keys().iter().enumerate().rev() {
        indexes.set(&key.to_ascii_lowercase(), Span::NONE, index);
    }
    indexes
}
