//! Evaluating MiST: every name gives a column of values, and a template zips its columns.

use super::COMPUTE_WITH_LET;
use super::column::{Column, Piece, Rows, height, write_only_row, write_row};
use super::dependencies::Links;
use super::loader::Undefined;
use super::scope::{Arena, Entries, Scope, Stamp};
use super::syntax::{Condition, NameId, Node, Placeholder, Repeat, Step, TemplateSet};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::language::{RenderContext, Sink};
use mist_base::limits::{Budget, Limit};
use mist_base::span::Span;
use mist_base::value::{DataPath, Value};
use std::rc::Rc;

/// A row is much less work than a placeholder.
const ROWS_A_STEP: usize = 16;

static EMPTY: Value = Value::null(Span::NONE);

pub(crate) struct Evaluator<'a> {
    group: &'a TemplateSet,
    main: NameId,
    links: Links,
    pub scope: Scope<'a>,
    /// All the data, against which names are checked for typing errors.
    known: &'a Value,
    undefined: Undefined,
    /// By name, then by placeholder.
    checked: Vec<bool>,
    /// The parameter whose values are not in the data.
    supplied: Option<NameId>,
    entries: Entries<'a>,
    /// The evaluation failed because a name had several values where one is needed.
    pub met_several_values: bool,
    /// Within a condition nothing is printed, so no name counts as undefined.
    testing: bool,
    /// Results by name, then by placeholder; each twice, for printing and for testing.
    memo: Vec<Option<(Stamp, Column<'a>)>>,
    memo_bytes: usize,
    /// The text that waits to be combined. Only its growth is progress, as text can be discarded.
    pending_bytes: usize,
    budget: Budget,
    blank: Sink,
    pub problems: Vec<Problem>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        unit: &'a super::Unit,
        data: &'a Value,
        outer: Option<&DataPath>,
        arena: &'a Arena,
        context: &RenderContext,
    ) -> Result<Self> {
        let group = &unit.group;
        let mut budget = context.budget();
        Ok(Evaluator {
            group,
            main: unit.main,
            links: Links::of(group, unit.main, outer, &mut budget)?,
            scope: Scope::new(data),
            known: data,
            undefined: unit.undefined,
            checked: vec![false; group.names.len() + group.placeholders],
            supplied: None,
            entries: Entries::new(arena),
            met_several_values: false,
            testing: false,
            memo: vec![None; 2 * (group.names.len() + group.placeholders)],
            memo_bytes: 0,
            pending_bytes: 0,
            budget,
            blank: context.sink(),
            problems: Vec::new(),
        })
    }

    /// Gives a parameter values that are not in the data.
    pub(crate) fn supply(&mut self, name: &str, column: Column<'a>) {
        let id =
            self.group.names.index_of(name).filter(|&id| self.group.name(id).template.is_none());
        if let Some(id) = id {
            self.supplied = Some(id);
            self.checked[id] = true;
            self.memo[2 * id..][..2].fill(Some((self.scope.stamp(0), column)));
        }
    }

    /// Writes the main template's one value.
    pub(crate) fn write_main(&mut self, sink: &mut Sink) -> Result<()> {
        self.budget.reset_steps(0);
        self.write_single(self.main, "the main template", sink)
    }

    pub(crate) fn main_values(&mut self) -> Result<Rows> {
        self.rows(self.main)
    }

    fn write_single(&mut self, template: NameId, role: &str, sink: &mut Sink) -> Result<()> {
        let pending = self.pending_bytes;
        let pieces =
            self.pieces(self.group.name(template).template.as_deref().unwrap_or_default())?;
        self.pending_bytes = pending;
        if let (count, Some(culprit)) = height(&pieces) {
            return Err(self.several_values(culprit, count, role));
        }
        write_only_row(pieces, sink)
    }

    fn several_values(&mut self, culprit: &Placeholder, count: usize, role: &str) -> Problem {
        self.met_several_values = true;
        let name = &self.group.name(culprit.name).path.name;
        let (role, help) = if *self.group.name(self.main).path.name == *super::OUTPUT_PATH {
            (
                "an output's path",
                "for a file an element, name the list in the group's `each`".to_owned(),
            )
        } else {
            (
                role,
                format!(
                    "join them, as in `{name} : join(, )`; in a condition, write `concat({name})`"
                ),
            )
        };
        Problem::new(
            format!("`{name}` has {count} values here, but {role} must give one"),
            culprit.span,
        )
        .help(help)
    }

    fn rows(&mut self, template: NameId) -> Result<Rows> {
        let pending = self.pending_bytes;
        let pieces =
            self.pieces(self.group.name(template).template.as_deref().unwrap_or_default())?;
        self.pending_bytes = pending;
        let mut rows = Rows::new(self.blank.fork());
        let (count, tallest) = height(&pieces);
        self.budget.count_steps(
            count / ROWS_A_STEP,
            tallest.map_or(Span::NONE, |placeholder| placeholder.span),
        )?;
        for row in 0..count {
            write_row(&pieces, row, &mut rows.sink)?;
            rows.end_row();
        }
        Ok(rows)
    }

    fn pieces(&mut self, nodes: &'a [Node]) -> Result<Vec<Piece<'a>>> {
        let mut pieces = Vec::with_capacity(nodes.len());
        for node in nodes {
            pieces.push(match node {
                Node::Text(text) => Piece::Text(text),
                Node::Print(at) => {
                    let name = &self.group.name(at.name).path.name;
                    Piece::Print { column: self.placeholder(at)?, name, at }
                }
                Node::If { condition, then, otherwise } => {
                    self.branch(condition, then, otherwise)?
                }
            });
        }
        Ok(pieces)
    }

    fn branch(
        &mut self,
        condition: &'a Condition,
        mut then: &'a [Node],
        mut otherwise: &'a [Node],
    ) -> Result<Piece<'a>> {
        let namesake = condition.namesake.as_ref().filter(|whole| self.exists(whole.name));
        if namesake.is_none() {
            self.check_condition(condition);
            if condition.is_negated {
                std::mem::swap(&mut then, &mut otherwise);
            }
        }
        let at = namesake.unwrap_or(&condition.tested);
        self.budget.limits.check_stack(at.span)?;
        let was_testing = std::mem::replace(&mut self.testing, true);
        let pending = self.pending_bytes;
        let condition = self.placeholder(at)?;
        self.testing = was_testing;
        self.pending_bytes = pending;
        let first = condition.is_true(0);
        let is_mixed =
            condition.len() > 1 && (1..condition.len()).any(|row| condition.is_true(row) != first);
        let then = self.pieces(if first || is_mixed { then } else { &[] })?;
        let otherwise = self.pieces(if !first || is_mixed { otherwise } else { &[] })?;
        Ok(Piece::If { condition, at, then, otherwise })
    }

    fn placeholder(&mut self, placeholder: &'a Placeholder) -> Result<Column<'a>> {
        self.budget.count_step(self.pending_bytes, placeholder.span)?;
        if placeholder.each.is_none() && placeholder.steps.is_empty() {
            let column = self.values(placeholder.name, placeholder.span)?;
            return self.hold(column, placeholder.span);
        }
        let list = placeholder.each.map_or(0, |each| self.links.depends_on[each.over]);
        let stamp = self.scope.stamp(self.links.depends_on[placeholder.name] | list);
        let slot = self.group.names.len() + placeholder.id;
        if let Some(column) = self.recall(slot, stamp) {
            return Ok(column);
        }
        let column = self.chain(placeholder)?;
        // Otherwise the scope has moved on before this placeholder is met again.
        if !self.scope.is_innermost(stamp) {
            self.remember(slot, stamp, &column);
        }
        self.hold(column, placeholder.span)
    }

    fn chain(&mut self, placeholder: &'a Placeholder) -> Result<Column<'a>> {
        let name = self.group.name(placeholder.name);
        let span = placeholder.span;
        let mut steps = placeholder.steps.as_slice();
        let is_data = placeholder.each.is_none() && name.template.is_none();
        let number = match steps.first() {
            Some(Step::Count) if is_data && !self.is_supplied(placeholder.name) => {
                self.check_defined(placeholder.name, span);
                self.check_count(placeholder);
                Some(self.scope.count(&name.path))
            }
            Some(Step::Index) if is_data => self.scope.position(&name.path),
            _ => None,
        };
        let mut column = match (number, placeholder.each) {
            (Some(number), _) => {
                steps = &steps[1..];
                super::column::number(number, span, self.blank.fork())?
            }
            (None, Some(repeat)) => self.repeat(placeholder, repeat)?,
            (None, None) => self.values(placeholder.name, span)?,
        };
        // No value prints as the empty text, which a filter may quote; but a joined list is empty.
        let is_list = matches!(steps, [Step::Count | Step::Index, ..] | [.., Step::Join(_)]);
        if column.len() == 0 && !is_list {
            column = Column::One(&EMPTY);
        }
        for step in steps {
            column = super::column::apply(step, column, &name.path.name, span, self.blank.fork())?;
        }
        Ok(column)
    }

    fn is_supplied(&self, name: NameId) -> bool {
        self.supplied == Some(name)
    }

    fn values(&mut self, id: NameId, at: Span) -> Result<Column<'a>> {
        let name = self.group.name(id);
        let stamp = self.scope.stamp(self.links.depends_on.as_slice()[id]);
        if let Some(column) = self.recall(id, stamp) {
            return Ok(column);
        }
        let column = if name.template.is_some() {
            let call = self.enter(at)?;
            let rows = self.rows(id);
            let mut rows = self.leave(rows, call, id, at)?;
            rows.sink.record_call(0, &name.path.name, at);
            rows.into()
        } else {
            self.check_defined(id, at);
            self.scope.values(&name.path).unwrap_or_else(|| Column::Many(Rc::default()))
        };
        let is_worth_keeping =
            self.links.uses.as_slice()[id] > 1 || !self.scope.is_innermost(stamp);
        if is_worth_keeping && !matches!(column, Column::One(_)) {
            self.remember(id, stamp, &column);
        }
        Ok(column)
    }

    /// Starts a template call. The result is for [`leave`](Self::leave).
    fn enter(&mut self, at: Span) -> Result<usize> {
        self.budget.enter_call(at).map(|()| self.problems.len())
    }

    /// Ends a call, and adds it to the chain of every problem found within it.
    fn leave<T>(
        &mut self,
        outcome: Result<T>,
        known: usize,
        template: NameId,
        at: Span,
    ) -> Result<T> {
        self.budget.leave_call();
        let name = &self.group.name(template).path.name;
        if self.problems.len() > known {
            for problem in self.problems.split_off(known) {
                self.problems.push(problem.in_call(name, at));
            }
        }
        outcome.map_err(|problem| problem.in_call(name, at))
    }

    fn recall(&self, slot: usize, stamp: Stamp) -> Option<Column<'a>> {
        match &self.memo.as_slice()[2 * slot + self.testing as usize] {
            Some((kept, column)) if *kept == stamp => Some(column.clone()),
            _ => None,
        }
    }

    fn remember(&mut self, slot: usize, stamp: Stamp, column: &Column<'a>) {
        let slot = &mut self.memo[2 * slot + self.testing as usize];
        self.memo_bytes -= slot.take().map_or(0, |(_, old)| old.bytes());
        if self.memo_bytes <= self.budget.limits.get(Limit::OutputBytes) {
            self.memo_bytes += column.bytes();
            *slot = Some((stamp, column.clone()));
        }
    }

    /// Bounds the memory of pieces that are each within the limit on an output.
    fn hold(&mut self, column: Column<'a>, at: Span) -> Result<Column<'a>> {
        if let Column::Text(rows) = &column {
            self.pending_bytes += rows.sink.len();
            self.blank.check_size_limit(self.pending_bytes, at)?;
        }
        Ok(column)
    }
}

