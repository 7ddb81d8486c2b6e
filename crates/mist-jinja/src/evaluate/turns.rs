//! The value `loop`.

use super::frame::Frame;
use crate::runtime::{Run, refusal};
use crate::syntax::For;
use crate::value::{List, Object, Value, memory};
use mist_base::diagnostic::Result;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub(super) struct Loop {
    pub node: Rc<For>,
    /// The scope around the loop, until it ends.
    pub around: RefCell<Option<Rc<Frame>>>,
    pub list: List,
    /// Where there is a condition: how many items have been tested, and those that passed.
    pub tested: Cell<usize>,
    pub passed: RefCell<Vec<Value>>,
    pub turn: Cell<usize>,
    /// How many recursive calls lie around it.
    pub depth: usize,
    /// What `changed` was last given.
    latest: RefCell<Option<Value>>,
}

impl Loop {
    pub(super) fn new(node: &Rc<For>, around: &Rc<Frame>, list: List, depth: usize) -> Loop {
        Loop {
            node: node.clone(),
            around: RefCell::new(Some(around.clone())),
            list,
            tested: Cell::new(0),
            passed: RefCell::default(),
            turn: Cell::new(0),
            depth,
            latest: RefCell::default(),
        }
    }

    /// The item of that turn, as far as items have been tested.
    pub(super) fn item(&self, turn: usize) -> Option<Value> {
        match self.node.condition {
            None => self.list.get(turn),
            Some(_) => self.passed.borrow().get(turn).cloned(),
        }
    }

    fn length(&self) -> usize {
        if self.node.condition.is_some() { self.passed.borrow().len() } else { self.list.len() }
    }

    pub(super) fn method(&self, name: &str, given: &[Value], run: &Run) -> Result<Option<Value>> {
        Ok(Some(match name {
            "cycle" if given.is_empty() => return Err(refusal("`cycle` needs at least one item")),
            "cycle" => given[self.turn.get() % given.len()].clone(),
            "changed" => {
                let now = Value::tuple(given.to_vec());
                match self.latest.replace(Some(now.clone())) {
                    Some(before) => Value::bool(!run.equal(&before, &now, 0)?),
                    None => Value::bool(true),
                }
            }
            _ => return Ok(None),
        }))
    }
}

impl Object for Loop {
    fn label(&self) -> String {
        format!("<loop {}/{}>", self.turn.get(), self.length())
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

    fn attribute(&self, name: &str) -> Option<Value> {
        let turn = self.turn.get();
        Some(match name.as_bytes() {
            b"index" => Value::count(turn + 1),
            b"index0" => Value::count(turn),
            b"first" => Value::bool(turn == 0),
            b"last" => Value::bool(turn + 1 >= self.length()),
            b"length" => Value::count(self.length()),
            b"revindex" => Value::count(self.length().saturating_sub(turn)),
            b"revindex0" => Value::count(self.length().saturating_sub(turn + 1)),
            b"depth" => Value::count(self.depth + 1),
            b"depth0" => Value::count(self.depth),
            b"previtem" => self.item(turn.checked_sub(1)?)?,
            b"nextitem" => self.item(turn + 1)?,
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

impl Drop for Loop {
    fn drop(&mut self) {
        let passed = self.passed.take();
        let latest = self.latest.take();
        if !passed.is_empty() || latest.is_some() {
            memory::drop_flat((passed, latest));
        }
    }
}
