//! Frames, which hold the variables of a scope at run time, and the macro closures that capture
//! them.

use crate::runtime::AutoEscape;
use crate::syntax::{Macro, Scope, Variable};
use crate::value::memory::{self, MemoryCharge};
use crate::value::{JinjaKind, JinjaObject, JinjaValue};
use mist_base::span::Span;
use std::any::Any;
use std::cell::{Cell, Ref, RefCell};
use std::rc::{Rc, Weak};

/// The values of the variables of one scope, with a link to the enclosing frame.
pub(super) struct Frame {
    scope: Rc<Scope>,
    slots: RefCell<Vec<Option<JinjaValue>>>,
    /// Variables that the parser did not see in this scope, because an included template sets them.
    dynamic_names: RefCell<Vec<(Rc<str>, JinjaValue)>>,
    has_dynamic_names: Cell<bool>,
    parent: Option<Rc<Frame>>,
    /// Whether the data is visible. It is not in a template that is included or imported
    /// `without context`.
    pub sees_data: bool,
    /// The frame's memory. It is charged only once a macro captures the frame, since no other frame
    /// can outlive its scope.
    charge: MemoryCharge,
    is_captured: Cell<bool>,
}

impl Frame {
    /// Creates an outermost frame, in which only the data is visible.
    pub(super) fn root_with_data() -> Rc<Frame> {
        Rc::new(Frame::new(&Rc::default(), None))
    }

    /// Creates an outermost frame in which nothing is visible, not even the data.
    pub(super) fn root_without_data() -> Rc<Frame> {
        let mut frame = Frame::new(&Rc::default(), None);
        frame.sees_data = false;
        Rc::new(frame)
    }

    pub(super) fn child_of(parent: &Rc<Frame>, scope: &Rc<Scope>) -> Rc<Frame> {
        Rc::new(Frame::new(scope, Some(parent.clone())))
    }

    /// Does what [`child_of`](Self::child_of) does, in the memory of `spare` if there is one.
    pub(super) fn reusing(
        spare: Option<Rc<Frame>>,
        parent: &Rc<Frame>,
        scope: &Rc<Scope>,
    ) -> Rc<Frame> {
        let Some(mut spare) = spare else { return Frame::child_of(parent, scope) };
        let Some(frame) = Rc::get_mut(&mut spare) else { return Frame::child_of(parent, scope) };
        let slots = frame.slots.get_mut();
        let count = scope.names.len();
        while slots.len() < count {
            slots.push(None);
        }
        frame.scope = scope.clone();
        frame.sees_data = parent.sees_data;
        frame.parent = Some(parent.clone());
        spare
    }

