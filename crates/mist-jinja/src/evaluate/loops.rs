//! Evaluates `for` loops, and provides the variable `loop`. A loop's `if` filter is evaluated
//! lazily, only for as many items as are needed so far.

use super::evaluator::{Evaluator, StatementFlow};
use super::frame::Frame;
use crate::builtins::CallArguments;
use crate::runtime::{Runtime, StringBuilder, runtime_error};
use crate::syntax::{AssignTarget, Expression, ForLoop};
use crate::value::memory::{self, MemoryCharge};
use crate::value::{JinjaList, JinjaObject, JinjaValue};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// The state of a running `for` loop, which templates see as the variable `loop`.
pub(super) struct LoopState {
    pub node: Rc<ForLoop>,
    /// The frame around the loop, or `None` once the loop has ended.
    pub outer_frame: RefCell<Option<Rc<Frame>>>,
    pub list: JinjaList,
    /// The span of the value that the loop iterates over.
    list_span: Span,
    /// The number of items on which the loop's `if` filter has been evaluated.
    pub tested_count: Cell<usize>,
    /// The items that have passed the loop's `if` filter so far.
    pub passed_items: RefCell<Vec<JinjaValue>>,
    passed_charge: MemoryCharge,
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
        (list, list_span): (JinjaList, Span),
        depth: usize,
    ) -> LoopState {
        LoopState {
            node: node.clone(),
            outer_frame: RefCell::new(Some(outer_frame.clone())),
            list,
            list_span,
            tested_count: Cell::new(0),
            passed_items: RefCell::default(),
            passed_charge: MemoryCharge::default(),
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

/// Returns the span of a loop's item. A list that a filter has built, such as a tuple of `zip`, has
/// none, and so that of its first item is used.
fn record_span(item: &JinjaValue) -> Option<Span> {
    let first = || Some(item.as_list()?.get(0)?.span);
    if item.span.is_none() { first().filter(|span| !span.is_none()) } else { Some(item.span) }
}

impl<'r> Evaluator<'r> {
    /// Returns the items of `list`, and its span in the data.
    pub(super) fn evaluate_iterable(&mut self, list: &Expression) -> Result<(JinjaList, Span)> {
        let value = self.expression(list)?;
        self.mistakes().check_iterated(&value, list.span);
        let items = self.runtime.iterate(&value).map_err(|problem| problem.or_span(list.span))?;
        Ok((items, value.span))
    }

    pub(super) fn for_loop(
        &mut self,
        node: &Rc<ForLoop>,
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        let list = self.evaluate_iterable(&node.iterable)?;
        self.run_loop(LoopState::new(node, &self.frame, list, 0), at, out)
    }

    /// Runs the iterations of a loop, or its `else` body. The current frame must be the one around
    /// the loop.
    fn run_loop(
        &mut self,
        state: LoopState,
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        let state = Rc::new(state);
        let node = &*state.node;
        let outer_loops = self.runtime.enter_loop(&state.list, at);
        let outer_frame = self.frame.clone();
        let outer_record = self.runtime.loop_record.get();
        let mut flow = StatementFlow::Next;
        let may_lose_assignment =
            !node.assignments.is_empty() && node.assignments.iter().any(|set| set.may_be_lost());
        let mut iteration = 0;
        let mut has_finished_an_iteration = false;
        loop {
            if node.condition.is_some() {
                self.filter_items_up_to(&state, iteration)?;
            }
            let Some(mut item) = state.item(iteration) else { break };
            if self.runtime.is_traced {
                item = self.runtime.part_of(item, state.list_span);
                self.runtime.loop_record.set(record_span(&item).unwrap_or(outer_record));
            }
            self.runtime.spend(2)?;
            // Each iteration starts with no variables set. The frame is reused unless a macro has
            // captured it.
            if iteration > 0 && Rc::strong_count(&self.frame) == 1 {
                self.frame.clear_from(1);
            } else {
                self.frame = Frame::child_of(&outer_frame, &node.body.scope);
                self.frame.set(0, JinjaValue::object(state.clone()));
            }
            state.iteration.set(iteration);
            match &node.target {
                AssignTarget::Slot(slot, _) if !self.runtime.is_recording => {
                    self.frame.set(*slot, item)
                }
                target => self.assign(target, item)?,
            }
            flow = self.statements(&node.body.statements, out)?;
            if may_lose_assignment {
                self.check_assignments(&state, &outer_frame, flow);
            }
            match flow {
                StatementFlow::Break | StatementFlow::Return => break,
                StatementFlow::Continue if self.runtime.rules.is_jinja2 => {}
                StatementFlow::Continue | StatementFlow::Next => has_finished_an_iteration = true,
            }
            iteration += 1;
        }
        self.frame = outer_frame;
        self.runtime.loop_record.set(outer_record);
        state.outer_frame.take();
        self.runtime.leave_loop(outer_loops);
        match flow {
            StatementFlow::Return => Ok(StatementFlow::Return),
            _ if has_finished_an_iteration => Ok(StatementFlow::Next),
            _ => self.statements(&node.else_body, out),
        }
    }

    /// Compares the variables that an iteration has set with those that they hide. The iteration
    /// has just ended with `flow`.
    fn check_assignments(&self, state: &LoopState, outer_frame: &Frame, flow: StatementFlow) {
        let has_next_iteration = match flow {
            StatementFlow::Return => return,
            StatementFlow::Break => false,
            StatementFlow::Next | StatementFlow::Continue => {
                state.tested_count.get() < state.list.len() && state.node.condition.is_some()
                    || state.iteration.get() + 1 < state.length()
            }
        };
        for assignment in state.node.assignments.iter().filter(|set| set.may_be_lost()) {
            let Some(inner) = self.frame.get(assignment.slot) else { continue };
            let name = &assignment.name;
            if let Some(outer) = outer_frame.find_by_name(name).or_else(|| self.find_in_data(name))
            {
                self.mistakes().check_assignment(assignment, &inner, &outer, has_next_iteration);
            }
        }
    }

    /// Evaluates the loop's filter on further items, until the item of `iteration` is known or none
    /// is left.
    fn filter_items_up_to(&mut self, state: &LoopState, iteration: usize) -> Result<()> {
        let Some(condition) = &state.node.condition else { return Ok(()) };
        let outer_frame = state.outer_frame.borrow().clone();
        let Some(outer_frame) =
            outer_frame.filter(|_| state.passed_items.borrow().len() <= iteration)
        else {
            return Ok(());
        };
        self.runtime.limits.check_stack(condition.span)?;
        let outer = self.enter_frame(Frame::child_of(&outer_frame, &state.node.body.scope));
        while let Some(item) = state.list.get(state.tested_count.get()) {
            self.runtime.spend(1)?;
            state.tested_count.set(state.tested_count.get() + 1);
            self.assign(&state.node.target, item.clone())?;
            if self.evaluate_condition(condition)? {
                let mut passed = state.passed_items.borrow_mut();
                self.runtime.push_item(&mut passed, &state.passed_charge, item)?;
                if passed.len() > iteration {
                    break;
                }
            }
        }
        self.frame = outer;
        Ok(())
    }

    /// Evaluates the loop's filter on as many items as the attribute `name` of `loop` depends on.
    pub(super) fn filter_items_for_attribute(
        &mut self,
        state: &LoopState,
        name: &str,
    ) -> Result<()> {
        match name.as_bytes() {
            b"last" | b"nextitem" => self.filter_items_up_to(state, state.iteration.get() + 1),
            b"length" | b"revindex" | b"revindex0" => self.filter_items_up_to(state, usize::MAX),
            _ => Ok(()),
        }
    }

    /// Evaluates `loop(items)` in a recursive loop, and returns the text that it prints.
    pub(super) fn call_recursive_loop(
        &mut self,
        state: &LoopState,
        args: &CallArguments,
        at: Span,
    ) -> Result<JinjaValue> {
        let outer_frame = state.outer_frame.borrow().clone();
        let Some(outer_frame) = outer_frame.filter(|_| state.node.is_recursive) else {
            return Err(runtime_error(
                "`loop` can be called only within a loop that is `recursive`",
            ));
        };
        let ([list], []) = (&args.positional[..], &args.named[..]) else {
            return Err(runtime_error("`loop` takes one argument, the items of the next level"));
        };
        self.mistakes().check_iterated(list, at);
        let inner = LoopState::new(
            &state.node,
            &outer_frame,
            (self.runtime.iterate(list)?, list.span),
            state.depth + 1,
        );
        let mut out = StringBuilder::new(self.runtime);
        self.enter_call(at)?;
        let outer = self.enter_frame(outer_frame);
        if let StatementFlow::Return = self.run_loop(inner, at, &mut out)? {
            return Err(runtime_error("`return` cannot leave an inner level of a recursive loop"));
        }
        self.frame = outer;
        self.leave_call();
        Ok(self.finish_captured_output(out))
    }
}
