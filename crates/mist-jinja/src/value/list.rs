//! Lists. However one was made, it has a length and items by position.

use super::changes::Changes;
use super::memory::{self, Charge};
use super::table::{Entries, Flavour, Table};
use super::{Kind, Text, Value};
use mist_base::value::{Table as DataTable, Value as Data};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// Comparing longer texts must be paid for.
const LONGEST_NAME: usize = 64;

#[derive(Clone)]
pub(crate) enum List {
    Made(Rc<Items>, Shape),
    /// With its identity among the changes.
    Data(Arc<Vec<Data>>, Rc<Changes>, usize),
    Range {
        start: i64,
        step: i64,
        length: usize,
    },
    /// A part of each entry of a table that a template made.
    Keyed(Rc<Entries>, Part),
    /// The same for a table of the data.
    KeyedData(Arc<DataTable>, Rc<Changes>, usize, Part),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    List,
    Tuple,
    /// A pair that is also a record of `grouper` and `list`.
    Group,
    /// The same, but it prints as a tuple, as those of `groupby` do.
    RoundGroup,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Keys,
    Values,
    Pairs,
}

pub(crate) struct Items {
    values: RefCell<Vec<Value>>,
    /// Only a list that another holds can come to hold itself.
    pub(super) is_held: Cell<bool>,
    is_nested: Cell<bool>,
    charge: Charge,
}

impl Items {
    pub(super) fn new(values: Vec<Value>) -> Items {
        let mut is_nested = false;
        for value in values.as_slice() {
            is_nested |= value.hold();
        }
        Items {
            charge: Charge::of(Items::bytes(values.capacity())),
            values: RefCell::new(values),
            is_held: Cell::new(false),
            is_nested: Cell::new(is_nested),
        }
    }

    fn bytes(capacity: usize) -> usize {
        size_of::<Items>() + capacity * size_of::<Value>()
    }

    /// Puts `added` in place of the items from `start` up to `end`.
    pub(crate) fn splice(&self, start: usize, end: usize, mut added: Vec<Value>) {
        for value in added.as_slice() {
            if value.hold() {
                self.is_nested.set(true);
            }
        }
        let mut values = self.values.borrow_mut();
        if start == values.len() {
            values.append(&mut added);
        } else {
            // Moving memory is far quicker than cloning items.
            memory::moved((values.len() - end) / 16);
            values.splice(start..end, added);
        }
        self.charge.set(Items::bytes(values.capacity()));
    }
}

impl Drop for Items {
    fn drop(&mut self) {
        if self.is_nested.get() {
            memory::drop_flat(self.values.take());
        }
    }
}

impl List {
    pub(crate) fn of_table(table: &Table, part: Part) -> List {
        let view = match table {
            Table::Made(entries) => List::Keyed(entries.clone(), part),
            Table::Data(table, changes, identity) => {
                List::KeyedData(table.clone(), changes.clone(), *identity, part)
            }
        };
        // A loop over a namespace may give it new names.
        if table.flavour() == Flavour::Namespace {
            memory::moved(table.len());
            return List::Made(Rc::new(Items::new(view.to_vec())), Shape::List);
        }
        view
    }

    /// The table that it is a view of.
    pub(crate) fn table(&self) -> Option<(Table, Part)> {
        match self {
            List::Keyed(entries, part) => Some((Table::Made(entries.clone()), *part)),
            List::KeyedData(table, changes, identity, part) => {
                Some((Table::Data(table.clone(), changes.clone(), *identity), *part))
            }
            _ => None,
        }
    }

    /// The copy that stands for a list of the data since it was changed.
    fn changed(&self) -> Option<Rc<Items>> {
        let List::Data(_, changes, identity) = self else { return None };
        match changes.copy_of(*identity)?.kind {
            Kind::List(List::Made(items, _)) => Some(items),
            _ => None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            List::Made(items, _) => items.values.borrow().len(),
            List::Data(items, changes, _) if !changes.has_any() => items.len(),
            List::Data(items, ..) => {
                self.changed().map_or(items.len(), |copy| copy.values.borrow().len())
            }
            List::Range { length, .. } => *length,
            List::Keyed(..) | List::KeyedData(..) => self.table().map_or(0, |view| view.0.len()),
        }
    }

    pub(crate) fn get(&self, position: usize) -> Option<Value> {
        match self {
            List::Made(items, _) => items.values.borrow().get(position).cloned(),
            List::Data(items, changes, _) => {
                if changes.has_any() {
                    if let Some(copy) = self.changed() {
                        return copy.values.borrow().get(position).cloned();
                    }
                }
                Some(Value::from_data(items.get(position)?, changes))
            }
            List::Range { length, .. } if position >= *length => None,
            List::Range { start, step, .. } => {
                Some(Value::int(start.wrapping_add(step.wrapping_mul(position as i64))))
            }
            List::Keyed(..) | List::KeyedData(..) => {
                let (table, part) = self.table()?;
                let (key, value) = table.entry(position)?;
                let place = key.place;
                Some(match part {
                    Part::Keys => key,
                    Part::Values => value,
                    Part::Pairs => Value::tuple(vec![key, value]).at(place),
                })
            }
        }
    }

    /// How many of its first items are texts other than `text`, as far as that is quick to tell.
    pub(crate) fn texts_before(&self, text: &Text) -> usize {
        let List::Made(items, _) = self else { return 0 };
        let values = items.values.borrow();
        let mut rest = values.as_slice();
        let wanted = text.as_str();
        while let [Value { kind: Kind::Text(item), .. }, later @ ..] = rest {
            if item.len() == wanted.len()
                && (wanted.len() > LONGEST_NAME || item.as_str() == wanted)
            {
                break;
            }
            rest = later;
        }
        values.len() - rest.len()
    }

    pub(crate) fn to_vec(&self) -> Vec<Value> {
        if let List::Made(items, _) = self {
            return items.values.borrow().clone();
        }
        let mut values = Vec::with_capacity(self.len());
        while let Some(value) = self.get(values.len()) {
            values.push(value);
        }
        values
    }

    pub(crate) fn shape(&self) -> Shape {
        if let List::Made(_, shape) = self { *shape } else { Shape::List }
    }

    pub(crate) fn is_tuple(&self) -> bool {
        matches!(self, List::Made(_, Shape::Tuple))
    }

    /// The same for all that hold this very list.
    pub(crate) fn identity(&self) -> Option<usize> {
        match self {
            List::Made(items, _) => Some(Rc::as_ptr(items) as usize),
            List::Data(_, _, identity) => Some(*identity),
            _ => None,
        }
    }

    pub(crate) fn may_be_held(&self) -> bool {
        !matches!(self, List::Made(items, _) if !items.is_held.get())
    }

    /// Its items, to change, unless it is a tuple, a range or a view.
    pub(crate) fn changeable(&self) -> Option<Rc<Items>> {
        match self {
            List::Made(items, Shape::List) => Some(items.clone()),
            List::Data(_, changes, identity) => {
                if self.changed().is_none() {
                    memory::moved(self.len());
                    changes.add(*identity, Value::list(self.to_vec()));
                }
                self.changed()
            }
            _ => None,
        }
    }
}
