//! Tables, which keep their insertion order and find a key in constant time.

use super::data_copies::DataCopies;
use super::memory::{self, MemoryCharge};
use super::string::JinjaString;
use super::{Height, JinjaKind, JinjaValue};
use mist_base::value::Table;
use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// A table with at most this many entries has no hash index, since a linear search is quicker.
const MAX_UNINDEXED_ENTRIES: usize = 8;
/// A large table is charged for its next doubling this many entries before that happens. The limits
/// are checked more often than that, and so before the memory is allocated.
const ENTRIES_CHARGED_AHEAD: usize = 4096;
const EMPTY_BUCKET: u32 = u32::MAX;

/// A table that a template built, or one of the data.
#[derive(Clone)]
pub(crate) enum JinjaTable {
    Owned(Rc<OwnedTable>),
    /// A table of the data, with the identity under which [`DataCopies`] keeps its changed copy.
    Data(Arc<Table>, Rc<DataCopies>, usize),
}

/// What a table is used as, which decides how its keys are matched and ordered.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TableKind {
    Plain,
    /// A table of the data. Its keys are strings, and a number finds the key that it prints as.
    Data,
    /// The result of `index_by`. Its keys are strings, and any scalar finds the key that it prints
    /// as.
    Index,
    /// The result of `namespace()`, whose attributes `set` can assign. Its keys are in alphabetical
    /// order.
    Namespace,
    /// The result of `import`. Its keys are in alphabetical order.
    Module,
}

/// A value normalized for use as a key: equal values, such as `1` and `1.0`, give the same key.
#[derive(PartialEq)]
pub(crate) enum TableKey<'a> {
    String(Cow<'a, str>),
    Integer(i64),
    /// The canonical text of a value that is neither a string nor a small integer.
    Canonical(String),
}

impl TableKey<'_> {
    fn hash(&self) -> u32 {
        let mut hash = match self {
            TableKey::Integer(number) => *number as u64,
            TableKey::String(text) => hash_bytes(text.as_bytes()),
            TableKey::Canonical(text) => hash_bytes(text.as_bytes()),
        };
        hash = (hash ^ (hash >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> 32) as u32
    }
}

/// Hashes bytes with FNV-1a. It uses a slice pattern because that costs no calls in an unoptimised
/// build.
fn hash_bytes(mut bytes: &[u8]) -> u64 {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    while let [byte, rest @ ..] = bytes {
        hash = (hash ^ *byte as u64).wrapping_mul(0x100_0000_01b3);
        bytes = rest;
    }
    hash
}

struct TableEntry {
    key: JinjaValue,
    value: JinjaValue,
    /// The normalized form of `key`, or `None` for a string, which needs no normalizing.
    normalized_key: Option<TableKey<'static>>,
}

impl TableEntry {
    #[inline]
    fn has_key(&self, key: &TableKey) -> bool {
        match (&self.key.kind, key) {
            (JinjaKind::String(own), TableKey::String(text)) => {
                own.len() == text.len() && own.as_bytes() == text.as_bytes()
            }
            _ => self.normalized_key.as_ref() == Some(key),
        }
    }

    fn hash(&self) -> u32 {
        match &self.normalized_key {
            Some(normalized_key) => normalized_key.hash(),
            None => TableKey::String(self.key.str_or_empty().into()).hash(),
        }
    }
}

/// The entries of a table in order, with a hash index on their keys.
#[derive(Default)]
struct EntryStore {
    /// The entries in order. A removed entry leaves a `None` until the next access by index.
    entries: Vec<Option<TableEntry>>,
    /// An open-addressing hash table of indexes into `entries`. It is empty for a small table.
    index: Vec<u32>,
    length: usize,
    /// The bytes of all canonical keys that have been added.
    canonical_bytes: usize,
    /// Whether the entries must be compacted or sorted before the next access by index.
    needs_rebuild: bool,
}

impl EntryStore {
    fn find(&self, key: &TableKey) -> Option<usize> {
        let entries = self.entries.as_slice();
        let mut entry_index = 0;
        if self.index.is_empty() {
            while entry_index < entries.len() {
                if matches!(&entries[entry_index], Some(entry) if entry.has_key(key)) {
                    return Some(entry_index);
                }
                entry_index += 1;
            }
            return None;
        }
        let index = self.index.as_slice();
        let mut bucket = key.hash() as usize % index.len();
        while index[bucket] != EMPTY_BUCKET {
            entry_index = index[bucket] as usize;
            match &entries[entry_index] {
                Some(entry) if entry.has_key(key) => return Some(entry_index),
                Some(_) => {}
                None => memory::record_work(1),
            }
            bucket = (bucket + 1) % index.len();
        }
        None
    }

    fn add_to_index(&mut self, entry_index: usize) {
        let Some(entry) = &self.entries[entry_index] else { return };
        let mut bucket = entry.hash() as usize % self.index.len();
        while self.index[bucket] != EMPTY_BUCKET {
            bucket = (bucket + 1) % self.index.len();
        }
        self.index[bucket] = entry_index as u32;
    }

