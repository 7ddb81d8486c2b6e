//! Lists. Every representation offers a length and access to items by index.

use super::data_copies::DataCopies;
use super::memory::{self, MemoryCharge};
use super::table::{JinjaTable, OwnedTable, TableKind};
use super::{Height, JinjaKind, JinjaString, JinjaValue};
use mist_base::span::Span;
use mist_base::value::{Table, Value};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// Strings up to this length are compared without charging fuel.
const MAX_FREE_COMPARISON_BYTES: usize = 64;

/// A list or a tuple, in one of several representations.
#[derive(Clone)]
pub(crate) enum JinjaList {
    /// A list that a template built.
    Owned(Rc<OwnedList>, ListShape),
    /// A list of the data, with the identity under which [`DataCopies`] keeps its changed copy.
    Data(Arc<Vec<Value>>, Rc<DataCopies>, usize),
    /// The result of `range()`, whose items are computed on demand. `span` is that of its bounds.
    Range { start: i64, step: i64, length: usize, span: Span },
    /// A view of the keys, values or pairs of a table that a template built.
    TableView(Rc<OwnedTable>, ViewKind),
    /// A view of the keys, values or pairs of a table of the data.
    DataTableView(Arc<Table>, Rc<DataCopies>, usize, ViewKind),
}

/// Whether a list behaves as a list, a tuple or a group.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ListShape {
    List,
    Tuple,
    /// A pair from a grouping filter, whose two items are also the attributes `grouper` and `list`.
    Group,
    /// A pair with the attributes `grouper` and `list` that prints as a tuple, as those of
    /// `groupby` do.
    TupleGroup,
}

/// Which part of each table entry a view yields.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ViewKind {
    Keys,
    Values,
    Pairs,
}

/// The mutable items of a list that a template built.
pub(crate) struct OwnedList {
    values: RefCell<Vec<JinjaValue>>,
    /// Whether another list or table contains this list. If none does, the check for cycles can be
    /// skipped.
    pub(super) is_contained: Cell<bool>,
    pub height: Cell<Option<Height>>,
    /// Whether an item may contain other values, in which case dropping must guard the stack.
    has_containers: Cell<bool>,
    charge: MemoryCharge,
}

impl OwnedList {
    pub(super) fn new(values: Vec<JinjaValue>) -> OwnedList {
        let mut has_containers = false;
        for value in values.as_slice() {
            has_containers |= value.mark_contained();
        }
        OwnedList {
            charge: MemoryCharge::of(OwnedList::memory_size(values.capacity())),
            values: RefCell::new(values),
            is_contained: Cell::new(false),
            height: Cell::new(None),
            has_containers: Cell::new(has_containers),
        }
    }

    fn memory_size(capacity: usize) -> usize {
        size_of::<OwnedList>() + memory::SHARED_OVERHEAD + capacity * size_of::<JinjaValue>()
    }

    /// If `more` items do not fit the capacity, returns the bytes that adding them needs: their
    /// own, and those by which the list grows, since it at least doubles.
    pub(crate) fn growth_bytes(&self, more: usize) -> Option<usize> {
        let values = self.values.borrow();
        let is_full = values.len() + more > values.capacity();
        is_full.then(|| (more + values.capacity().max(more)) * size_of::<JinjaValue>())
    }

    /// Replaces the item at `index`, which must exist.
    pub(crate) fn replace(&self, index: usize, item: JinjaValue) {
        if item.mark_contained() {
            self.has_containers.set(true);
        }
        self.values.borrow_mut()[index] = item;
    }

    /// Replaces the items from `start` up to `end` with `added`.
    pub(crate) fn splice(&self, start: usize, end: usize, mut added: Vec<JinjaValue>) {
        for value in added.as_slice() {
            if value.mark_contained() {
                self.has_containers.set(true);
            }
        }
        let mut values = self.values.borrow_mut();
        if start == values.len() {
            values.append(&mut added);
        } else {
            // Shifting items is far quicker than cloning them, so it is charged less.
            memory::record_work((values.len() - end) / 16);
            values.splice(start..end, added);
        }
        self.charge.set(OwnedList::memory_size(values.capacity()));
    }
}

impl Drop for OwnedList {
    fn drop(&mut self) {
        if self.has_containers.get() {
            memory::drop_without_overflow(self.values.take());
        }
    }
}

impl JinjaList {
    pub(crate) fn view_of_table(table: &JinjaTable, view_kind: ViewKind) -> JinjaList {
        let view = match table {
            JinjaTable::Owned(entries) => JinjaList::TableView(entries.clone(), view_kind),
            JinjaTable::Data(table, copies, identity) => {
                JinjaList::DataTableView(table.clone(), copies.clone(), *identity, view_kind)
            }
        };
        // A loop over a namespace may add attributes to it, so it gets a snapshot instead of a
        // view.
        if table.kind() == TableKind::Namespace {
            memory::record_work(table.len());
            return JinjaList::Owned(Rc::new(OwnedList::new(view.to_vec())), ListShape::List);
        }
        view
    }

    /// If the list is a view of a table, returns the table and the kind of view.
    pub(crate) fn viewed_table(&self) -> Option<(JinjaTable, ViewKind)> {
        match self {
            JinjaList::TableView(entries, view_kind) => {
                Some((JinjaTable::Owned(entries.clone()), *view_kind))
            }
            JinjaList::DataTableView(table, copies, identity, view_kind) => {
                Some((JinjaTable::Data(table.clone(), copies.clone(), *identity), *view_kind))
            }
            _ => None,
        }
    }

