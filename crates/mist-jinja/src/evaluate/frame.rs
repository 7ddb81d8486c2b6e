//! The values of the names of one scope, and finding a name from there.

use crate::syntax::{Name, Scope};
use crate::value::Value;
use crate::value::memory::{self, Charge};
use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

pub(super) struct Frame {
    scope: Rc<Scope>,
    slots: RefCell<Vec<Option<Value>>>,
    /// Names that its scope does not know, as an included template sets them.
    extra: RefCell<Vec<(Rc<str>, Value)>>,
    has_extra: Cell<bool>,
    parent: Option<Rc<Frame>>,
    /// A template that is brought in `without context` does not.
    pub sees_data: bool,
    /// Only a frame that a macro holds can outlive its scope, and so only that is counted.
    charge: Charge,
    is_captured: Cell<bool>,
}

impl Frame {
    /// Where there are no names but the data's.
    pub(super) fn of_data() -> Rc<Frame> {
        Rc::new(Frame::new(&Rc::default(), None))
    }

    /// Where there are no names at all.
    pub(super) fn bare() -> Rc<Frame> {
        let mut frame = Frame::new(&Rc::default(), None);
        frame.sees_data = false;
        Rc::new(frame)
    }

    pub(super) fn within(parent: &Rc<Frame>, scope: &Rc<Scope>) -> Rc<Frame> {
        Rc::new(Frame::new(scope, Some(parent.clone())))
    }

    fn new(scope: &Rc<Scope>, parent: Option<Rc<Frame>>) -> Frame {
        let count = scope.names.len();
        let mut slots = Vec::with_capacity(count);
        while slots.len() < count {
            slots.push(None);
        }
        Frame {
            scope: scope.clone(),
            slots: RefCell::new(slots),
            extra: RefCell::new(Vec::new()),
            has_extra: Cell::new(false),
            sees_data: parent.as_ref().is_none_or(|parent| parent.sees_data),
            parent,
            charge: Charge::default(),
            is_captured: Cell::new(false),
        }
    }

    /// The names as they are now, whatever is set later.
    pub(super) fn snapshot(self: &Rc<Frame>) -> Rc<Frame> {
        let copy = if self.sees_data { Frame::of_data() } else { Frame::bare() };
        for (name, value) in self.names_below(None) {
            copy.set_name(&name, value);
        }
        copy
    }

    pub(super) fn get(&self, slot: usize) -> Option<Value> {
        self.slots.borrow().as_slice()[slot].clone()
    }

    pub(super) fn set(&self, slot: usize, value: Value) {
        self.slots.borrow_mut().as_mut_slice()[slot] = Some(value);
    }

    pub(super) fn set_name(&self, name: &Rc<str>, value: Value) {
        if let Some(slot) = self.scope.slot(name) {
            return self.set(slot, value);
        }
        let mut extra = self.extra.borrow_mut();
        extra.retain(|(known, _)| known != name);
        extra.push((name.clone(), value));
        self.has_extra.set(true);
    }

    /// Unsets all names from the slot `first` on.
    pub(super) fn clear_from(&self, first: usize) {
        let mut slots = self.slots.borrow_mut();
        let mut rest = &mut slots.as_mut_slice()[first..];
        while let [slot, later @ ..] = rest {
            *slot = None;
            rest = later;
        }
        if self.has_extra.replace(false) {
            self.extra.take();
        }
    }

    pub(super) fn find(&self, name: &Name) -> Option<Value> {
        let slots = name.slots.borrow();
        let mut slots = slots.as_slice();
        let mut frame = self;
        while let [slot, outer @ ..] = slots {
            if let Some(slot) = slot {
                if let Some(value) = &frame.slots.borrow().as_slice()[*slot] {
                    return Some(value.clone());
                }
            } else if frame.has_extra.get() {
                if let Some(value) = frame.find_extra(&name.site.word) {
                    return Some(value);
                }
            }
            let Some(parent) = &frame.parent else { return None };
            frame = parent;
            slots = outer;
        }
        frame.find_spelled(&name.site.word)
    }

    /// The value without a copy, if the innermost scope that could have it does.
    pub(super) fn peek(&self, name: &Name) -> Option<Ref<'_, Value>> {
        let slots = name.slots.borrow();
        let mut slots = slots.as_slice();
        let mut frame = self;
        while let [slot, outer @ ..] = slots {
            match (slot, &frame.parent) {
                (Some(slot), _) => {
                    return Ref::filter_map(frame.slots.borrow(), |values| {
                        values.as_slice()[*slot].as_ref()
                    })
                    .ok();
                }
                (None, Some(parent)) if !frame.has_extra.get() => frame = parent,
                _ => break,
            }
            slots = outer;
        }
        None
    }

    /// For frames that the parser could not know of, such as those of an including template.
    pub(super) fn find_spelled(&self, name: &str) -> Option<Value> {
        let mut frame = self;
        loop {
            if !frame.scope.names.is_empty() || frame.has_extra.get() {
                memory::moved(1 + frame.scope.names.len() / 4);
                let own = frame.scope.slot(name).and_then(|slot| frame.get(slot));
                if let Some(value) = own.or_else(|| frame.find_extra(name)) {
                    return Some(value);
                }
            }
            let Some(parent) = &frame.parent else { return None };
            frame = parent;
        }
    }

    fn find_extra(&self, name: &str) -> Option<Value> {
        let extra = self.extra.borrow();
        extra.iter().find(|(known, _)| **known == *name).map(|(_, value)| value.clone())
    }

    pub(super) fn own_names(&self) -> Vec<(Rc<str>, Value)> {
        let mut names = self.extra.borrow().clone();
        for (slot, name) in self.scope.names.iter().enumerate() {
            if let Some(value) = self.get(slot) {
                names.push((name.clone(), value));
            }
        }
        memory::moved(names.len() * 4);
        names
    }

    /// What is set here and in the frames around it, up to `outer`. Later ones win.
    pub(super) fn names_below(&self, outer: Option<&Frame>) -> Vec<(Rc<str>, Value)> {
        let mut names = Vec::new();
        let mut next = Some(self);
        while let Some(frame) = next.filter(|frame| !outer.is_some_and(|o| std::ptr::eq(*frame, o)))
        {
            let mut own = frame.own_names();
            own.reverse();
            names.append(&mut own);
            next = frame.parent.as_deref();
        }
        names.reverse();
        names
    }

    /// Notes that a macro holds it, and says whether that is the first to.
    pub(super) fn capture(&self) -> bool {
        self.charge.set(2 * size_of::<Frame>() + self.scope.names.len() * size_of::<Value>());
        !self.is_captured.replace(true)
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        if self.is_captured.get() {
            memory::drop_flat((self.slots.take(), self.extra.take(), self.parent.take()));
        }
    }
}
