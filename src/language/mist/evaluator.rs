//! Evaluating MiST: every name gives a column of values, and a template zips its columns.

use super::column::{Column, Piece, Rows, height, write_row};
use super::links::{Links, OUTER_LIST};
use super::scope::{Scope, Stamp};
use super::steps;
use super::syntax::{Group, NameId, Node, Placeholder, Step};
use crate::context::Context;
use crate::diagnostic::{Problem, Result};
use crate::language::{Each, Undefined};
use crate::limits::{Budget, Limit};
use crate::sink::Sink;
use crate::source::Span;
use crate::value::{Path, Value};
use std::rc::Rc;

/// A row is much less work than a placeholder.
const ROWS_A_STEP: usize = 16;

static EMPTY: Value = Value::null(Span::NONE);

pub struct Evaluator<'a> {
    group: &'a Group,
    main: NameId,
    links: Links,
    pub scope: Scope<'a>,
    /// All the data, against which names are checked for typing errors.
    known: &'a Value,
    undefined: Undefined,
    checked: Vec<bool>,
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
    pub fn new(
        unit: &'a super::Unit,
        data: &'a Value,
        each: Option<&Each>,
        context: &Context,
    ) -> Result<Self> {
        let (group, mut budget) = (&unit.group, Budget::new(context.limits()));
        Ok(Evaluator {
            group,
            main: unit.main,
            links: Links::of(group, unit.main, each.map(|each| &each.list), &mut budget)?,
            scope: Scope::new(data),
            known: data,
            undefined: unit.undefined,
            checked: vec![false; group.names.len()],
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
    pub fn supply(&mut self, name: &str, column: Column<'a>) {
        let id =
            self.group.names.position(name).filter(|&id| self.group.name(id).template.is_none());
        if let Some(id) = id {
            self.checked[id] = true;
            self.memo[2 * id..][..2].fill(Some((self.scope.stamp(0), column)));
        }
    }

    /// Writes the main template's one value.
    pub fn write_main(&mut self, sink: &mut Sink) -> Result<()> {
        self.budget.restart(0);
        self.write_single(self.main, "the main template", sink)
    }

    pub fn write_main_for(
        &mut self,
        each: &'a Each,
        position: usize,
        sink: &mut Sink,
    ) -> Result<()> {
        self.scope.narrow(&each.list, OUTER_LIST, each.elements[position], position);
        self.write_main(sink)?;
        self.scope.widen();
        Ok(())
    }

    pub fn main_values(&mut self) -> Result<Rows> {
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
        write_row(&pieces, 0, sink)
    }

    fn several_values(&self, culprit: &Placeholder, count: usize, role: &str) -> Problem {
        let name = &self.group.name(culprit.name).path.name;
        let (role, help) = match *self.group.name(self.main).path.name == *super::OUTPUT_PATH {
            true => (
                "an output's path",
                "for a file an element, name the list in the group's `each`".to_owned(),
            ),
            false => (
                role,
                format!(
                    "join them, as in `{name} : join(, )`; in a condition, write `concat({name})`"
                ),
            ),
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
        let mut rows = Rows::new(self.blank.fresh());
        let (count, tallest) = height(&pieces);
        self.budget.steps(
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
        at: &'a Placeholder,
        then: &'a [Node],
        otherwise: &'a [Node],
    ) -> Result<Piece<'a>> {
        self.budget.limits.check_stack(at.span)?;
        let was_testing = std::mem::replace(&mut self.testing, true);
        let pending = self.pending_bytes;
        let condition = self.placeholder(at)?;
        (self.testing, self.pending_bytes) = (was_testing, pending);
        let first = condition.is_true(0);
        let is_mixed =
            condition.len() > 1 && (1..condition.len()).any(|row| condition.is_true(row) != first);
        let then = self.pieces(if first || is_mixed { then } else { &[] })?;
        let otherwise = self.pieces(if !first || is_mixed { otherwise } else { &[] })?;
        Ok(Piece::If { condition, at, then, otherwise })
    }

    fn placeholder(&mut self, placeholder: &'a Placeholder) -> Result<Column<'a>> {
        self.budget.step(self.pending_bytes, placeholder.span)?;
        if placeholder.each.is_none() && placeholder.steps.is_empty() {
            let column = self.values(placeholder.name, placeholder.span)?;
            return self.hold(column, placeholder.span);
        }
        let list = placeholder.each.map_or(0, |list| self.links.depends_on[list]);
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
        let (name, span) = (self.group.name(placeholder.name), placeholder.span);
        let mut steps = placeholder.steps.as_slice();
        let is_data = placeholder.each.is_none() && name.template.is_none();
        let number = match steps.first() {
            Some(Step::Count) if is_data && !self.is_supplied(placeholder.name) => {
                self.check_defined(placeholder.name, span);
                Some(self.scope.count(&name.path))
            }
            Some(Step::Index) if is_data => self.scope.position(&name.path),
            _ => None,
        };
        let mut column = match (number, placeholder.each) {
            (Some(number), _) => {
                steps = &steps[1..];
                steps::number(number, span, self.blank.fresh())?
            }
            (None, Some(list)) => self.each(placeholder, list)?,
            (None, None) => self.values(placeholder.name, span)?,
        };
        // No value prints as the empty text, which a filter may quote; but a joined list is empty.
        let is_list = matches!(steps, [Step::Count | Step::Index, ..] | [.., Step::Join(_)]);
        if column.len() == 0 && !is_list {
            column = Column::One(&EMPTY);
        }
        for step in steps {
            column = steps::apply(step, column, &name.path.name, span, self.blank.fresh())?;
        }
        Ok(column)
    }

    fn is_supplied(&self, name: NameId) -> bool {
        matches!(self.memo[2 * name], Some((_, Column::Text(_))))
    }

    fn each(&mut self, placeholder: &'a Placeholder, list: NameId) -> Result<Column<'a>> {
        let (group, span) = (self.group, placeholder.span);
        let (name, path): (_, &'a Path) = (group.name(placeholder.name), &group.name(list).path);
        if self.is_supplied(list) {
            return Err(Problem::new("`each` goes through data, and the blocks are text", span));
        }
        self.check_defined(list, span);
        let (mut rows, pending) = (Rows::new(self.blank.fresh()), self.pending_bytes);
        for (position, element) in self.scope.elements(path).into_iter().enumerate() {
            self.pending_bytes = pending + rows.sink.len();
            self.budget.step(self.pending_bytes, span)?;
            self.scope.narrow(path, self.links.bit[list], element, position);
            if name.template.is_some() {
                let call = self.enter(span)?;
                let start = rows.sink.len();
                let written =
                    self.write_single(placeholder.name, "a turn of `each`", &mut rows.sink);
                self.leave(written, call, placeholder.name, span)?;
                rows.sink.called(start, &name.path.name, span);
            } else {
                let column = self.values(placeholder.name, span)?;
                if column.len() > 1 {
                    return Err(self.several_values(placeholder, column.len(), "a turn of `each`"));
                }
                column.write(0, &name.path.name, span, &mut rows.sink)?;
            }
            self.scope.widen();
            rows.end_row();
        }
        self.pending_bytes = pending;
        Ok(rows.into())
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
            rows.sink.called(0, &name.path.name, at);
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
        self.budget.enter(at).map(|()| self.problems.len())
    }

    /// Ends a call, and adds it to the chain of every problem found within it.
    fn leave<T>(
        &mut self,
        outcome: Result<T>,
        known: usize,
        template: NameId,
        at: Span,
    ) -> Result<T> {
        self.budget.leave();
        let name = &self.group.name(template).path.name;
        if self.problems.len() > known {
            let found = self.problems.split_off(known);
            self.problems.extend(found.into_iter().map(|problem| problem.within(name, at)));
        }
        outcome.map_err(|problem| problem.within(name, at))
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
            self.blank.check_room(self.pending_bytes, at)?;
        }
        Ok(column)
    }

    fn check_defined(&mut self, id: NameId, at: Span) {
        if self.testing || self.checked.as_slice()[id] || self.undefined == Undefined::Allow {
            return;
        }
        self.checked[id] = true;
        let path = &self.group.name(id).path;
        if path.is_defined(self.known, 0) {
            return;
        }
        let problem =
            Problem::new(format!("`{}` is neither a template nor a parameter", path.name), at);
        let problem = match path.nearest(self.known, &self.group.template_names()) {
            Some(near) => problem.help(format!("did you mean `{near}`?")),
            None => problem
                .help("if it may be missing, test it with `if`, or set `undefined = \"allow\"`"),
        };
        self.problems.push(if self.undefined == Undefined::Warn {
            problem.warning()
        } else {
            problem
        });
    }
}
