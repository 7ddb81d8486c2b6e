//! A macro as a value, and freeing the scopes that macros hold.

use super::frame::Frame;
use crate::runtime::Escape;
use crate::syntax::Macro;
use crate::value::{Kind, Object, Value};
use mist_base::span::Span;
use std::any::Any;
use std::rc::{Rc, Weak};

pub(super) struct Closure {
    pub definition: Rc<Macro>,
    /// The scope that it was defined in.
    pub frame: Rc<Frame>,
    /// The macro in whose text it stands, which is itself unless it is the body of a `call`.
    pub owner: Option<Rc<Macro>>,
    /// As it was at the definition.
    pub escape: Escape,
    pub is_jinja2: bool,
}

impl Object for Closure {
    fn label(&self) -> String {
        let name = &self.definition.name;
        if self.is_jinja2 { format!("<Macro '{name}'>") } else { format!("<macro {name}>") }
    }

    fn attribute(&self, name: &str) -> Option<Value> {
        let definition = &self.definition;
        Some(match name {
            "name" => Value::text(&definition.name),
            "arguments" => {
                let names = definition.body.scope.names[..definition.parameters.len()]
                    .iter()
                    .map(|name| Value::text(name))
                    .collect();
                if self.is_jinja2 { Value::tuple(names) } else { Value::list(names) }
            }
            "caller" => Value::bool(definition.caller.is_some()),
            "catch_varargs" if self.is_jinja2 => Value::bool(definition.varargs.is_some()),
            "catch_kwargs" if self.is_jinja2 => Value::bool(definition.kwargs.is_some()),
            _ => return None,
        })
    }

    fn definition(&self) -> Option<(String, Span)> {
        let Macro { name, body, parameters, name_at, .. } = &*self.definition;
        Some((format!("{name}({})", body.scope.names[..parameters.len()].join(", ")), *name_at))
    }

    fn is_callable(&self) -> bool {
        true
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

/// A macro and the frame that it is set in hold each other, so counting references frees neither.
#[derive(Default)]
pub(super) struct Captured {
    frames: Vec<Weak<Frame>>,
    /// So many were left after the last sweep.
    survivors: usize,
}

impl Captured {
    pub(super) fn add(&mut self, frame: &Rc<Frame>) {
        if !frame.capture() {
            return;
        }
        if self.frames.len() > 2 * self.survivors + 16 {
            self.frames.retain(is_still_needed);
            self.survivors = self.frames.len();
        }
        self.frames.push(Rc::downgrade(frame));
    }
}

/// Empties a frame that only its own macros hold.
fn is_still_needed(frame: &Weak<Frame>) -> bool {
    let Some(frame) = frame.upgrade() else { return false };
    let mut own_holders = 1;
    for (_, value) in frame.own_names() {
        if let (Kind::Object(object), Some(closure)) = (&value.kind, value.as_object::<Closure>()) {
            // One reference is the frame's, and the other is `value`.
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

impl Drop for Captured {
    fn drop(&mut self) {
        for frame in &self.frames {
            if let Some(frame) = frame.upgrade() {
                frame.clear_from(0);
            }
        }
    }
}
