//! The data as `each` has narrowed it.

use super::column::Column;
use super::dependencies::Lists;
use mist_base::value::{DataPath, InnerLists, Value, ValueKind};
use std::cell::OnceCell;
use std::collections::HashMap;
use std::rc::Rc;

/// One turn of an `each`.
struct Narrowing<'a> {
    list: &'a DataPath,
    bit: Lists,
    element: &'a Value,
    position: usize,
    stamp: Stamp,
    /// In a turn of `entries`, the list of all the table's records.
    entries: Option<&'a Value>,
}

/// Names a state of the scope. A result can be reused for as long as its stamp holds.
pub(crate) type Stamp = usize;

pub(crate) struct Scope<'a> {
    root: &'a Value,
    root_stamp: Stamp,
    narrowings: Vec<Narrowing<'a>>,
    stamps: Stamp,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(root: &'a Value) -> Self {
        Scope { root, root_stamp: 0, narrowings: Vec::new(), stamps: 0 }
    }

    pub(crate) fn set_root(&mut self, root: &'a Value) {
        self.stamps += 1;
        self.root = root;
        self.root_stamp = self.stamps;
    }

    pub(crate) fn narrow(
        &mut self,
        list: &'a DataPath,
        bit: Lists,
        element: &'a Value,
        position: usize,
    ) {
        self.stamps += 1;
        let stamp = self.stamps;
        self.narrowings.push(Narrowing { list, bit, element, position, stamp, entries: None });
    }

    /// Says that the latest turn's element is one of the records `entries`.
    pub(crate) fn set_entries(&mut self, entries: &'a Value) {
        if let Some(innermost) = self.narrowings.last_mut() {
            innermost.entries = Some(entries);
        }
    }

    /// Whether `name` is a field of an entry, or `None` if it leads into no turn of `entries`.
    pub(crate) fn is_defined_by_entries(&self, name: &DataPath) -> Option<bool> {
        let is_around = |turn: &Narrowing| name.starts_with(turn.list);
        let outermost = self.narrowings.iter().find(|turn| is_around(turn))?;
        let turn =
            self.narrowings.iter().rfind(|turn| turn.entries.is_some() && is_around(turn))?;
        let depth = turn.list.depth();
        if name.depth() == depth {
            return Some(true);
        }
        // Within another turn, the tables of the turns to come may have other fields.
        if outermost.list.depth() < depth {
            return Some(matches!(name.key(depth, depth + 1), "key" | "value"));
        }
        Some(name.is_defined(turn.entries?, depth))
    }

    /// The value that the whole of `name` leads to, unless a list is on the way.
    pub(crate) fn exactly(&self, name: &DataPath) -> Option<&'a Value> {
        let (start, from) = self.start(name);
        let (found, next) = name.descend(start, from)?;
        (next == name.depth()).then_some(found)
    }

    pub(crate) fn widen(&mut self) {
        self.narrowings.pop();
    }

    pub(crate) fn widen_fully(&mut self) {
        self.narrowings.clear();
    }

    /// The state that a result depends on, when it depends on `lists`.
    pub(crate) fn stamp(&self, lists: Lists) -> Stamp {
        let mut rest = self.narrowings.as_slice();
        while let [outer @ .., innermost] = rest {
            if innermost.bit & lists != 0 {
                return innermost.stamp;
            }
            rest = outer;
        }
        self.root_stamp
    }

    pub(crate) fn is_innermost(&self, stamp: Stamp) -> bool {
        self.stamp(Lists::MAX) == stamp
    }

    fn narrowing_of(&self, name: &DataPath) -> Option<&Narrowing<'a>> {
        let mut rest = self.narrowings.as_slice();
        while let [outer @ .., innermost] = rest {
            // Text has no fields, so a longer name is a key of its own that holds dots.
            let is_text = matches!(innermost.element.kind, ValueKind::String(..));
            if name.starts_with(innermost.list)
                && !(is_text && name.depth() > innermost.list.depth())
            {
                return Some(innermost);
            }
            rest = outer;
        }
        None
    }

    /// The value that `name` is looked up in, and the part to start with.
    fn start(&self, name: &DataPath) -> (&'a Value, usize) {
        match self.narrowing_of(name) {
            Some(narrowing) => (narrowing.element, narrowing.list.depth()),
            None => (self.root, 0),
        }
    }

    /// `None` when there is no value at all.
    pub(crate) fn values(&self, name: &DataPath) -> Option<Column<'a>> {
        let (start, from) = self.start(name);
        let (found, next) = name.descend(start, from)?;
        match &found.kind {
            ValueKind::Null => None,
            ValueKind::List(items) if next == name.depth() && is_flat(items) => {
                Some(Column::Items(items))
            }
            ValueKind::List(_) => {
                let mut values = Vec::new();
                name.collect(found, next, InnerLists::Flattened, &mut values);
                Some(Column::Many(Rc::new(values)))
            }
            _ => Some(Column::One(found)),
        }
    }

    pub(crate) fn elements(&self, list: &DataPath) -> Vec<&'a Value> {
        let (start, from) = self.start(list);
        list.elements(start, from)
    }

    pub(crate) fn count(&self, name: &DataPath) -> usize {
        let (start, from) = self.start(name);
        name.elements_with_gaps(start, from).len()
    }

    /// The position of the current element, inside `each(list)`.
    pub(crate) fn position(&self, list: &DataPath) -> Option<usize> {
        let narrowing = self.narrowing_of(list)?;
        (narrowing.list.depth() == list.depth()).then_some(narrowing.position)
    }
}

fn is_flat(mut items: &[Value]) -> bool {
    while let [first, rest @ ..] = items {
        if matches!(first.kind, ValueKind::List(_)) {
            return false;
        }
        items = rest;
    }
    true
}

/// Keeps what an evaluation makes for as long as the data that it borrows.
#[derive(Default)]
pub(crate) struct Arena(OnceCell<Box<(Value, Arena)>>);

/// The derived drop would recurse once a value.
impl Drop for Arena {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut cell) = next {
            next = cell.1.0.take();
        }
    }
}

pub(crate) struct Entries<'a> {
    free: &'a Arena,
    /// By the table's address, so that a table costs memory once however often it is met.
    made: HashMap<usize, &'a Value>,
}

impl<'a> Entries<'a> {
    pub(crate) fn new(arena: &'a Arena) -> Self {
        Entries { free: arena, made: HashMap::new() }
    }

    /// The list of the records of `value`, if it is a table.
    pub(crate) fn of(&mut self, value: &'a Value) -> Option<&'a Value> {
        let ValueKind::Table(table) = &value.kind else { return None };
        let address = std::sync::Arc::as_ptr(table) as usize;
        if let Some(records) = self.made.get(&address) {
            return Some(records);
        }
        let records = Value::list(table.entry_records(), value.span);
        let (records, free) = &**self.free.0.get_or_init(|| Box::new((records, Arena::default())));
        self.free = free;
        self.made.insert(address, records);
        Some(records)
    }
}
