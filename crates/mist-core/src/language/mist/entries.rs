//! A table's entries as records with `key` and `value`, for the step `entries`.

use mist_base::value::{Value, ValueKind};
use std::cell::OnceCell;
use std::collections::HashMap;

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
