//! Finding a key whatever its letter case.

use mist_base::span::Span;
use mist_base::value::{Map, Table, Value};
use std::collections::HashMap;

/// A larger table gets an index, so that a computed name for each record stays linear.
const SCANNED: usize = 32;

/// Indexes by the address of their table, so it must not outlive the data.
#[derive(Default)]
pub(crate) struct Keys(HashMap<*const Table, Map<usize>>);

impl Keys {
    /// The key that is spelled exactly so wins.
    pub(crate) fn find<'d>(&mut self, record: &'d Value, name: &str) -> Option<&'d Value> {
        let table = record.as_table()?;
        let position = table.index_of(name).or_else(|| {
            if table.len() <= SCANNED {
                return (0..table.len())
                    .find(|&position| table.key(position).0.eq_ignore_ascii_case(name));
            }
            self.0
                .entry(table)
                .or_insert_with(|| index(table))
                .get(&name.to_ascii_lowercase())
                .copied()
        })?;
        Some(table.value(position))
    }
}

fn index(table: &Table) -> Map<usize> {
    let mut positions = Map::default();
    for (position, key) in table.keys().iter().enumerate().rev() {
        positions.set(&key.to_ascii_lowercase(), Span::NONE, position);
    }
    positions
}
