//! Accounts for the memory and the work of values, and drops deeply nested ones safely. An output
//! is rendered on one thread, so the counters are thread-local.

use std::any::Any;
use std::cell::{Cell, RefCell};

/// Values nested up to this depth are dropped by recursion. Deeper ones are dropped in a loop, to
/// protect the stack.
const MAX_DROP_DEPTH: usize = 64;

/// The bytes that a shared buffer takes besides its contents: its reference counts, and the
/// allocator's headers and padding for its two allocations.
pub(crate) const SHARED_OVERHEAD: usize = 48;

thread_local! {
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
    static MOVED_ITEMS: Cell<usize> = const { Cell::new(0) };
    static DROP_DEPTH: Cell<usize> = const { Cell::new(0) };
    static TO_DROP: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// A number of bytes that counts toward the memory limit until this guard is dropped.
#[derive(Default)]
pub(crate) struct MemoryCharge(Cell<usize>);

impl MemoryCharge {
    pub(crate) fn of(bytes: usize) -> MemoryCharge {
        LIVE_BYTES.set(LIVE_BYTES.get() + bytes);
        MemoryCharge(Cell::new(bytes))
    }

    pub(crate) fn add(&self, bytes: usize) {
        self.set(self.0.get() + bytes);
    }

    pub(crate) fn set(&self, bytes: usize) {
        let before = self.0.replace(bytes);
        if before != bytes {
            LIVE_BYTES.set(LIVE_BYTES.get() + bytes - before);
        }
    }
}

impl Drop for MemoryCharge {
    fn drop(&mut self) {
        self.set(0);
    }
}

/// Returns the bytes that all memory charges on this thread add up to.
pub(crate) fn live_bytes() -> usize {
    LIVE_BYTES.get()
}

/// Records that a value has moved or visited `items` items. Values cannot fail, so the runtime
/// charges fuel for this at its next check of the limits.
pub(crate) fn record_work(items: usize) {
    MOVED_ITEMS.set(MOVED_ITEMS.get() + items);
}

pub(crate) fn take_recorded_work() -> usize {
    MOVED_ITEMS.take()
}

/// Drops `contents`, which may be nested to any depth, with bounded use of the stack.
pub(crate) fn drop_without_overflow<T: 'static>(contents: T) {
    let depth = DROP_DEPTH.get();
    if depth == MAX_DROP_DEPTH {
        return defer_drop(Box::new(contents));
    }
    DROP_DEPTH.set(depth + 1);
    drop(contents);
    if depth == 0 {
        drop_deferred();
    }
    DROP_DEPTH.set(depth);
}

fn defer_drop(contents: Box<dyn Any>) {
    TO_DROP.with_borrow_mut(|deferred| deferred.push(contents));
}

fn drop_deferred() {
    while let Some(next) = TO_DROP.with_borrow_mut(Vec::pop) {
        drop(next);
    }
}
