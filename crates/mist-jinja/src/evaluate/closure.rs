//! A macro as a value, and freeing the scopes that macros hold.

use super::frame::Frame;
use crate::runtime::AutoEscape;
use crate::syntax::Macro;
use crate::value::{JinjaKind, JinjaObject, JinjaValue};
use mist_base::span::Span;
use std::any::Any;
use std::rc::{Rc, Weak};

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
    let mut own_holders = 1;
    for (_, value) in frame.own_names() {
        if let (JinjaKind::Object(object), Some(closure)) =
            (&value.kind, value.as_object::<MacroClosure>())
        {
            // A count of 2 means the frame's reference to the macro, and the clone in `value`.
            let is_only_here = Rc::strong_count(object) == 2;
            own_holders += usize::from(is_only_here && Rc::ptr_eq(&closure.frame, &frame));
        }
    }
    let is_needed = Rc::strong_count(&frame) > own_holders;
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
