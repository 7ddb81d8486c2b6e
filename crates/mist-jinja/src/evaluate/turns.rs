//! The value `loop`.

use super::frame::Frame;
use crate::runtime::{Runtime, runtime_error};
use crate::syntax::ForLoop;
use crate::value::{JinjaList, JinjaObject, JinjaValue, memory};
use mist_base::diagnostic::Result;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// The state of a running `for` loop, which templates see as the variable `loop`.
pub(super) struct LoopState {
    pub node: Rc<ForLoop>,
    /// The frame around the loop, or `None` once the loop has ended.
    pub outer_frame: RefCell<Option<Rc<Frame>>>,
    pub list: JinjaList,
    /// The number of items on which the loop's `if` filter has been evaluated.
    pub tested_count: Cell<usize>,
    /// The items that have passed the loop's `if` filter so far.
    pub passed_items: RefCell<Vec<JinjaValue>>,
    pub iteration: Cell<usize>,
    /// The number of recursive calls of `loop` around this loop.
    pub depth: usize,
    /// The arguments of the last call of `loop.changed`.
    last_changed_value: RefCell<Option<JinjaValue>>,
}

impl LoopState {
    pub(super) fn new(
        node: &Rc<ForLoop>,
        outer_frame: &Rc<Frame>,
        list: JinjaList,
        depth: usize,
    ) -> LoopState {
        LoopState {
            node: node.clone(),
            outer_frame: RefCell::new(Some(outer_frame.clone())),
            list,
            tested_count: Cell::new(0),
            passed_items: RefCell::default(),
            iteration: Cell::new(0),
            depth,
            last_changed_value: RefCell::default(),
        }
    }

    /// Returns the item of an iteration. With an `if` filter, only items that have already passed
    /// it are found.
    pub(super) fn item(&self, iteration: usize) -> Option<JinjaValue> {
        match self.node.condition {
            None => self.list.get(iteration),
            Some(_) => self.passed_items.borrow().get(iteration).cloned(),
        }
    }

    fn length(&self) -> usize {
        if self.node.condition.is_some() {
            self.passed_items.borrow().len()
        } else {
            self.list.len()
        }
    }

    pub(super) fn call_method(
        &self,
        name: &str,
        args: &[JinjaValue],
        runtime: &Runtime,
    ) -> Result<Option<JinjaValue>> {
        Ok(Some(match name {
            "cycle" if args.is_empty() => {
                return Err(runtime_error("`cycle` needs at least one item"));
            }
            "cycle" => args[self.iteration.get() % args.len()].clone(),
            "changed" => {
                let now = JinjaValue::tuple(args.to_vec());
                match self.last_changed_value.replace(Some(now.clone())) {
                    Some(before) => JinjaValue::bool(!runtime.equal(&before, &now, 0)?),
                    None => JinjaValue::bool(true),
                }
            }
            _ => return Ok(None),
        }))
    }
}

impl JinjaObject for LoopState {
    fn label(&self) -> String {
        format!("<loop {}/{}>", self.iteration.get(), self.length())
    }

    fn attribute_names(&self) -> &'static [&'static str] {
        &[
            "index",
            "index0",
            "first",
            "last",
            "length",
            "revindex",
            "revindex0",
            "depth",
            "depth0",
            "previtem",
            "nextitem",
        ]
    }

    fn attribute(&self, name: &str) -> Option<JinjaValue> {
        let iteration = self.iteration.get();
        Some(match name.as_bytes() {
            b"index" => JinjaValue::from_usize(iteration + 1),
            b"index0" => JinjaValue::from_usize(iteration),
            b"first" => JinjaValue::bool(iteration == 0),
            b"last" => JinjaValue::bool(iteration + 1 >= self.length()),
            b"length" => JinjaValue::from_usize(self.length()),
            b"revindex" => JinjaValue::from_usize(self.length().saturating_sub(iteration)),
            b"revindex0" => JinjaValue::from_usize(self.length().saturating_sub(iteration + 1)),
            b"depth" => JinjaValue::from_usize(self.depth + 1),
            b"depth0" => JinjaValue::from_usize(self.depth),
            b"previtem" => self.item(iteration.checked_sub(1)?)?,
            b"nextitem" => self.item(iteration + 1)?,
            _ => return None,
        })
    }

    fn is_callable(&self) -> bool {
        true
    }

    fn as_any(&self) -> &dyn Any {
        self
    }
}

impl Drop for LoopState {
    fn drop(&mut self) {
        let passed = self.passed_items.take();
        let latest = self.last_changed_value.take();
        if !passed.is_empty() || latest.is_some() {
            memory::drop_without_overflow((passed, latest));
        }
    }
}
