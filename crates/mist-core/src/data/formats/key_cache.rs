//! Interns table keys, so that records with the same keys share one allocation for each.

use std::sync::Arc;

const SLOTS: usize = 256;

/// A fixed-size cache of recent keys, indexed by a cheap hash. A collision replaces the older key,
/// which only costs an extra allocation later.
pub(crate) struct KeyCache([Option<Arc<str>>; SLOTS]);

impl KeyCache {
    pub(crate) fn new() -> KeyCache {
        KeyCache([const { None }; SLOTS])
    }

    /// Returns the shared copy of `name`, and adds one to the cache if there is none.
    pub(crate) fn intern(&mut self, name: &str) -> Arc<str> {
        match &mut self.0[slot_index(name)] {
            Some(known) if **known == *name => known.clone(),
            slot => slot.insert(name.into()).clone(),
        }
    }

    /// Returns the shared copy of `name` if the cache has one, without adding it.
    pub(crate) fn find(&self, name: &str) -> Option<Arc<str>> {
        match &self.0[slot_index(name)] {
            Some(known) if **known == *name => Some(known.clone()),
            _ => None,
        }
    }
}

fn slot_index(name: &str) -> usize {
    let hash = match *name.as_bytes() {
        [first, .., last] => first as usize * 31 + last as usize * 7 + name.len(),
        [only] => only as usize,
        [] => 0,
    };
    hash % SLOTS
}
