//! Looks up MiST parameters in the data.
//!
//! During an iteration of `each(list)`, the name `list` is narrowed: it refers to the current
//! element instead of the whole list, and so do all names that start with `list.`.

use super::column::Column;
use super::dependencies::ListMask;
use mist_base::value::{DataPath, InnerLists, Value, ValueKind};
use std::cell::OnceCell;
use std::collections::HashMap;
use std::rc::Rc;

/// Binds the name of a list to one of its elements, for one iteration of `each` or `entries`.
struct Narrowing<'a> {
    list: &'a DataPath,
    list_bit: ListMask,
    element: &'a Value,
    index: usize,
    version: ScopeVersion,
    /// In an iteration of `entries`, the list of all `key`/`value` records of the table.
    entry_records: Option<&'a Value>,
}

/// Identifies one state of the scope. Every narrowing gets a new version, and a cached result is
/// valid for as long as the version that it was computed for is current.
pub(crate) type ScopeVersion = usize;

/// The data as a template sees it: the root value, and the narrowings of the enclosing loops.
pub(crate) struct Scope<'a> {
    root: &'a Value,
    root_version: ScopeVersion,
    narrowings: Vec<Narrowing<'a>>,
    latest_version: ScopeVersion,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(root: &'a Value) -> Self {
        Scope { root, root_version: 0, narrowings: Vec::new(), latest_version: 0 }
    }

    pub(crate) fn set_root(&mut self, root: &'a Value) {
        self.latest_version += 1;
        self.root = root;
        self.root_version = self.latest_version;
    }

    /// Makes the name `list` refer to `element`, until the narrowing is popped or cleared.
    pub(crate) fn narrow(
        &mut self,
        list: &'a DataPath,
        list_bit: ListMask,
        element: &'a Value,
        index: usize,
    ) {
        self.latest_version += 1;
        let version = self.latest_version;
        self.narrowings.push(Narrowing {
            list,
            list_bit,
            element,
            index,
            version,
            entry_records: None,
        });
    }

    /// Marks the innermost narrowing as an iteration of `entries` over the list `records`.
    pub(crate) fn set_entry_records(&mut self, records: &'a Value) {
        if let Some(innermost) = self.narrowings.last_mut() {
            innermost.entry_records = Some(records);
        }
    }

    /// Returns whether the records of an enclosing `entries` loop define `name`. Returns `None` if
    /// `name` does not start with the table of such a loop.
    pub(crate) fn is_defined_by_entries(&self, name: &DataPath) -> Option<bool> {
        let applies = |narrowing: &Narrowing| name.starts_with(narrowing.list);
        let outermost = self.narrowings.iter().find(|narrowing| applies(narrowing))?;
        let entries_loop = self
            .narrowings
            .iter()
            .rfind(|narrowing| narrowing.entry_records.is_some() && applies(narrowing))?;
        let depth = entries_loop.list.depth();
        if name.depth() == depth {
            return Some(true);
        }
        // If the table comes from an outer loop, the tables of later iterations may have other
        // fields, so only the part `key` or `value` can be checked.
        if outermost.list.depth() < depth {
            return Some(matches!(name.key(depth, depth + 1), "key" | "value"));
        }
        Some(name.is_defined(entries_loop.entry_records?, depth))
    }

    /// Returns the one value that `name` refers to, or `None` if the name is missing or its path
    /// passes through a list.
    pub(crate) fn single_value(&self, name: &DataPath) -> Option<&'a Value> {
        let (start, first_part) = self.lookup_start(name);
        let (found, next_part) = name.descend(start, first_part)?;
        (next_part == name.depth()).then_some(found)
    }

    pub(crate) fn pop_narrowing(&mut self) {
        self.narrowings.pop();
    }

    pub(crate) fn clear_narrowings(&mut self) {
        self.narrowings.clear();
    }

    /// Returns the scope's version as seen by a result that depends only on `lists`. This is the
    /// version of the innermost narrowing of one of those lists.
    pub(crate) fn version_for(&self, lists: ListMask) -> ScopeVersion {
        let mut rest = self.narrowings.as_slice();
        while let [outer @ .., innermost] = rest {
            if innermost.list_bit & lists != 0 {
                return innermost.version;
            }
            rest = outer;
        }
        self.root_version
    }

    /// Returns whether `version` belongs to the innermost narrowing, or to the root if no list is
    /// narrowed.
    pub(crate) fn is_innermost(&self, version: ScopeVersion) -> bool {
        self.version_for(ListMask::MAX) == version
    }

    /// Finds the innermost narrowing whose list is `name` or a prefix of `name`.
    fn narrowing_for(&self, name: &DataPath) -> Option<&Narrowing<'a>> {
        let mut rest = self.narrowings.as_slice();
        while let [outer @ .., innermost] = rest {
            // A string has no fields, so a longer name must be a separate key that contains dots.
            let is_string = matches!(innermost.element.kind, ValueKind::String(..));
            if name.starts_with(innermost.list)
                && !(is_string && name.depth() > innermost.list.depth())
            {
                return Some(innermost);
            }
            rest = outer;
        }
        None
    }

    /// Returns the value in which the lookup of `name` starts, and the index of the first part of
    /// `name` that is still to be looked up.
    fn lookup_start(&self, name: &DataPath) -> (&'a Value, usize) {
        match self.narrowing_for(name) {
            Some(narrowing) => (narrowing.element, narrowing.list.depth()),
            None => (self.root, 0),
        }
    }

    /// Returns the values of the parameter `name`, or `None` if the parameter is missing or null.
    pub(crate) fn values(&self, name: &DataPath) -> Option<Column<'a>> {
        let (start, first_part) = self.lookup_start(name);
        let (found, next_part) = name.descend(start, first_part)?;
        match &found.kind {
            ValueKind::Null => None,
            ValueKind::List(items) if next_part == name.depth() && has_no_nested_lists(items) => {
                Some(Column::FlatList(items))
            }
            ValueKind::List(_) => {
                let mut values = Vec::new();
                name.collect(found, next_part, InnerLists::Flattened, &mut values);
                Some(Column::Collected(Rc::new(values)))
            }
            _ => Some(Column::Single(found)),
        }
    }

    /// Returns the elements that `each(list)` iterates over.
    pub(crate) fn elements(&self, list: &DataPath) -> Vec<&'a Value> {
        let (start, first_part) = self.lookup_start(list);
        list.elements(start, first_part)
    }

    /// Counts the elements of the parameter `name`, for the step `count`.
    pub(crate) fn count(&self, name: &DataPath) -> usize {
        let (start, first_part) = self.lookup_start(name);
        name.elements_with_gaps(start, first_part).len()
    }

    /// Returns the index of the current element of `list`, or `None` outside `each(list)`.
    pub(crate) fn current_index(&self, list: &DataPath) -> Option<usize> {
        let narrowing = self.narrowing_for(list)?;
        (narrowing.list.depth() == list.depth()).then_some(narrowing.index)
    }
}