    /// Closes the gaps of removed entries, and builds the hash index anew.
    fn rebuild(&mut self) {
        memory::record_work(self.entries.len());
        self.entries.retain(Option::is_some);
        self.index = Vec::new();
        if self.length > MAX_UNINDEXED_ENTRIES {
            self.index = vec![EMPTY_BUCKET; self.length * 4];
            for entry_index in 0..self.length {
                self.add_to_index(entry_index);
            }
        }
    }

    fn memory_size(&self) -> usize {
        let mut capacity = self.entries.capacity();
        if capacity > 2 * ENTRIES_CHARGED_AHEAD
            && self.entries.len() + ENTRIES_CHARGED_AHEAD > capacity
        {
            capacity *= 2;
        }
        capacity * size_of::<TableEntry>()
            + self.index.len() * size_of::<u32>()
            + self.canonical_bytes
    }

    fn push(&mut self, entry: TableEntry) {
        self.entries.push(Some(entry));
        self.length += 1;
        if self.entries.len() > MAX_UNINDEXED_ENTRIES.max(self.index.len() / 2) {
            self.rebuild();
        } else if !self.index.is_empty() {
            self.add_to_index(self.entries.len() - 1);
        }
    }
}

/// The mutable entries of a table that a template built.
pub(crate) struct OwnedTable {
    store: RefCell<EntryStore>,
    kind: TableKind,
    /// Whether another list or table contains this table. If none does, the check for cycles can be
    /// skipped.
    pub(super) is_contained: Cell<bool>,
    pub height: Cell<Option<Height>>,
    /// The text that the template of a module has printed, which the module prints as.
    pub module_text: Option<Box<JinjaValue>>,
    /// Whether an entry may contain other values, in which case dropping must guard the stack.
    has_containers: Cell<bool>,
    charge: MemoryCharge,
}

impl OwnedTable {
    pub(crate) fn new(kind: TableKind) -> OwnedTable {
        OwnedTable {
            store: RefCell::default(),
            kind,
            is_contained: Cell::new(false),
            height: Cell::new(None),
            module_text: None,
            has_containers: Cell::new(false),
            charge: MemoryCharge::of(size_of::<OwnedTable>() + memory::SHARED_OVERHEAD),
        }
    }

    fn is_sorted(&self) -> bool {
        matches!(self.kind, TableKind::Namespace | TableKind::Module)
    }

    pub(crate) fn get(&self, key: &TableKey) -> Option<JinjaValue> {
        let store = self.store.borrow();
        Some(store.entries[store.find(key)?].as_ref()?.value.clone())
    }

    /// Inserts or replaces the entry for `key`, whose normalized form is `normalized_key`. Returns
    /// the previous value.
    pub(crate) fn set(
        &self,
        normalized_key: TableKey,
        key: &JinjaValue,
        value: JinjaValue,
    ) -> Option<JinjaValue> {
        if value.mark_contained() | key.mark_contained() {
            self.has_containers.set(true);
        }
        let store = &mut *self.store.borrow_mut();
        if let Some(index) = store.find(&normalized_key) {
            return Some(std::mem::replace(&mut store.entries[index].as_mut()?.value, value));
        }
        let (key, normalized_key) = match normalized_key {
            TableKey::String(Cow::Borrowed(_)) if key.as_str().is_some() => (key.clone(), None),
            TableKey::String(text) => {
                (JinjaValue::string(text.into_owned()).with_span(key.span), None)
            }
            TableKey::Integer(number) => (key.clone(), Some(TableKey::Integer(number))),
            TableKey::Canonical(text) => {
                // The canonical text of a large key stays in memory with the table, so it is
                // charged for.
                memory::record_work(text.len() / 8);
                store.canonical_bytes += text.capacity();
                (key.clone(), Some(TableKey::Canonical(text)))
            }
        };
        store.push(TableEntry { key, value, normalized_key });
        store.needs_rebuild |= self.is_sorted();
        self.charge.set(size_of::<OwnedTable>() + memory::SHARED_OVERHEAD + store.memory_size());
        None
    }

    /// Inserts or replaces the entry for `name`, which must be a string. Returns the previous
    /// value.
    pub(crate) fn set_field(&self, name: &JinjaValue, value: JinjaValue) -> Option<JinjaValue> {
        self.set(TableKey::String(name.str_or_empty().into()), name, value)
    }

    pub(crate) fn remove(&self, key: &TableKey) -> Option<JinjaValue> {
        let store = &mut *self.store.borrow_mut();
        let index = store.find(key)?;
        store.length -= 1;
        store.needs_rebuild = true;
        Some(store.entries[index].take()?.value)
    }

    fn entry(&self, index: usize) -> Option<(JinjaValue, JinjaValue)> {
        let store = &mut *self.store.borrow_mut();
        if std::mem::take(&mut store.needs_rebuild) {
            if self.is_sorted() {
                fn name(entry: &Option<TableEntry>) -> Option<&str> {
                    entry.as_ref()?.key.as_str()
                }
                store.entries.sort_by(|a, b| name(a).cmp(&name(b)));
            }
            store.rebuild();
        }
        let entry = store.entries.get(index)?.as_ref()?;
        Some((entry.key.clone(), entry.value.clone()))
    }
}

