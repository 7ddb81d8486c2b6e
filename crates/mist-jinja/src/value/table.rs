//! Tables, which keep their order and find a key in constant time.

use super::changes::Changes;
use super::memory::{self, Charge};
use super::text::Text;
use super::{Kind, Value};
use mist_base::value::Table as DataTable;
use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// Up to so many entries, a search from the start is quicker than hashing.
const MOST_WITHOUT_INDEX: usize = 8;
const FREE: u32 = u32::MAX;

#[derive(Clone)]
pub(crate) enum Table {
    Made(Rc<Entries>),
    /// With its identity among the changes.
    Data(Arc<DataTable>, Rc<Changes>, usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Flavour {
    Plain,
    /// Its keys are text, and a number finds the one that it prints as.
    Data,
    /// The same for every scalar.
    Index,
    /// `set` can change it. Its keys are in alphabetical order.
    Namespace,
    /// What `import` gives, in alphabetical order too.
    Module,
}

/// A value in a form that is the same for all values that are equal to it.
#[derive(PartialEq)]
pub(crate) enum Key<'a> {
    Text(Cow<'a, str>),
    Whole(i64),
    Other(String),
}

impl Key<'_> {
    fn hash(&self) -> u32 {
        let mut hash = match self {
            Key::Whole(number) => *number as u64,
            Key::Text(text) => hash_bytes(text.as_bytes()),
            Key::Other(text) => hash_bytes(text.as_bytes()),
        };
        hash = (hash ^ (hash >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> 32) as u32
    }
}

/// FNV-1a. A slice pattern costs no calls in an unoptimised build.
fn hash_bytes(mut bytes: &[u8]) -> u64 {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    while let [byte, rest @ ..] = bytes {
        hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
        bytes = rest;
    }
    hash
}

struct Entry {
    key: Value,
    value: Value,
    /// `None` for text, which is its own key.
    form: Option<Key<'static>>,
}

impl Entry {
    fn has(&self, key: &Key) -> bool {
        match (&self.key.kind, key) {
            (Kind::Text(own), Key::Text(text)) => own.len() == text.len() && own.as_str() == text,
            _ => self.form.as_ref() == Some(key),
        }
    }

    fn hash(&self) -> u32 {
        match &self.form {
            Some(form) => form.hash(),
            None => Key::Text(self.key.str().into()).hash(),
        }
    }
}

#[derive(Default)]
struct Slots {
    /// A removed entry leaves a hole, until something asks for a position.
    entries: Vec<Option<Entry>>,
    /// Positions in `entries`, by open addressing. It is empty for a small table.
    index: Vec<u32>,
    length: usize,
    is_untidy: bool,
}

impl Slots {
    fn find(&self, key: &Key) -> Option<usize> {
        let entries = self.entries.as_slice();
        let mut position = 0;
        if self.index.is_empty() {
            while position < entries.len() {
                if matches!(&entries[position], Some(entry) if entry.has(key)) {
                    return Some(position);
                }
                position += 1;
            }
            return None;
        }
        let index = self.index.as_slice();
        let mut slot = key.hash() as usize % index.len();
        while index[slot] != FREE {
            position = index[slot] as usize;
            match &entries[position] {
                Some(entry) if entry.has(key) => return Some(position),
                Some(_) => {}
                None => memory::moved(1),
            }
            slot = (slot + 1) % index.len();
        }
        None
    }

    fn enter(&mut self, position: usize) {
        let Some(entry) = &self.entries[position] else { return };
        let mut slot = entry.hash() as usize % self.index.len();
        while self.index[slot] != FREE {
            slot = (slot + 1) % self.index.len();
        }
        self.index[slot] = position as u32;
    }

    fn rebuild(&mut self) {
        memory::moved(self.entries.len());
        self.entries.retain(Option::is_some);
        self.index = Vec::new();
        if self.length > MOST_WITHOUT_INDEX {
            self.index = vec![FREE; self.length * 4];
            for position in 0..self.length {
                self.enter(position);
            }
        }
    }

    fn push(&mut self, entry: Entry) {
        self.entries.push(Some(entry));
        self.length += 1;
        if self.entries.len() > MOST_WITHOUT_INDEX.max(self.index.len() / 2) {
            self.rebuild();
        } else if !self.index.is_empty() {
            self.enter(self.entries.len() - 1);
        }
    }
}

pub(crate) struct Entries {
    slots: RefCell<Slots>,
    flavour: Flavour,
    /// Only a table that another holds can come to hold itself.
    pub(super) is_held: Cell<bool>,
    is_nested: Cell<bool>,
    charge: Charge,
}

impl Entries {
    pub(crate) fn new(flavour: Flavour) -> Entries {
        Entries {
            slots: RefCell::default(),
            flavour,
            is_held: Cell::new(false),
            is_nested: Cell::new(false),
            charge: Charge::default(),
        }
    }

    fn is_sorted(&self) -> bool {
        matches!(self.flavour, Flavour::Namespace | Flavour::Module)
    }

    pub(crate) fn get(&self, key: &Key) -> Option<Value> {
        let slots = self.slots.borrow();
        Some(slots.entries[slots.find(key)?].as_ref()?.value.clone())
    }

    /// `form` is that of `key`. It gives the value that was there.
    pub(crate) fn set(&self, form: Key, key: &Value, value: Value) -> Option<Value> {
        if value.hold() | key.hold() {
            self.is_nested.set(true);
        }
        let slots = &mut *self.slots.borrow_mut();
        if let Some(position) = slots.find(&form) {
            return Some(std::mem::replace(&mut slots.entries[position].as_mut()?.value, value));
        }
        let (key, form) = match form {
            Key::Text(Cow::Borrowed(_)) if key.as_str().is_some() => (key.clone(), None),
            Key::Text(text) => (Value::string(text.into_owned()).at(key.place), None),
            Key::Whole(number) => (key.clone(), Some(Key::Whole(number))),
            Key::Other(text) => {
                // The form of a large key takes memory too, for as long as the table lives.
                memory::moved(text.len() / 8);
                (key.clone(), Some(Key::Other(text)))
            }
        };
        slots.push(Entry { key, value, form });
        slots.is_untidy |= self.is_sorted();
        let entries = slots.entries.capacity() * size_of::<Entry>();
        self.charge.set(size_of::<Entries>() + entries + slots.index.len() * size_of::<u32>());
        None
    }

    /// `name` is text.
    pub(crate) fn set_field(&self, name: &Value, value: Value) -> Option<Value> {
        self.set(Key::Text(name.str().into()), name, value)
    }

    pub(crate) fn remove(&self, key: &Key) -> Option<Value> {
        let slots = &mut *self.slots.borrow_mut();
        let position = slots.find(key)?;
        slots.length -= 1;
        slots.is_untidy = true;
        Some(slots.entries[position].take()?.value)
    }

    fn entry(&self, position: usize) -> Option<(Value, Value)> {
        let slots = &mut *self.slots.borrow_mut();
        if std::mem::take(&mut slots.is_untidy) {
            if self.is_sorted() {
                fn name(entry: &Option<Entry>) -> Option<&str> {
                    entry.as_ref()?.key.as_str()
                }
                slots.entries.sort_by(|a, b| name(a).cmp(&name(b)));
            }
            slots.rebuild();
        }
        let entry = slots.entries.get(position)?.as_ref()?;
        Some((entry.key.clone(), entry.value.clone()))
    }
}

impl Drop for Entries {
    fn drop(&mut self) {
        if self.is_nested.get() {
            memory::drop_flat(self.slots.take());
        }
    }
}

impl Table {
    /// The copy that stands for a table of the data since it was changed.
    fn changed(&self) -> Option<Rc<Entries>> {
        match self {
            Table::Data(_, changes, identity) if changes.has_any() => {
                match changes.copy_of(*identity)?.kind {
                    Kind::Table(Table::Made(entries)) => Some(entries),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    pub(crate) fn flavour(&self) -> Flavour {
        if let Table::Made(entries) = self { entries.flavour } else { Flavour::Data }
    }

    pub(crate) fn len(&self) -> usize {
        match (self, self.changed()) {
            (_, Some(copy)) => copy.slots.borrow().length,
            (Table::Made(entries), _) => entries.slots.borrow().length,
            (Table::Data(table, ..), _) => table.len(),
        }
    }

    pub(crate) fn field(&self, name: &str) -> Option<Value> {
        match self {
            Table::Data(table, changes, _) if !changes.has_any() => {
                Some(Value::from_data(table.get(name)?, changes))
            }
            _ => self.get(&Key::Text(Cow::Borrowed(name))),
        }
    }

    pub(crate) fn get(&self, key: &Key) -> Option<Value> {
        match self {
            Table::Made(entries) => entries.get(key),
            Table::Data(table, changes, _) => match (self.changed(), key) {
                (Some(copy), _) => copy.get(key),
                (None, Key::Text(name)) => Some(Value::from_data(table.get(name)?, changes)),
                (None, _) => None,
            },
        }
    }

    pub(crate) fn entry(&self, position: usize) -> Option<(Value, Value)> {
        match (self, self.changed()) {
            (_, Some(copy)) => copy.entry(position),
            (Table::Made(entries), _) => entries.entry(position),
            (Table::Data(table, ..), _) if position >= table.len() => None,
            (Table::Data(table, changes, _), _) => {
                let (name, place) = table.key(position);
                let key = Value { kind: Kind::Text(Text::shared(name)), place };
                Some((key, Value::from_data(table.value(position), changes)))
            }
        }
    }

    pub(crate) fn to_vec(&self) -> Vec<(Value, Value)> {
        let mut entries = Vec::with_capacity(self.len());
        while let Some(entry) = self.entry(entries.len()) {
            entries.push(entry);
        }
        entries
    }

    /// The same for all that hold this very table.
    pub(crate) fn identity(&self) -> usize {
        match self {
            Table::Made(entries) => Rc::as_ptr(entries) as usize,
            Table::Data(_, _, identity) => *identity,
        }
    }

    pub(crate) fn may_be_held(&self) -> bool {
        !matches!(self, Table::Made(entries) if !entries.is_held.get())
    }

    pub(crate) fn changeable(&self) -> Rc<Entries> {
        match (self, self.changed()) {
            (_, Some(copy)) => copy,
            (Table::Made(entries), _) => entries.clone(),
            (Table::Data(_, changes, identity), _) => {
                let copy = Rc::new(Entries::new(Flavour::Data));
                for (key, value) in self.to_vec() {
                    copy.set_field(&key, value);
                }
                changes.add(*identity, Value::new(Kind::Table(Table::Made(copy.clone()))));
                copy
            }
        }
    }
}
