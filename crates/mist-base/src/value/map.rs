//! A map that keeps its order.

use crate::span::Span;
use std::collections::HashMap;
use std::sync::Arc;

/// Up to this size, comparing the keys one by one beats hashing.
const SCANNED: usize = 32;

#[derive(Clone)]
pub struct MapEntry<V> {
    pub key: Arc<str>,
    pub key_span: Span,
    pub value: V,
}

#[derive(Clone)]
pub struct Map<V> {
    entries: Vec<MapEntry<V>>,
    /// Clones share it.
    index: Option<Arc<HashMap<Arc<str>, usize>>>,
}

impl<V> Default for Map<V> {
    fn default() -> Self {
        Map { entries: Vec::new(), index: None }
    }
}

impl<V> Map<V> {
    pub fn with_capacity(capacity: usize) -> Self {
        Map { entries: Vec::with_capacity(capacity), index: None }
    }

    pub fn entries(&self) -> &[MapEntry<V>] {
        &self.entries
    }

    pub fn into_entries(self) -> Vec<MapEntry<V>> {
        self.entries
    }

    pub fn key(&self, position: usize) -> (&Arc<str>, Span) {
        let entry = &self.entries[position];
        (&entry.key, entry.key_span)
    }

    pub fn get_or_push(&mut self, key: &str, key_span: Span, new: impl FnOnce() -> V) -> &mut V {
        let position = self.position(key).unwrap_or_else(|| self.push(key.into(), key_span, new()));
        self.value_at(position)
    }

    pub fn retain(&mut self, mut is_kept: impl FnMut(&str, &mut V) -> bool) {
        for mut entry in std::mem::take(self).entries {
            if is_kept(&entry.key, &mut entry.value) {
                self.push(entry.key, entry.key_span, entry.value);
            }
        }
    }

    pub fn shrink(&mut self) {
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

    pub fn position(&self, key: &str) -> Option<usize> {
        if let Some(index) = &self.index {
            return index.get(key).copied();
        }
        // A slice pattern costs no calls in an unoptimised build.
        let mut rest = self.entries.as_slice();
        let mut position = 0;
        while let [entry, tail @ ..] = rest {
            if *entry.key == *key {
                return Some(position);
            }
            rest = tail;
            position += 1;
        }
        None
    }

    pub fn get(&self, key: &str) -> Option<&V> {
        Some(&self.entries.as_slice()[self.position(key)?].value)
    }

    pub fn value_at(&mut self, position: usize) -> &mut V {
        &mut self.entries.as_mut_slice()[position].value
    }

    /// Adds a key that the map does not have, and returns its position.
    pub fn push(&mut self, key: Arc<str>, key_span: Span, value: V) -> usize {
        let position = self.entries.len();
        self.entries.push(MapEntry { key, key_span, value });
        if position >= SCANNED {
            let index = Arc::make_mut(self.index.get_or_insert_default());
            for unindexed in index.len()..=position {
                index.insert(self.entries[unindexed].key.clone(), unindexed);
            }
        }
        position
    }

    /// Adds a key, or replaces its value where it stands.
    pub fn set(&mut self, key: &str, key_span: Span, value: V) {
        match self.position(key) {
            Some(position) => *self.value_at(position) = value,
            None => _ = self.push(key.into(), key_span, value),
        }
    }
}
