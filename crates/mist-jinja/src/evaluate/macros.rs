//! Defines and calls macros, including those of the prelude.

use super::callables::{Callable, NativeCallable};
use super::evaluator::{Evaluator, StatementFlow};
use super::frame::{Frame, MacroClosure};
use crate::builtins::{CallArguments, CallRole};
use crate::runtime::{AutoEscape, StringBuilder, runtime_error};
use crate::syntax::{Macro, Variable};
use crate::value::{JinjaKind, JinjaValue, OwnedTable, TableKind};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::span::Span;
use mist_base::timings::WorkKind;
use std::rc::Rc;

/// The result of a macro call: the text that it printed, or the value of its `return`.
pub(super) enum MacroResult {
    Printed(JinjaValue),
    Returned(JinjaValue),
}

impl MacroResult {
    pub(super) fn into_value(self) -> JinjaValue {
        let (MacroResult::Printed(value) | MacroResult::Returned(value)) = self;
        value
    }
}

impl Evaluator<'_> {
    pub(super) fn make_closure(
        &mut self,
        definition: &Rc<Macro>,
        owner: Option<Rc<Macro>>,
    ) -> JinjaValue {
        self.captured_frames.add(&self.frame);
        JinjaValue::object(Rc::new(MacroClosure {
            definition: definition.clone(),
            frame: self.frame.clone(),
            enclosing_macro: owner,
            auto_escape: self.runtime.auto_escape.get(),
            is_jinja2: self.runtime.rules.is_jinja2,
        }))
    }

    pub(super) fn call_macro(
        &mut self,
        closure: &MacroClosure,
        args: CallArguments,
        at: Span,
    ) -> Result<MacroResult> {
        let definition = &*closure.definition;
        let _timer = self.start_timer(WorkKind::Macro, &definition.name, definition.span);
        let span = JinjaValue::first_span(&args.positional);
        let frame = Frame::reusing(self.spare_frames.pop(), &closure.frame, &definition.body.scope);
        let outer = self.enter_frame(frame);
        self.bind_arguments(definition, args)?;
        let current_macro =
            std::mem::replace(&mut self.current_macro, closure.enclosing_macro.clone());
        let auto_escape = self.runtime.auto_escape.get();
        if closure.is_jinja2 {
            self.runtime.auto_escape.set(closure.auto_escape);
        }
        let mut out = StringBuilder::new(self.runtime);
        let mut flow = StatementFlow::Next;
        self.with_call_frame(&definition.name, at, &mut |evaluator| {
            evaluator.fill_defaults(definition)?;
            flow = evaluator.statements(&definition.body.statements, &mut out)?;
            Ok(())
        })?;
        self.runtime.auto_escape.set(auto_escape);
        self.current_macro = current_macro;
        self.leave_frame(outer);
        Ok(match (flow, self.return_value.take()) {
            (StatementFlow::Return, Some(value)) => MacroResult::Returned(value.or_span(span)),
            _ => MacroResult::Printed(self.finish_captured_output(out)),
        })
    }

    /// Assigns the arguments of a call to the macro's parameters, in the current frame, which must
    /// be the macro's new one.
    fn bind_arguments(&mut self, definition: &Macro, mut args: CallArguments) -> Result<()> {
        let count = definition.parameters.len();
        let mut rest = Vec::new();
        if args.positional.len() > count {
            rest = args.positional.split_off(count);
        }
        let positional_count = args.positional.len();
        while let Some(value) = args.positional.pop() {
            self.frame.set(args.positional.len(), value);
        }
        self.recycle_arguments(args.positional);
        if let Some(slot) = definition.caller_slot {
            self.frame.set(slot, JinjaValue::not_found());
        }
        let mut named_rest = Vec::new();
        for (name, value) in args.named {
            match definition.body.scope.slot(name.str_or_empty()) {
                Some(slot)
                    if (positional_count..count).contains(&slot)
                        || Some(slot) == definition.caller_slot =>
                {
                    self.frame.set(slot, value);
                }
                Some(slot) if slot < count && definition.kwargs_slot.is_none() => {
                    return Err(macro_call_error(
                        definition,
                        &format!("gets `{}` twice", name.str_or_empty()),
                    ));
                }
                _ => named_rest.push((name, value)),
            }
        }
        match definition.varargs_slot {
            Some(slot) if !rest.is_empty() || !self.is_outer_name("varargs") => {
                self.frame.set(slot, JinjaValue::tuple(rest));
            }
            None if !rest.is_empty() => {
                return Err(macro_call_error(definition, "has too many arguments"));
            }
            _ => {}
        }
        self.bind_kwargs(definition, named_rest)
    }

    /// Assigns to `kwargs` the named arguments that match no parameter, or fails if the macro does
    /// not use `kwargs`.
    fn bind_kwargs(
        &mut self,
        definition: &Macro,
        rest: Vec<(JinjaValue, JinjaValue)>,
    ) -> Result<()> {
        match (definition.kwargs_slot, rest.first()) {
            (Some(slot), first) if first.is_some() || !self.is_outer_name("kwargs") => {
                let entries = OwnedTable::new(TableKind::Plain);
                for (name, value) in rest {
                    entries.set_field(&name, value);
                }
                self.frame.set(slot, JinjaValue::table(entries));
                Ok(())
            }
            (_, Some((name, _))) if name.str_or_empty() == "caller" => Err(macro_call_error(
                definition,
                "does not use `caller`, so it cannot take a `call` block",
            )),
            (_, Some((name, _))) => Err(macro_call_error(
                definition,
                &format!("has no parameter `{}`", truncate_for_message(name.str_or_empty())),
            )),
            (_, None) => Ok(()),
        }
    }

    /// Whether `name` is a variable outside the macro. In mist's dialect, `varargs` and `kwargs`
    /// can be such ordinary variables.
    fn is_outer_name(&self, name: &str) -> bool {
        !self.runtime.rules.is_jinja2
            && (self.frame.find_by_name(name).or(self.find_in_data(name))).is_some()
    }

    /// Gives each omitted parameter its default, or an undefined value if it has none.
    fn fill_defaults(&mut self, definition: &Macro) -> Result<()> {
        let mut slot = 0;
        while slot < definition.parameters.len() {
            let parameter = &definition.parameters.as_slice()[slot];
            let is_left_out = || match self.frame.get(slot) {
                Some(value) => value.is_undefined() && !self.runtime.rules.is_jinja2,
                None => true,
            };
            match &parameter.default {
                Some(default) if is_left_out() => {
                    let value = self.expression(default)?;
                    self.frame.set(slot, value);
                }
                None if !self.frame.is_set(slot) => {
                    self.frame.set(
                        slot,
                        JinjaValue::new(JinjaKind::Undefined(Some(
                            parameter.failed_lookup.clone(),
                        ))),
                    );
                }
                _ => {}
            }
            #[cfg(feature = "tool")]
            if self.runtime.is_recording {
                self.record_parameter(parameter, slot);
            }
            slot += 1;
        }
        Ok(())
    }

    /// Returns the prelude's variable at `slot` if it is a macro. Runs the prelude on first use.
    pub(super) fn prelude_macro_at_slot(&mut self, slot: usize) -> Result<Option<JinjaValue>> {
        let Some(template) = &self.environment.prelude else { return Ok(None) };
        if self.prelude_frame.is_none() {
            let template = template.clone();
            let frame = Frame::child_of(&Frame::root_with_data(), &template.body.scope);
            self.prelude_frame = Some(frame.clone());
            let outer = self.enter_frame(frame);
            let auto_escape = self.runtime.auto_escape.replace(AutoEscape::Off);
            self.statements(&template.body.statements, &mut StringBuilder::new(self.runtime))?;
            self.runtime.auto_escape.set(auto_escape);
            self.frame = outer;
        }
        let value = self.prelude_frame.as_ref().and_then(|frame| frame.get(slot));
        Ok(value.filter(|value| value.as_object::<MacroClosure>().is_some()))
    }

    pub(super) fn prelude_macro(&mut self, name: &Variable) -> Result<Option<JinjaValue>> {
        let prelude = self.environment.prelude.as_ref();
        match prelude.and_then(|prelude| prelude.body.scope.slot(&name.access.word)) {
            Some(slot) => self.prelude_macro_at_slot(slot),
            None => Ok(None),
        }
    }

    /// Returns the prelude's macro that overrides `callable`. Inside that macro, its own name as a
    /// filter or test means the built-in, so that it can wrap the built-in.
    pub(super) fn prelude_override(&mut self, callable: &Callable) -> Result<Option<JinjaValue>> {
        let Some(slot) = callable.prelude_slot else { return Ok(None) };
        let Some(value) = self.prelude_macro_at_slot(slot)? else { return Ok(None) };
        let is_running = match (value.as_object::<MacroClosure>(), &self.current_macro) {
            (Some(closure), Some(current_macro)) => Rc::ptr_eq(&closure.definition, current_macro),
            _ => false,
        };
        let wraps =
            callable.role != CallRole::Function && !matches!(callable.native, NativeCallable::None);
        Ok(if is_running && wraps { None } else { Some(value) })
    }

    pub(super) fn call_prelude_macro(
        &mut self,
        callee: &JinjaValue,
        callable: &Callable,
        args: CallArguments,
        at: Span,
    ) -> Result<JinjaValue> {
        let Some(closure) = callee.as_object::<MacroClosure>() else {
            return self.call_value(callee, args, at);
        };
        match self.call_macro(closure, args, at)? {
            MacroResult::Printed(_) if callable.role == CallRole::Test => {
                let message = format!("`{}` is used as a test, so it must `return`", callable.name);
                let problem =
                    runtime_error(message).note("it is defined here", closure.definition.span);
                Err(problem.help("any output that is not empty counts as true, even `false`"))
            }
            result => Ok(result.into_value()),
        }
    }
}

fn macro_call_error(definition: &Macro, what: &str) -> Problem {
    let problem = runtime_error(format!("the macro `{}` {what}", definition.name));
    problem.note("it is defined here", definition.span)
}