const TURN: &str = "a turn of `each`";

/// The elements of some turns. For `entries`, they are those of one table's list of records.
struct Batch<'a> {
    elements: Vec<&'a Value>,
    entries: Option<&'a Value>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn repeat(&mut self, at: &'a Placeholder, repeat: Repeat) -> Result<Column<'a>> {
        let path: &'a DataPath = &self.group.name(repeat.over).path;
        if self.is_supplied(repeat.over) {
            return Err(Problem::new("`each` goes through data, and the blocks are text", at.span));
        }
        self.check_defined(repeat.over, at.span);
        let batches = if repeat.by_entries {
            self.entry_batches(path, at.span)?
        } else {
            vec![Batch { elements: self.scope.elements(path), entries: None }]
        };
        let mut rows = Rows::new(self.blank.fork());
        let pending = self.pending_bytes;
        let mut turns = 0;
        for batch in &batches {
            turns += batch.elements.len();
        }
        self.budget.open_loop(turns);
        for batch in &batches {
            for &element in &batch.elements {
                self.budget.begin_iteration();
                self.pending_bytes = pending + rows.sink.len();
                self.budget.count_step(self.pending_bytes, at.span)?;
                self.scope.narrow(path, self.links.bit[repeat.over], element, rows.ends.len());
                if let Some(entries) = batch.entries {
                    self.scope.set_entries(entries);
                }
                self.write_turn(at, &mut rows.sink)?;
                self.scope.widen();
                rows.end_row();
            }
        }
        self.budget.close_loop();
        self.pending_bytes = pending;
        Ok(rows.into())
    }

    fn entry_batches(&mut self, path: &DataPath, at: Span) -> Result<Vec<Batch<'a>>> {
        let tables = match self.scope.exactly(path) {
            Some(value) => vec![value],
            None => self.scope.elements(path),
        };
        let mut batches = Vec::new();
        for table in tables {
            if table.is_null() {
                continue;
            }
            let Some(records) = self.entries.of(table) else {
                let message = format!("`{}` is {}, not a table", path.name, table.describe_type());
                let problem = Problem::new(message, at).note("it is given here", table.span);
                return Err(
                    problem.help("`entries` goes through a table, and `each` through a list")
                );
            };
            let elements = records.as_list().unwrap_or_default().iter().collect();
            batches.push(Batch { elements, entries: Some(records) });
        }
        Ok(batches)
    }

    fn write_turn(&mut self, at: &'a Placeholder, sink: &mut Sink) -> Result<()> {
        let name = self.group.name(at.name);
        if name.template.is_none() {
            let column = self.values(at.name, at.span)?;
            if column.len() > 1 {
                return Err(self.several_values(at, column.len(), TURN));
            }
            return column.write(0, &name.path.name, at.span, sink);
        }
        let call = self.enter(at.span)?;
        let start = sink.len();
        let written = self.write_single(at.name, TURN, sink);
        self.leave(written, call, at.name, at.span)?;
        sink.record_call(start, &name.path.name, at.span);
        Ok(())
    }
}

