//! Copy-on-write for the data. The data is shared and never changes, so a template changes a copy,
//! which all references to the original then see.

use super::JinjaValue;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;

/// The changed copies of the data's lists and tables, by the identity of the original.
#[derive(Default)]
pub(crate) struct DataCopies {
    has_any: Cell<bool>,
    by_identity: RefCell<HashMap<usize, JinjaValue>>,
}

impl DataCopies {
    pub(crate) fn has_any(&self) -> bool {
        self.has_any.get()
    }

    pub(super) fn copy_of(&self, identity: usize) -> Option<JinjaValue> {
        self.by_identity.borrow().get(&identity).cloned()
    }

    pub(super) fn insert(&self, identity: usize, copy: JinjaValue) {
        self.has_any.set(true);
        self.by_identity.borrow_mut().entry(identity).or_insert(copy);
    }

    /// Drops all copies. This must be called at the end of a run: the copies contain values that
    /// point back to this map, and the `Rc` cycle would leak.
    pub(crate) fn clear(&self) {
        drop(self.by_identity.take());
    }
}