    /// Empties a frame that has ended for [`reusing`](Self::reusing), unless it is still in use.
    pub(super) fn into_spare(mut ended: Rc<Frame>) -> Option<Rc<Frame>> {
        let frame = Rc::get_mut(&mut ended)?;
        if frame.is_captured.get() || frame.has_dynamic_names.get() {
            return None;
        }
        frame.slots.get_mut().clear();
        frame.parent = None;
        Some(ended)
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
            dynamic_names: RefCell::new(Vec::new()),
            has_dynamic_names: Cell::new(false),
            sees_data: parent.as_ref().is_none_or(|parent| parent.sees_data),
            parent,
            charge: MemoryCharge::default(),
            is_captured: Cell::new(false),
        }
    }

    /// Copies all visible variables into a new frame, which later assignments do not affect.
    pub(super) fn snapshot(self: &Rc<Frame>) -> Rc<Frame> {
        let copy =
            if self.sees_data { Frame::root_with_data() } else { Frame::root_without_data() };
        for (name, value) in self.names_up_to(None) {
            copy.set_name(&name, value);
        }
        copy
    }

    pub(super) fn is_set(&self, slot: usize) -> bool {
        self.slots.borrow().as_slice()[slot].is_some()
    }

    pub(super) fn get(&self, slot: usize) -> Option<JinjaValue> {
        self.slots.borrow().as_slice()[slot].clone()
    }

    #[inline]
    pub(super) fn set(&self, slot: usize, value: JinjaValue) {
        self.slots.borrow_mut().as_mut_slice()[slot] = Some(value);
    }

    pub(super) fn set_name(&self, name: &Rc<str>, value: JinjaValue) {
        if let Some(slot) = self.scope.slot(name) {
            return self.set(slot, value);
        }
        let mut dynamic_names = self.dynamic_names.borrow_mut();
        dynamic_names.retain(|(known, _)| known != name);
        dynamic_names.push((name.clone(), value));
        self.has_dynamic_names.set(true);
    }

    /// Unsets the variables from the slot `first` on, and all dynamic ones.
    pub(super) fn clear_from(&self, first: usize) {
        let mut slots = self.slots.borrow_mut();
        let mut rest = &mut slots.as_mut_slice()[first..];
        while let [slot, later @ ..] = rest {
            *slot = None;
            rest = later;
        }
        if self.has_dynamic_names.replace(false) {
            self.dynamic_names.take();
        }
    }

    /// Returns the value of a variable, from the innermost frame in which it is set.
    pub(super) fn find(&self, name: &Variable) -> Option<JinjaValue> {
        let slots = name.slots.borrow();
        let mut slots = slots.as_slice();
        let mut frame = self;
        while let [slot, outer @ ..] = slots {
            if let Some(slot) = slot {
                if let Some(value) = &frame.slots.borrow().as_slice()[*slot] {
                    return Some(value.clone());
                }
            } else if frame.has_dynamic_names.get() {
                if let Some(value) = frame.find_dynamic(&name.access.word) {
                    return Some(value);
                }
            }
            let Some(parent) = &frame.parent else { return None };
            frame = parent;
            slots = outer;
        }
        frame.find_by_name(&name.access.word)
    }

    /// Borrows the value of a variable without cloning it, if the innermost scope that binds the
    /// variable has set it.
    #[inline]
    pub(super) fn peek(&self, name: &Variable) -> Option<Ref<'_, JinjaValue>> {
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
                (None, Some(parent)) if !frame.has_dynamic_names.get() => frame = parent,
                _ => break,
            }
            slots = outer;
        }
        None
    }

    /// Looks up a variable by its name. This is for frames that the parser could not know, such as
    /// those of an including template.
    pub(super) fn find_by_name(&self, name: &str) -> Option<JinjaValue> {
        let mut frame = self;
        loop {
            if !frame.scope.names.is_empty() || frame.has_dynamic_names.get() {
                memory::record_work(1 + frame.scope.names.len() / 4);
                let own = frame.scope.slot(name).and_then(|slot| frame.get(slot));
                if let Some(value) = own.or_else(|| frame.find_dynamic(name)) {
                    return Some(value);
                }
            }
            let Some(parent) = &frame.parent else { return None };
            frame = parent;
        }
    }

    fn find_dynamic(&self, name: &str) -> Option<JinjaValue> {
        let dynamic_names = self.dynamic_names.borrow();
        dynamic_names.iter().find(|(known, _)| **known == *name).map(|(_, value)| value.clone())
    }

    pub(super) fn own_names(&self) -> Vec<(Rc<str>, JinjaValue)> {
        let mut names = self.dynamic_names.borrow().clone();
        for (slot, name) in self.scope.names.iter().enumerate() {
            if let Some(value) = self.get(slot) {
                names.push((name.clone(), value));
            }
        }
        memory::record_work(names.len() * 4);
        names
    }

    /// Returns the variables of this frame and its ancestors, up to but excluding `outer`. Inner
    /// variables come last, so that they win.
    pub(super) fn names_up_to(&self, outer: Option<&Frame>) -> Vec<(Rc<str>, JinjaValue)> {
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

    /// Records that a macro has captured this frame. Returns whether that is the first time.
    pub(super) fn mark_captured(&self) -> bool {
        self.charge.set(2 * size_of::<Frame>() + self.scope.names.len() * size_of::<JinjaValue>());
        !self.is_captured.replace(true)
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        if self.is_captured.get() {
            memory::drop_without_overflow((
                self.slots.take(),
                self.dynamic_names.take(),
                self.parent.take(),
            ));
        }
    }
}

