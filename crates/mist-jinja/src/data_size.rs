//! Measures a group's data, so that the step limit can grow with the amount of data.

use mist_base::value::{Value, ValueKind};
use std::cell::OnceCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// This many bytes of a string count as one more value.
const BYTES_PER_VALUE: usize = 32;

/// Data with its size. Few runs come near a limit, so the size is only measured on demand.
pub(crate) struct MeasuredData {
    pub value: Value,
    size: OnceCell<DataSize>,
}

impl MeasuredData {
    pub(crate) fn new(value: Value) -> Rc<MeasuredData> {
        Rc::new(MeasuredData { value, size: OnceCell::new() })
    }

    pub(crate) fn size(&self) -> &DataSize {
        self.size.get_or_init(|| DataSize::of(&self.value))
    }
}

/// The size of a tree of data, as a number of values.
#[derive(Default)]
pub(crate) struct DataSize {
    /// The expanded size of each shared list and table, by its address, so that each is measured
    /// once.
    shared_sizes: HashMap<usize, u64>,
    /// The number of values in memory, where a shared list or table counts once.
    pub in_memory: u64,
    /// The number of values that a full traversal visits, where a shared list or table counts each
    /// time it is reached.
    pub expanded: u64,
}

impl DataSize {
    fn of(value: &Value) -> DataSize {
        let mut size = DataSize::default();
        size.expanded = size.measure(value);
        DataSize { shared_sizes: HashMap::new(), ..size }
    }

    /// Adds `value` to the count of values in memory, and returns its expanded size.
    fn measure(&mut self, value: &Value) -> u64 {
        let (address, owners) = match &value.kind {
            // A row's cells are not visited, because that would convert every column to values.
            ValueKind::Table(table) if table.average_row_bytes().is_some() => {
                let size = 1 + table.len() as u64;
                self.in_memory +=
                    size + (table.average_row_bytes().unwrap_or(0) / BYTES_PER_VALUE) as u64;
                return size;
            }
            ValueKind::List(items) => (Arc::as_ptr(items) as usize, Arc::strong_count(items)),
            ValueKind::Table(table) => (Arc::as_ptr(table) as usize, Arc::strong_count(table)),
            ValueKind::String(buffer, window) => {
                self.in_memory += 1 + (window.slice(buffer).len() / BYTES_PER_VALUE) as u64;
                return 1;
            }
            _ => {
                self.in_memory += 1;
                return 1;
            }
        };
        self.in_memory += 1;
        if let Some(&known) = (owners > 1).then(|| self.shared_sizes.get(&address)).flatten() {
            return known;
        }
        let mut expanded: u64 = 1;
        if let ValueKind::Table(table) = &value.kind {
            for entry in table.entries() {
                expanded = expanded.saturating_add(self.measure(entry.value));
            }
        }
        for item in value.as_list().unwrap_or_default() {
            expanded = expanded.saturating_add(self.measure(item));
        }
        if owners > 1 {
            self.shared_sizes.insert(address, expanded);
        }
        expanded
    }
}