fn has_no_nested_lists(mut items: &[Value]) -> bool {
    while let [first, rest @ ..] = items {
        if matches!(first.kind, ValueKind::List(_)) {
            return false;
        }
        items = rest;
    }
    true
}

/// An append-only linked list that owns the values created during an evaluation, so that they can
/// be borrowed for as long as the data.
#[derive(Default)]
pub(crate) struct ValueArena(OnceCell<Box<(Value, ValueArena)>>);

/// Frees the arena in a loop. The default drop recurses once per value, and could overflow the
/// stack.
impl Drop for ValueArena {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut cell) = next {
            next = cell.1.0.take();
        }
    }
}

/// Converts tables to lists of records with the fields `key` and `value`, for the step `entries`.
pub(crate) struct EntryRecordCache<'a> {
    /// The empty cell at the end of the arena, which receives the next list of records.
    arena_end: &'a ValueArena,
    /// The records of each converted table, keyed by the table's address, so that a table is
    /// converted only once however many loops iterate over it.
    by_table: HashMap<usize, &'a Value>,
}

impl<'a> EntryRecordCache<'a> {
    pub(crate) fn new(arena: &'a ValueArena) -> Self {
        EntryRecordCache { arena_end: arena, by_table: HashMap::new() }
    }

    /// Returns the list of `key`/`value` records for a table, or `None` if `value` is not a table.
    pub(crate) fn records_for(&mut self, value: &'a Value) -> Option<&'a Value> {
        let ValueKind::Table(table) = &value.kind else { return None };
        let address = std::sync::Arc::as_ptr(table) as usize;
        if let Some(records) = self.by_table.get(&address) {
            return Some(records);
        }
        let records = Value::list(table.entry_records(), value.span);
        let (records, arena_end) =
            &**self.arena_end.0.get_or_init(|| Box::new((records, ValueArena::default())));
        self.arena_end = arena_end;
        self.by_table.insert(address, records);
        Some(records)
    }
}
