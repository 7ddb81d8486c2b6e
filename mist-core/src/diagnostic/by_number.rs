//! A map from a number, such as an address. Each kind of hash table costs every user's build as
//! much as a file of ours does, so these share one.

use std::collections::HashMap;

#[derive(Clone)]
pub(crate) struct ByNumber<V> {
    positions: HashMap<usize, usize>,
    entries: Vec<(usize, V)>,
}

impl<V> Default for ByNumber<V> {
    fn default() -> Self {
        ByNumber { positions: HashMap::new(), entries: Vec::new() }
    }
}

impl<V> ByNumber<V> {
    pub(crate) fn get(&self, number: usize) -> Option<&V> {
        Some(&self.entries[*self.positions.get(&number)?].1)
    }

    /// A number that is there keeps its value.
    pub(crate) fn add(&mut self, number: usize, value: V) -> &V {
        let position = *self.positions.entry(number).or_insert(self.entries.len());
        if position == self.entries.len() {
            self.entries.push((number, value));
        }
        &self.entries[position].1
    }

    pub(crate) fn entries(&self) -> &[(usize, V)] {
        &self.entries
    }
}
