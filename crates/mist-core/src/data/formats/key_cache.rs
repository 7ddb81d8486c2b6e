//! Records of one shape share their keys.

use std::sync::Arc;

const SLOTS: usize = 256;

/// The latest key for each of a few cheap hashes. A miss costs only an allocation.
pub(crate) struct Names([Option<Arc<str>>; SLOTS]);

impl Names {
    pub(crate) fn new() -> Names {
        Names([const { None }; SLOTS])
    }

    pub(crate) fn get(&mut self, name: &str) -> Arc<str> {
        match &mut self.0[slot_of(name)] {
            Some(known) if **known == *name => known.clone(),
            slot => slot.insert(name.into()).clone(),
        }
    }

    /// The shared copy of `name`, if an earlier [`get`](Self::get) has left one.
    pub(crate) fn find(&self, name: &str) -> Option<Arc<str>> {
        match &self.0[slot_of(name)] {
            Some(known) if **known == *name => Some(known.clone()),
            _ => None,
        }
    }
}

fn slot_of(name: &str) -> usize {
    let hash = match *name.as_bytes() {
        [first, .., last] => first as usize * 31 + last as usize * 7 + name.len(),
        [only] => only as usize,
        [] => 0,
    };
    hash % SLOTS
}
