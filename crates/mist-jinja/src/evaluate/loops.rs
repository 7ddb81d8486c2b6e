//! `for`, whose condition is tested as late as it can be.

use super::frame::Frame;
use super::turns::Loop;
use super::{Flow, Machine};
use crate::builtins::Given;
use crate::runtime::{Builder, refusal};
use crate::syntax::{Expression, For};
use crate::value::{List, Value};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use std::rc::Rc;

impl<'r> Machine<'r> {
    pub(super) fn items_of(&mut self, list: &Expression) -> Result<List> {
        let value = self.expression(list)?;
        self.run.iterate(&value).map_err(|problem| problem.or_at(list.span))
    }

    pub(super) fn for_loop(
        &mut self,
        node: &Rc<For>,
        at: Span,
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        let list = self.items_of(&node.list)?;
        self.go_through(Loop::new(node, &self.frame, list, 0), at, out)
    }

    /// The innermost frame is the one around the loop.
    fn go_through(&mut self, state: Loop, at: Span, out: &mut Builder<'r>) -> Result<Flow> {
        let state = Rc::new(state);
        let node = &*state.node;
        let outer_loops = self.run.enter_loop(&state.list, at);
        let around = self.frame.clone();
        let mut flow = Flow::Next;
        let mut turn = 0;
        let mut has_finished_a_turn = false;
        loop {
            if node.condition.is_some() {
                self.test_up_to(&state, turn)?;
            }
            let Some(item) = state.item(turn) else { break };
            self.run.spend(2)?;
            // Each turn starts with no names set. A frame that a macro still holds keeps its own.
            if turn > 0 && Rc::strong_count(&self.frame) == 1 {
                self.frame.clear_from(1);
            } else {
                self.frame = Frame::within(&around, &node.body.scope);
                self.frame.set(0, Value::object(state.clone()));
            }
            state.turn.set(turn);
            self.assign(&node.target, item)?;
            flow = self.statements(&node.body.statements, out)?;
            match flow {
                Flow::Break | Flow::Return => break,
                Flow::Continue if self.run.rules.is_jinja2 => {}
                Flow::Continue | Flow::Next => has_finished_a_turn = true,
            }
            turn += 1;
        }
        self.frame = around;
        state.around.take();
        self.run.leave_loop(outer_loops);
        match flow {
            Flow::Return => Ok(Flow::Return),
            _ if has_finished_a_turn => Ok(Flow::Next),
            _ => self.statements(&node.otherwise, out),
        }
    }

    /// Tests items until that of `turn` is known, or none is left.
    fn test_up_to(&mut self, state: &Loop, turn: usize) -> Result<()> {
        let Some(condition) = &state.node.condition else { return Ok(()) };
        let around = state.around.borrow().clone();
        let Some(around) = around.filter(|_| state.passed.borrow().len() <= turn) else {
            return Ok(());
        };
        self.run.limits.check_stack(condition.span)?;
        let outer = self.enter(Frame::within(&around, &state.node.body.scope));
        while let Some(item) = state.list.get(state.tested.get()) {
            self.run.spend(1)?;
            state.tested.set(state.tested.get() + 1);
            self.assign(&state.node.target, item.clone())?;
            if self.holds(condition)? {
                let mut passed = state.passed.borrow_mut();
                passed.push(item);
                if passed.len() > turn {
                    break;
                }
            }
        }
        self.frame = outer;
        Ok(())
    }

    /// Tests as many items as the loop's attribute `name` depends on.
    pub(super) fn test_ahead_for(&mut self, state: &Loop, name: &str) -> Result<()> {
        match name.as_bytes() {
            b"last" | b"nextitem" => self.test_up_to(state, state.turn.get() + 1),
            b"length" | b"revindex" | b"revindex0" => self.test_up_to(state, usize::MAX),
            _ => Ok(()),
        }
    }

    /// `loop(items)`.
    pub(super) fn recurse(&mut self, state: &Loop, given: &Given, at: Span) -> Result<Value> {
        let around = state.around.borrow().clone();
        let Some(around) = around.filter(|_| state.node.is_recursive) else {
            return Err(refusal("`loop` can be called only within a loop that is `recursive`"));
        };
        let ([list], []) = (&given.plain[..], &given.named[..]) else {
            return Err(refusal("`loop` takes one argument, the items of the next level"));
        };
        let inner = Loop::new(&state.node, &around, self.run.iterate(list)?, state.depth + 1);
        let mut out = Builder::new(self.run);
        self.descend(at)?;
        let outer = self.enter(around);
        if let Flow::Return = self.go_through(inner, at, &mut out)? {
            return Err(refusal("`return` cannot leave an inner level of a recursive loop"));
        }
        self.frame = outer;
        self.ascend();
        Ok(self.printed_text(out))
    }
}