/// A macro as a value, with the variables that it can see.
pub(super) struct MacroClosure {
    pub definition: Rc<Macro>,
    /// The frame in which the macro was defined.
    pub frame: Rc<Frame>,
    /// The macro whose source contains this code: the macro itself, unless this is the body of a
    /// `call` block.
    pub enclosing_macro: Option<Rc<Macro>>,
    /// The escaping that was in effect where the macro was defined.
    pub auto_escape: AutoEscape,
    pub is_jinja2: bool,
}

impl JinjaObject for MacroClosure {
    fn label(&self) -> String {
        let name = &self.definition.name;
        if self.is_jinja2 { format!("<Macro '{name}'>") } else { format!("<macro {name}>") }
    }

    fn attribute(&self, name: &str) -> Option<JinjaValue> {
        let definition = &self.definition;
        Some(match name {
            "name" => JinjaValue::from_str(&definition.name),
            "arguments" => {
                let names = definition.body.scope.names[..definition.parameters.len()]
                    .iter()
                    .map(|name| JinjaValue::from_str(name))
                    .collect();
                if self.is_jinja2 { JinjaValue::tuple(names) } else { JinjaValue::list(names) }
            }
            "caller" => JinjaValue::bool(definition.caller_slot.is_some()),
            "catch_varargs" if self.is_jinja2 => {
                JinjaValue::bool(definition.varargs_slot.is_some())
            }
            "catch_kwargs" if self.is_jinja2 => JinjaValue::bool(definition.kwargs_slot.is_some()),
            _ => return None,
        })
    }

    fn definition(&self) -> Option<(String, Span)> {
        let Macro { name, body, parameters, name_span: name_at, .. } = &*self.definition;
        Some((format!("{name}({})", body.scope.names[..parameters.len()].join(", ")), *name_at))
    }

    fn is_callable(&self) -> bool {
        true
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

/// The frames that macros have captured. A macro and the frame that stores it form an `Rc` cycle,
/// so these frames must be cleared explicitly.
#[derive(Default)]
pub(super) struct CapturedFrames {
    frames: Vec<Weak<Frame>>,
    /// The number of frames that were still in use after the last sweep.
    count_after_sweep: usize,
}

impl CapturedFrames {
    pub(super) fn add(&mut self, frame: &Rc<Frame>) {
        if !frame.mark_captured() {
            return;
        }
        if self.frames.len() > 2 * self.count_after_sweep + 16 {
            self.frames.retain(clear_if_unreachable);
            self.count_after_sweep = self.frames.len();
        }
        self.frames.push(Rc::downgrade(frame));
    }
}

/// Breaks the `Rc` cycle between a frame and its macros if nothing else refers to them. Returns
/// whether the frame is still in use.
fn clear_if_unreachable(frame: &Weak<Frame>) -> bool {
    let Some(frame) = frame.upgrade() else { return false };
    let mut own_references = 1;
    for (_, value) in frame.own_names() {
        if let (JinjaKind::Object(object), Some(closure)) =
            (&value.kind, value.as_object::<MacroClosure>())
        {
            // A count of 2 means the frame's reference to the macro, and the clone in `value`.
            let is_only_here = Rc::strong_count(object) == 2;
            own_references += usize::from(is_only_here && Rc::ptr_eq(&closure.frame, &frame));
        }
    }
    let is_needed = Rc::strong_count(&frame) > own_references;
    if !is_needed {
        frame.clear_from(0);
    }
    is_needed
}

impl Drop for CapturedFrames {
    fn drop(&mut self) {
        for frame in &self.frames {
            if let Some(frame) = frame.upgrade() {
                frame.clear_from(0);
            }
        }
    }
}
