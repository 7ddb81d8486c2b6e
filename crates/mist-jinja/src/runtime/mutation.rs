//! Changes lists and tables in place. It rejects a change that would make a value contain itself,
//! or that would add or remove a key of a table during a loop over it.

use super::access::resolve_index;
use super::errors::{runtime_error, value_error};
use super::print::describe;
use super::state::Runtime;
use crate::value::{JinjaList, JinjaTable, JinjaValue, OwnedList, OwnedTable};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::rc::Rc;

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
        if let JinjaList::Data(..) = own {
            self.check_memory(own.bytes_to_copy())?;
        }
        let items = own.make_mutable().ok_or_else(immutable_error)?;
        self.spend_on_items(added.len())?;
        self.check_list_growth(&items, added.len())?;
        for value in added {
            self.check_no_cycle(list, value)?;
        }
        Ok(items)
    }

    /// Replaces the item of `list` at `index`, which counts from the end if it is negative.
    pub(crate) fn replace_item(
        &self,
        list: &JinjaValue,
        index: &JinjaValue,
        item: JinjaValue,
    ) -> Result<()> {
        self.check_defined(index)?;
        let Some(number) = index.as_index() else {
            let message =
                format!("the index of a list must be an integer, not {}", describe(index));
            return Err(value_error(message, index));
        };
        let length = list.as_list().map_or(0, JinjaList::len);
        let Some(position) = resolve_index(number, length) else {
            let message = format!("there is no item at index {number} in a list of {length}");
            return Err(value_error(message, index).help("add an item with `do list.append(item)`"));
        };
        self.mutable_list(list, std::slice::from_ref(&item))?.replace(position, item);
        Ok(())
    }

    /// Checks the memory limit before adding `more` items to `list`, whose capacity may then
    /// double.
    pub(super) fn check_list_growth(&self, list: &OwnedList, more: usize) -> Result<()> {
        list.growth_bytes(more).map_or(Ok(()), |bytes| self.check_memory(bytes))
    }

    fn mutable_table(&self, owner: &JinjaValue, table: &JinjaTable) -> Result<Rc<OwnedTable>> {
        if self.rules.is_data_read_only && matches!(table, JinjaTable::Data(..)) {
            return Err(read_only_data_error(owner));
        }
        if let JinjaTable::Data(..) = table {
            self.check_memory(table.bytes_to_copy())?;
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
            self.check_no_cycle(owner, key)?;
            self.check_no_cycle(owner, &value)?;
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
}