/// Each search for the nearest name looks at all names.
const MOST_SUGGESTIONS: usize = 100;

impl Evaluator<'_> {
    pub(super) fn exists(&self, id: NameId) -> bool {
        self.group.name(id).template.is_some() || self.is_in_data(id)
    }

    fn is_in_data(&self, id: NameId) -> bool {
        let path = &self.group.name(id).path;
        self.scope.is_defined_by_entries(path).unwrap_or_else(|| path.is_defined(self.known, 0))
    }

    /// Whether this is the first time that the placeholder is checked.
    fn is_unchecked(&mut self, at: &Placeholder) -> bool {
        !std::mem::replace(&mut self.checked[self.group.names.len() + at.id], true)
    }

    pub(super) fn check_condition(&mut self, condition: &Condition) {
        let tested = &condition.tested;
        if !condition.is_spaced || self.undefined == Undefined::Allow {
            return;
        }
        if self.is_unchecked(tested) && !self.exists(tested.name) {
            let name = &self.group.name(tested.name).path.name;
            let message = format!("`{name}` is read as one name, which nothing has");
            self.problems
                .push(Problem::new(message, tested.span).help(COMPUTE_WITH_LET).into_warning());
        }
    }

    pub(super) fn check_count(&mut self, at: &Placeholder) {
        let path = &self.group.name(at.name).path;
        let is_table = self.scope.exactly(path).is_some_and(|value| value.as_table().is_some());
        if is_table && self.scope.position(path).is_none() && self.is_unchecked(at) {
            let name = &path.name;
            let problem = Problem::new(format!("`{name}` is a table, which counts as 1"), at.span);
            let help =
                format!("to count its entries, write `{name}.key : entries({name}) : count`");
            self.problems.push(problem.help(help).into_warning());
        }
    }

    pub(super) fn check_defined(&mut self, id: NameId, at: Span) {
        if self.testing || self.checked.as_slice()[id] || self.undefined == Undefined::Allow {
            return;
        }
        self.checked[id] = true;
        let path = &self.group.name(id).path;
        if self.is_in_data(id) {
            return;
        }
        let problem =
            Problem::new(format!("`{}` is neither a template nor a parameter", path.name), at)
                .or_kind(DiagnosticKind::Undefined);
        let is_early = self.problems.len() < MOST_SUGGESTIONS;
        let near = is_early.then(|| path.closest_match(self.known, &self.group.template_names()));
        let problem = match near.flatten() {
            Some(near) => problem.did_you_mean(&path.name, &near),
            None => problem
                .help("if it may be missing, test it with `if`, or set `undefined = \"allow\"`"),
        };
        self.problems.push(if self.undefined == Undefined::Warn {
            problem.into_warning()
        } else {
            problem
        });
    }
}
