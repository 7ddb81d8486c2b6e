//! The data is shared and never changes. A template changes a copy, which all holders then see.

use super::Value;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;

/// The copies, by the identity of the list or table that each stands for.
#[derive(Default)]
pub(crate) struct Changes {
    has_any: Cell<bool>,
    copies: RefCell<HashMap<usize, Value>>,
}

impl Changes {
    pub(crate) fn has_any(&self) -> bool {
        self.has_any.get()
    }

    pub(super) fn copy_of(&self, identity: usize) -> Option<Value> {
        self.copies.borrow().get(&identity).cloned()
    }

    pub(super) fn add(&self, identity: usize, copy: Value) {
        self.has_any.set(true);
        self.copies.borrow_mut().entry(identity).or_insert(copy);
    }

    /// The copies hold values that point back here, so they would never be freed.
    pub(crate) fn clear(&self) {
        drop(self.copies.take());
    }
}