    /// If this is a list of the data that the template has changed, returns the changed copy.
    fn changed_copy(&self) -> Option<Rc<OwnedList>> {
        let JinjaList::Data(_, copies, identity) = self else { return None };
        match copies.copy_of(*identity)?.kind {
            JinjaKind::List(JinjaList::Owned(items, _)) => Some(items),
            _ => None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            JinjaList::Owned(items, _) => items.values.borrow().len(),
            JinjaList::Data(items, copies, _) if !copies.has_any() => items.len(),
            JinjaList::Data(items, ..) => {
                self.changed_copy().map_or(items.len(), |copy| copy.values.borrow().len())
            }
            JinjaList::Range { length, .. } => *length,
            JinjaList::TableView(..) | JinjaList::DataTableView(..) => {
                self.viewed_table().map_or(0, |view| view.0.len())
            }
        }
    }

    pub(crate) fn get(&self, index: usize) -> Option<JinjaValue> {
        match self {
            JinjaList::Owned(items, _) => items.values.borrow().get(index).cloned(),
            JinjaList::Data(items, copies, _) => {
                if copies.has_any() {
                    if let Some(copy) = self.changed_copy() {
                        return copy.values.borrow().get(index).cloned();
                    }
                }
                Some(JinjaValue::from_data(items.get(index)?, copies))
            }
            JinjaList::Range { length, .. } if index >= *length => None,
            JinjaList::Range { start, step, span, .. } => {
                let kind = JinjaKind::Int(start.wrapping_add(step.wrapping_mul(index as i64)));
                Some(JinjaValue { kind, span: *span })
            }
            JinjaList::TableView(..) | JinjaList::DataTableView(..) => {
                let (table, view_kind) = self.viewed_table()?;
                let (key, value) = table.entry(index)?;
                let span = key.span;
                Some(match view_kind {
                    ViewKind::Keys => key,
                    ViewKind::Values => value,
                    ViewKind::Pairs => JinjaValue::tuple(vec![key, value]).with_span(span),
                })
            }
        }
    }

    /// Counts the leading items that are strings known to differ from `text`. This is a fast path
    /// for `in`, and may stop early.
    pub(crate) fn count_leading_other_strings(&self, text: &JinjaString) -> usize {
        let wanted = text.as_bytes();
        let items = match self {
            JinjaList::Owned(items, _) => items,
            JinjaList::Data(items, copies, _)
                if !copies.has_any() && wanted.len() <= MAX_FREE_COMPARISON_BYTES =>
            {
                let is_other =
                    |item: &&Value| item.as_str().is_some_and(|item| item.as_bytes() != wanted);
                return items.iter().take_while(is_other).count();
            }
            _ => return 0,
        };
        let values = items.values.borrow();
        let mut rest = values.as_slice();
        while let [JinjaValue { kind: JinjaKind::String(item), .. }, later @ ..] = rest {
            if item.len() == wanted.len()
                && (wanted.len() > MAX_FREE_COMPARISON_BYTES || item.as_bytes() == wanted)
            {
                break;
            }
            rest = later;
        }
        values.len() - rest.len()
    }

    pub(crate) fn to_vec(&self) -> Vec<JinjaValue> {
        if let JinjaList::Owned(items, _) = self {
            return items.values.borrow().clone();
        }
        let mut values = Vec::with_capacity(self.len());
        while let Some(value) = self.get(values.len()) {
            values.push(value);
        }
        values
    }

    pub(crate) fn shape(&self) -> ListShape {
        if let JinjaList::Owned(_, shape) = self { *shape } else { ListShape::List }
    }

    pub(crate) fn is_tuple(&self) -> bool {
        matches!(self, JinjaList::Owned(_, ListShape::Tuple))
    }

    /// Returns a number that is equal for all references to the same list. Ranges and views have
    /// none.
    pub(crate) fn identity(&self) -> Option<usize> {
        match self {
            JinjaList::Owned(items, _) => Some(Rc::as_ptr(items) as usize),
            JinjaList::Data(_, _, identity) => Some(*identity),
            _ => None,
        }
    }

    /// Whether another list or table may contain this list.
    pub(crate) fn may_be_contained(&self) -> bool {
        !matches!(self, JinjaList::Owned(items, _) if !items.is_contained.get())
    }

    /// Returns the bytes that [`make_mutable`](Self::make_mutable) would allocate.
    pub(crate) fn bytes_to_copy(&self) -> usize {
        match self {
            JinjaList::Data(items, ..) if self.changed_copy().is_none() => {
                items.len() * size_of::<JinjaValue>()
            }
            _ => 0,
        }
    }

    /// Returns the items for changing in place, after copying them if they are the data's. Tuples,
    /// ranges and views cannot be changed, and give `None`.
    pub(crate) fn make_mutable(&self) -> Option<Rc<OwnedList>> {
        match self {
            JinjaList::Owned(items, ListShape::List) => Some(items.clone()),
            JinjaList::Data(_, copies, identity) => {
                if self.changed_copy().is_none() {
                    memory::record_work(self.len());
                    copies.insert(*identity, JinjaValue::list(self.to_vec()));
                }
                self.changed_copy()
            }
            _ => None,
        }
    }
}
