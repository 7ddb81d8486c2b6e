//! The steps `each` and `entries`, which evaluate a name once a turn.

use super::Evaluator;
use crate::language::mist::column::{Column, Rows};
use crate::language::mist::syntax::{Placeholder, Repeat};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::Sink;
use mist_base::span::Span;
use mist_base::value::{DataPath, Value};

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
