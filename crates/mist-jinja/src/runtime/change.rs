//! Changing lists and tables, so that no value holds itself and no loop loses its way.

use super::show::describe;
use super::{Run, refusal, refusal_of};
use crate::value::{Entries, Items, Kind, List, Table, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

/// The identity of each table that a loop is going through, and the place of that loop.
#[derive(Default)]
pub(super) struct Looped(RefCell<Vec<(usize, Span)>>);

/// A list or a table that is about to get more values.
struct Holder {
    identity: Option<usize>,
    /// Another list or table may hold it.
    is_held: bool,
}

fn fixed_data(value: &Value) -> Problem {
    refusal_of("`let` cannot change the data".to_owned(), value)
        .help("change a copy, as `list | list` and `dict(table)` make")
}

impl Run {
    /// Keeps the keys of the table that `list` is a view of, if it is one, until `leave_loop`.
    pub(crate) fn enter_loop(&self, list: &List, at: Span) -> usize {
        let mut looped = self.looped.0.borrow_mut();
        let outer = looped.len();
        if let Some((table, _)) = list.table() {
            looped.push((table.identity(), at));
        }
        outer
    }

    pub(crate) fn leave_loop(&self, outer: usize) {
        self.looped.0.borrow_mut().truncate(outer);
    }

    /// The items of `list`, which is to hold `added` too.
    pub(crate) fn items_to_change(&self, list: &Value, added: &[Value]) -> Result<Rc<Items>> {
        let refuse = || {
            let problem = refusal(format!("{} that is made so cannot be changed", describe(list)));
            problem.help("`| list` makes a copy that can")
        };
        let own = list.as_list().ok_or_else(refuse)?;
        if self.rules.is_data_fixed && matches!(own, List::Data(..)) {
            return Err(fixed_data(list));
        }
        let items = own.changeable().ok_or_else(refuse)?;
        self.spend_on_items(added.len())?;
        self.reserve_for(own.len(), added.len())?;
        self.check_not_within(
            Holder { identity: own.identity(), is_held: own.may_be_held() },
            added,
        )?;
        Ok(items)
    }

    /// A list of `length` items may double its memory to take a few more.
    pub(crate) fn reserve_for(&self, length: usize, more: usize) -> Result<()> {
        if (length + more).leading_zeros() == length.leading_zeros() {
            return Ok(());
        }
        self.reserve((length + 2 * more) * size_of::<Value>())
    }

    fn entries_to_change(&self, owner: &Value, table: &Table) -> Result<Rc<Entries>> {
        if self.rules.is_data_fixed && matches!(table, Table::Data(..)) {
            return Err(fixed_data(owner));
        }
        Ok(table.changeable())
    }

    /// Sets a key of `owner`, which is `table`.
    pub(crate) fn insert(
        &self,
        owner: &Value,
        table: &Table,
        key: &Value,
        value: Value,
    ) -> Result<()> {
        let entries = self.entries_to_change(owner, table)?;
        if !value.is_scalar() || !key.is_scalar() {
            let added = [key.clone(), value.clone()];
            let holder = Holder { identity: Some(table.identity()), is_held: table.may_be_held() };
            self.check_not_within(holder, &added)?;
        }
        match entries.set(self.key(key, table.flavour())?, key, value) {
            Some(_) => Ok(()),
            None => self.check_not_looped(table),
        }
    }

    pub(crate) fn remove(
        &self,
        owner: &Value,
        table: &Table,
        key: &Value,
    ) -> Result<Option<Value>> {
        let removed =
            self.entries_to_change(owner, table)?.remove(&self.key(key, table.flavour())?);
        if removed.is_some() {
            self.check_not_looped(table)?;
        }
        Ok(removed)
    }

    fn check_not_looped(&self, table: &Table) -> Result<()> {
        let looped = self.looped.0.borrow();
        let Some((_, at)) = looped.iter().find(|(identity, _)| *identity == table.identity())
        else {
            return Ok(());
        };
        let problem = refusal("this changes the keys of a table in a loop over it");
        Err(problem.note("the loop is here", *at).help("loop over a copy: `table | items | list`"))
    }

    /// Fails if the holder is one of `added`, or within one.
    fn check_not_within(
        &self,
        Holder { identity: holder, is_held }: Holder,
        added: &[Value],
    ) -> Result<()> {
        let mut pending: Vec<Value> =
            added.iter().filter(|value| !value.is_scalar()).cloned().collect();
        let mut seen = HashSet::new();
        while let Some(value) = pending.pop() {
            let (identity, is_data) = match &value.kind {
                Kind::Table(table) => (Some(table.identity()), matches!(table, Table::Data(..))),
                Kind::List(list) => match list.table() {
                    Some((table, _)) => {
                        pending.push(Value::new(Kind::Table(table)));
                        continue;
                    }
                    None => (list.identity(), matches!(list, List::Data(..))),
                },
                _ => continue,
            };
            if identity == holder {
                return Err(refusal("this would make a value hold itself"));
            }
            let may_hold = is_held && (!is_data || self.changes.has_any());
            if !may_hold || !identity.is_some_and(|identity| seen.insert(identity)) {
                continue;
            }
            let mut inner = self.items(&value)?;
            for (_, field) in value.as_table().map(Table::to_vec).unwrap_or_default() {
                inner.push(field);
            }
            self.spend(1)?;
            pending.extend(inner.into_iter().filter(|value| !value.is_scalar()));
        }
        Ok(())
    }
}
