//! Changes lists and tables in place. It rejects a change that would make a value contain itself,
//! or that would add or remove a key of a table during a loop over it.

use super::errors::{runtime_error, value_error};
use super::print::describe;
use super::state::Runtime;
use crate::value::{JinjaKind, JinjaList, JinjaTable, JinjaValue, OwnedList, OwnedTable};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::collections::HashSet;
use std::rc::Rc;

/// A list or table to which values are about to be added.
struct Container {
    identity: Option<usize>,
    /// Whether another list or table may contain this container.
    is_contained: bool,
}

fn read_only_data_error(value: &JinjaValue) -> Problem {
    value_error("`let` cannot change the data".to_owned(), value)
        .help("change a copy, made with `list | list` or `dict(table)`")
}

impl Runtime {
    /// If `list` is a view of a table, forbids adding or removing that table's keys. Returns the
    /// argument for the [`leave_loop`](Self::leave_loop) that allows it again.
    pub(crate) fn enter_loop(&self, list: &JinjaList, at: Span) -> usize {
        let mut iterated = self.iterated_tables.0.borrow_mut();
        let outer = iterated.len();
        if let Some((table, _)) = list.viewed_table() {
            iterated.push((table.identity(), at));
        }
        outer
    }

    pub(crate) fn leave_loop(&self, outer: usize) {
        self.iterated_tables.0.borrow_mut().truncate(outer);
    }

    /// Returns the items of `list` for changing in place, after checking that `added` may be put
    /// into it.
    pub(crate) fn mutable_list(
        &self,
        list: &JinjaValue,
        added: &[JinjaValue],
    ) -> Result<Rc<OwnedList>> {
        let immutable_error = || {
            let problem = runtime_error(format!(
                "{} of this kind cannot be changed in place",
                describe(list)
            ));
            problem.help("`| list` makes a copy that can be changed")
        };
        let own = list.as_list().ok_or_else(immutable_error)?;
        if self.rules.is_data_read_only && matches!(own, JinjaList::Data(..)) {
            return Err(read_only_data_error(list));
        }
        let items = own.make_mutable().ok_or_else(immutable_error)?;
        self.spend_on_items(added.len())?;
        self.check_list_growth(own.len(), added.len())?;
        self.check_no_cycle(
            Container { identity: own.identity(), is_contained: own.may_be_contained() },
            added,
        )?;
        Ok(items)
    }

    /// Checks the memory limit before adding `more` items to a list of `length`, whose capacity may
    /// then double.
    pub(crate) fn check_list_growth(&self, length: usize, more: usize) -> Result<()> {
        if (length + more).leading_zeros() == length.leading_zeros() {
            return Ok(());
        }
        self.check_memory((length + 2 * more) * size_of::<JinjaValue>())
    }

    fn mutable_table(&self, owner: &JinjaValue, table: &JinjaTable) -> Result<Rc<OwnedTable>> {
        if self.rules.is_data_read_only && matches!(table, JinjaTable::Data(..)) {
            return Err(read_only_data_error(owner));
        }
        Ok(table.make_mutable())
    }

    /// Inserts or replaces an entry of `table`, which is the content of the value `owner`.
    pub(crate) fn insert_entry(
        &self,
        owner: &JinjaValue,
        table: &JinjaTable,
        key: &JinjaValue,
        value: JinjaValue,
    ) -> Result<()> {
        let entries = self.mutable_table(owner, table)?;
        if !value.is_scalar() || !key.is_scalar() {
            let added = [key.clone(), value.clone()];
            let container = Container {
                identity: Some(table.identity()),
                is_contained: table.may_be_contained(),
            };
            self.check_no_cycle(container, &added)?;
        }
        match entries.set(self.table_key(key, table.kind())?, key, value) {
            Some(_) => Ok(()),
            None => self.check_not_iterated(table),
        }
    }

    pub(crate) fn remove_entry(
        &self,
        owner: &JinjaValue,
        table: &JinjaTable,
        key: &JinjaValue,
    ) -> Result<Option<JinjaValue>> {
        let removed = self.mutable_table(owner, table)?.remove(&self.table_key(key, table.kind())?);
        if removed.is_some() {
            self.check_not_iterated(table)?;
        }
        Ok(removed)
    }

    fn check_not_iterated(&self, table: &JinjaTable) -> Result<()> {
        let iterated = self.iterated_tables.0.borrow();
        let Some((_, at)) = iterated.iter().find(|(identity, _)| *identity == table.identity())
        else {
            return Ok(());
        };
        let problem = runtime_error("this changes the keys of a table in a loop over it");
        Err(problem.note("the loop is here", *at).help("loop over a copy: `table | items | list`"))
    }

    /// Fails if the container is one of `added` or is nested in one, since adding those would
    /// create a cycle.
    fn check_no_cycle(
        &self,
        Container { identity: container, is_contained }: Container,
        added: &[JinjaValue],
    ) -> Result<()> {
        let mut pending: Vec<JinjaValue> =
            added.iter().filter(|value| !value.is_scalar()).cloned().collect();
        let mut seen = HashSet::new();
        while let Some(value) = pending.pop() {
            let (identity, is_data) = match &value.kind {
                JinjaKind::Table(table) => {
                    (Some(table.identity()), matches!(table, JinjaTable::Data(..)))
                }
                JinjaKind::List(list) => match list.viewed_table() {
                    Some((table, _)) => {
                        pending.push(JinjaValue::new(JinjaKind::Table(table)));
                        continue;
                    }
                    None => (list.identity(), matches!(list, JinjaList::Data(..))),
                },
                _ => continue,
            };
            if identity == container {
                return Err(runtime_error("this would make a value contain itself"));
            }
            let may_contain = is_contained && (!is_data || self.data_copies.has_any());
            if !may_contain || !identity.is_some_and(|identity| seen.insert(identity)) {
                continue;
            }
            let mut inner = self.items(&value)?;
            for (_, field) in value.as_table().map(JinjaTable::to_vec).unwrap_or_default() {
                inner.push(field);
            }
            self.spend(1)?;
            pending.extend(inner.into_iter().filter(|value| !value.is_scalar()));
        }
        Ok(())
    }
}
