//! A map with string keys that keeps its insertion order and the span of each key.

use crate::span::Span;
use std::collections::HashMap;
use std::sync::Arc;

/// A map with up to this many keys is searched linearly, which is faster than hashing.
const MAX_LINEAR_SEARCH_LEN: usize = 32;

#[derive(Clone)]
pub struct MapEntry<V> {
    pub key: Arc<str>,
    pub key_span: Span,
    pub value: V,
}

/// A map with string keys that keeps its insertion order and the span of each key.
#[derive(Clone)]
pub struct Map<V> {
    entries: Vec<MapEntry<V>>,
    /// The index of each key in `entries`. It is only built for a large map, and clones share it.
    hash_index: Option<Arc<HashMap<Arc<str>, usize>>>,
}

impl<V> Default for Map<V> {
    fn default() -> Self {
        Map { entries: Vec::new(), hash_index: None }
    }
}

impl<V> Map<V> {
    pub fn with_capacity(capacity: usize) -> Self {
        Map { entries: Vec::with_capacity(capacity), hash_index: None }
    }

    pub fn entries(&self) -> &[MapEntry<V>] {
        &self.entries
    }

    pub fn into_entries(self) -> Vec<MapEntry<V>> {
        self.entries
    }

    /// Returns the key at `index`, and its span.
    pub fn key(&self, index: usize) -> (&Arc<str>, Span) {
        let entry = &self.entries[index];
        (&entry.key, entry.key_span)
    }

    /// Returns the value of `key`. If the key is missing, it is first appended with `new()`.
    pub fn get_or_insert_with(
        &mut self,
        key: &str,
        key_span: Span,
        new: impl FnOnce() -> V,
    ) -> &mut V {
        let index = self.index_of(key).unwrap_or_else(|| self.push(key.into(), key_span, new()));
        self.value_mut(index)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&str, &mut V) -> bool) {
        for mut entry in std::mem::take(self).entries {
            if keep(&entry.key, &mut entry.value) {
                self.push(entry.key, entry.key_span, entry.value);
            }
        }
    }

    pub fn shrink_to_fit(&mut self) {
        self.entries.shrink_to_fit();
    }

    pub fn keys(&self) -> Vec<&str> {
        self.entries.iter().map(|entry| &*entry.key).collect()
    }

    pub fn owned_keys(&self) -> Vec<String> {
        self.entries.iter().map(|entry| entry.key.to_string()).collect()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn index_of(&self, key: &str) -> Option<usize> {
        if let Some(hash_index) = &self.hash_index {
            return hash_index.get(key).copied();
        }
        // Unlike an iterator, a slice pattern needs no function calls in an unoptimised build.
        let mut rest = self.entries.as_slice();
        let mut index = 0;
        while let [entry, tail @ ..] = rest {
            if *entry.key == *key {
                return Some(index);
            }
            rest = tail;
            index += 1;
        }
        None
    }

    pub fn get(&self, key: &str) -> Option<&V> {
        Some(&self.entries.as_slice()[self.index_of(key)?].value)
    }

    pub fn value_mut(&mut self, index: usize) -> &mut V {
        &mut self.entries.as_mut_slice()[index].value
    }

    /// Appends a key that must not be in the map yet, and returns its index.
    pub fn push(&mut self, key: Arc<str>, key_span: Span, value: V) -> usize {
        let index = self.entries.len();
        self.entries.push(MapEntry { key, key_span, value });
        if index >= MAX_LINEAR_SEARCH_LEN {
            let hash_index = Arc::make_mut(self.hash_index.get_or_insert_default());
            for unindexed in hash_index.len()..=index {
                hash_index.insert(self.entries[unindexed].key.clone(), unindexed);
            }
        }
        index
    }

    /// Appends a key, or replaces its value and keeps its order if it is already in the map.
    pub fn set(&mut self, key: &str, key_span: Span, value: V) {
        match self.index_of(key) {
            Some(index) => *self.value_mut(index) = value,
            None => _ = self.push(key.into(), key_span, value),
        }
    }
}