impl Drop for OwnedTable {
    fn drop(&mut self) {
        if self.has_containers.get() {
            memory::drop_without_overflow(self.store.take());
        }
    }
}

impl JinjaTable {
    /// If this is a table of the data that the template has changed, returns the changed copy.
    fn changed_copy(&self) -> Option<Rc<OwnedTable>> {
        match self {
            JinjaTable::Data(_, copies, identity) if copies.has_any() => {
                match copies.copy_of(*identity)?.kind {
                    JinjaKind::Table(JinjaTable::Owned(entries)) => Some(entries),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    pub(crate) fn kind(&self) -> TableKind {
        if let JinjaTable::Owned(entries) = self { entries.kind } else { TableKind::Data }
    }

    pub(crate) fn len(&self) -> usize {
        match (self, self.changed_copy()) {
            (_, Some(copy)) => copy.store.borrow().length,
            (JinjaTable::Owned(entries), _) => entries.store.borrow().length,
            (JinjaTable::Data(table, ..), _) => table.len(),
        }
    }

    pub(crate) fn field(&self, name: &str) -> Option<JinjaValue> {
        match self {
            JinjaTable::Data(table, copies, _) if !copies.has_any() => {
                Some(JinjaValue::from_data(table.get(name)?, copies))
            }
            _ => self.get(&TableKey::String(Cow::Borrowed(name))),
        }
    }

    pub(crate) fn get(&self, key: &TableKey) -> Option<JinjaValue> {
        match self {
            JinjaTable::Owned(entries) => entries.get(key),
            JinjaTable::Data(table, copies, _) => match (self.changed_copy(), key) {
                (Some(copy), _) => copy.get(key),
                (None, TableKey::String(name)) => {
                    Some(JinjaValue::from_data(table.get(name)?, copies))
                }
                (None, _) => None,
            },
        }
    }

    /// Returns the span of the key `name`, if the table has it.
    #[cfg(feature = "tool")]
    pub(crate) fn key_span(&self, name: &str) -> Option<mist_base::span::Span> {
        match (self, &self.changed_copy()) {
            (_, Some(owned)) | (JinjaTable::Owned(owned), _) => {
                let store = owned.store.borrow();
                let index = store.find(&TableKey::String(Cow::Borrowed(name)))?;
                Some(store.entries[index].as_ref()?.key.span)
            }
            (JinjaTable::Data(table, ..), _) => Some(table.key(table.index_of(name)?).1),
        }
    }

    pub(crate) fn entry(&self, index: usize) -> Option<(JinjaValue, JinjaValue)> {
        match (self, self.changed_copy()) {
            (_, Some(copy)) => copy.entry(index),
            (JinjaTable::Owned(entries), _) => entries.entry(index),
            (JinjaTable::Data(table, ..), _) if index >= table.len() => None,
            (JinjaTable::Data(table, copies, _), _) => {
                let (name, span) = table.key(index);
                let key = JinjaValue { kind: JinjaKind::String(JinjaString::shared(name)), span };
                Some((key, JinjaValue::from_data(table.value(index), copies)))
            }
        }
    }

    pub(crate) fn to_vec(&self) -> Vec<(JinjaValue, JinjaValue)> {
        let mut entries = Vec::with_capacity(self.len());
        while let Some(entry) = self.entry(entries.len()) {
            entries.push(entry);
        }
        entries
    }

    /// Returns a number that is equal for all references to the same table.
    pub(crate) fn identity(&self) -> usize {
        match self {
            JinjaTable::Owned(entries) => Rc::as_ptr(entries) as usize,
            JinjaTable::Data(_, _, identity) => *identity,
        }
    }

    /// Whether another list or table may contain this table.
    pub(crate) fn may_be_contained(&self) -> bool {
        !matches!(self, JinjaTable::Owned(entries) if !entries.is_contained.get())
    }

    /// Returns the bytes that [`make_mutable`](Self::make_mutable) would allocate at most.
    pub(crate) fn bytes_to_copy(&self) -> usize {
        match self {
            JinjaTable::Data(table, ..) if self.changed_copy().is_none() => {
                2 * table.len() * size_of::<TableEntry>()
            }
            _ => 0,
        }
    }

    /// Returns the entries for changing in place, after copying them if they are the data's.
    pub(crate) fn make_mutable(&self) -> Rc<OwnedTable> {
        match (self, self.changed_copy()) {
            (_, Some(copy)) => copy,
            (JinjaTable::Owned(entries), _) => entries.clone(),
            (JinjaTable::Data(_, copies, identity), _) => {
                let copy = Rc::new(OwnedTable::new(TableKind::Data));
                for (key, value) in (0..).map_while(|index| self.entry(index)) {
                    copy.set_field(&key, value);
                }
                copies.insert(
                    *identity,
                    JinjaValue::new(JinjaKind::Table(JinjaTable::Owned(copy.clone()))),
                );
                copy
            }
        }
    }
}
