//! How much data there is, which decides how much work on it is ordinary.

use mist_base::value::{Value, ValueKind};
use std::collections::HashMap;
use std::sync::Arc;

/// So many bytes of text weigh as much as one more value.
const BYTES_A_VALUE: usize = 32;

#[derive(Default)]
pub(crate) struct Size {
    /// By address: the expanded size of each list and table that is shared.
    shared: HashMap<usize, u64>,
    /// The values that are in memory.
    pub held: u64,
    /// The values that a walk meets, which passes a shared one several times.
    pub expanded: u64,
}

impl Size {
    pub(crate) fn of(value: &Value) -> Size {
        let mut size = Size::default();
        size.expanded = size.measure(value);
        size
    }

    fn measure(&mut self, value: &Value) -> u64 {
        let (address, owners) = match &value.kind {
            // A look at the cells would make values of every column.
            ValueKind::Table(table) if table.row_bytes().is_some() => {
                let size = 1 + table.len() as u64;
                self.held += size + (table.row_bytes().unwrap_or(0) / BYTES_A_VALUE) as u64;
                return size;
            }
            ValueKind::List(items) => (Arc::as_ptr(items) as usize, Arc::strong_count(items)),
            ValueKind::Table(table) => (Arc::as_ptr(table) as usize, Arc::strong_count(table)),
            ValueKind::String(buffer, window) => {
                self.held += 1 + (window.of(buffer).len() / BYTES_A_VALUE) as u64;
                return 1;
            }
            _ => {
                self.held += 1;
                return 1;
            }
        };
        self.held += 1;
        if let Some(&known) = (owners > 1).then(|| self.shared.get(&address)).flatten() {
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
            self.shared.insert(address, expanded);
        }
        expanded
    }
}
