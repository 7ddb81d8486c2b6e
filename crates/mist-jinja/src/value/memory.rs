//! The memory that values take. An output is made on one thread, and so is its count.

use std::any::Any;
use std::cell::{Cell, RefCell};

/// So many lists within each other are dropped by recursion, and the rest in a loop.
const DEEPEST_DROP: usize = 64;

thread_local! {
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
    static MOVED_ITEMS: Cell<usize> = const { Cell::new(0) };
    static DROP_DEPTH: Cell<usize> = const { Cell::new(0) };
    static TO_DROP: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Bytes that count as in use for as long as this lives.
#[derive(Default)]
pub(crate) struct Charge(Cell<usize>);

impl Charge {
    pub(crate) fn of(bytes: usize) -> Charge {
        LIVE_BYTES.set(LIVE_BYTES.get() + bytes);
        Charge(Cell::new(bytes))
    }

    pub(crate) fn set(&self, bytes: usize) {
        let before = self.0.replace(bytes);
        if before != bytes {
            LIVE_BYTES.set(LIVE_BYTES.get() + bytes - before);
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.set(0);
    }
}

pub(crate) fn live_bytes() -> usize {
    LIVE_BYTES.get()
}

/// Notes work that a value did by itself, for the run to pay at its next check.
pub(crate) fn moved(items: usize) {
    MOVED_ITEMS.set(MOVED_ITEMS.get() + items);
}

pub(crate) fn take_moved() -> usize {
    MOVED_ITEMS.take()
}

/// Drops what may be nested to any depth, on little stack.
pub(crate) fn drop_flat<T: 'static>(contents: T) {
    let depth = DROP_DEPTH.get();
    if depth == DEEPEST_DROP {
        return put_off(Box::new(contents));
    }
    DROP_DEPTH.set(depth + 1);
    drop(contents);
    if depth == 0 {
        drop_the_rest();
    }
    DROP_DEPTH.set(depth);
}

fn put_off(contents: Box<dyn Any>) {
    TO_DROP.with_borrow_mut(|later| later.push(contents));
}

fn drop_the_rest() {
    while let Some(next) = TO_DROP.with_borrow_mut(Vec::pop) {
        drop(next);
    }
}
