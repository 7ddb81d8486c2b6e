//! Defining and calling macros, those of the prelude too.

use super::closure::Closure;
use super::frame::Frame;
use super::meanings::{Meaning, Native};
use super::{Flow, Machine};
use crate::builtins::{Given, Role};
use crate::runtime::{Builder, Escape, refusal};
use crate::syntax::{Macro, Name};
use crate::value::{Entries, Flavour, Kind, Value};
use mist_base::diagnostic::{Problem, Result, shortened};
use mist_base::span::Span;
use std::rc::Rc;

pub(super) enum Ending {
    Printed(Value),
    Returned(Value),
}

impl Ending {
    pub(super) fn into_value(self) -> Value {
        let (Ending::Printed(value) | Ending::Returned(value)) = self;
        value
    }
}

impl Machine<'_> {
    pub(super) fn closure(&mut self, definition: &Rc<Macro>, owner: Option<Rc<Macro>>) -> Value {
        self.captured.add(&self.frame);
        Value::object(Rc::new(Closure {
            definition: definition.clone(),
            frame: self.frame.clone(),
            owner,
            escape: self.run.escape.get(),
            is_jinja2: self.run.rules.is_jinja2,
        }))
    }

    pub(super) fn call_macro(
        &mut self,
        closure: &Closure,
        given: Given,
        at: Span,
    ) -> Result<Ending> {
        let definition = &*closure.definition;
        let place = Value::first_place(&given.plain);
        let outer = self.enter(Frame::within(&closure.frame, &definition.body.scope));
        self.bind(definition, given)?;
        let running = std::mem::replace(&mut self.running, closure.owner.clone());
        let escape = self.run.escape.get();
        if closure.is_jinja2 {
            self.run.escape.set(closure.escape);
        }
        let mut out = Builder::new(self.run);
        let mut flow = Flow::Next;
        self.called(&definition.name, at, &mut |machine| {
            machine.fill_defaults(definition)?;
            flow = machine.statements(&definition.body.statements, &mut out)?;
            Ok(())
        })?;
        self.run.escape.set(escape);
        self.running = running;
        self.frame = outer;
        Ok(match (flow, self.returned.take()) {
            (Flow::Return, Some(value)) => Ending::Returned(value.or_at(place)),
            _ => Ending::Printed(self.printed_text(out)),
        })
    }

    /// Sets the parameters that the call gives, in the macro's new frame.
    fn bind(&mut self, definition: &Macro, mut given: Given) -> Result<()> {
        let count = definition.parameters.len();
        let mut rest = Vec::new();
        if given.plain.len() > count {
            rest = given.plain.split_off(count);
        }
        let by_position = given.plain.len();
        while let Some(value) = given.plain.pop() {
            self.frame.set(given.plain.len(), value);
        }
        if let Some(slot) = definition.caller {
            self.frame.set(slot, Value::missing());
        }
        let mut named_rest = Vec::new();
        for (name, value) in given.named {
            match definition.body.scope.slot(name.str()) {
                Some(slot)
                    if (by_position..count).contains(&slot) || Some(slot) == definition.caller =>
                {
                    self.frame.set(slot, value);
                }
                Some(slot) if slot < count && definition.kwargs.is_none() => {
                    return Err(misuse(definition, &format!("gets `{}` twice", name.str())));
                }
                _ => named_rest.push((name, value)),
            }
        }
        match definition.varargs {
            Some(slot) if !rest.is_empty() || !self.is_outer_name("varargs") => {
                self.frame.set(slot, Value::tuple(rest));
            }
            None if !rest.is_empty() => return Err(misuse(definition, "has too many arguments")),
            _ => {}
        }
        self.bind_named_rest(definition, named_rest)
    }

    fn bind_named_rest(&mut self, definition: &Macro, rest: Vec<(Value, Value)>) -> Result<()> {
        match (definition.kwargs, rest.first()) {
            (Some(slot), first) if first.is_some() || !self.is_outer_name("kwargs") => {
                let entries = Entries::new(Flavour::Plain);
                for (name, value) in rest {
                    entries.set_field(&name, value);
                }
                self.frame.set(slot, Value::table(entries));
                Ok(())
            }
            (_, Some((name, _))) if name.str() == "caller" => {
                Err(misuse(definition, "does not use `caller`, so it cannot take a `call` block"))
            }
            (_, Some((name, _))) => {
                Err(misuse(definition, &format!("has no parameter `{}`", shortened(name.str()))))
            }
            (_, None) => Ok(()),
        }
    }

    /// Outside Jinja2's dialect, `varargs` and `kwargs` can also be ordinary names.
    fn is_outer_name(&self, name: &str) -> bool {
        !self.run.rules.is_jinja2 && (self.frame.find_spelled(name).or(self.datum(name))).is_some()
    }

    fn fill_defaults(&mut self, definition: &Macro) -> Result<()> {
        let mut slot = 0;
        while slot < definition.parameters.len() {
            let parameter = &definition.parameters.as_slice()[slot];
            let given = self.frame.get(slot);
            let is_left_out = match &given {
                Some(value) => value.is_undefined() && !self.run.rules.is_jinja2,
                None => true,
            };
            match &parameter.default {
                Some(default) if is_left_out => {
                    let value = self.expression(default)?;
                    self.frame.set(slot, value);
                }
                None if given.is_none() => {
                    self.frame.set(slot, Value::new(Kind::Undefined(Some(parameter.miss.clone()))));
                }
                _ => {}
            }
            #[cfg(feature = "tool")]
            if self.run.is_watching {
                self.watch_parameter(parameter, slot);
            }
            slot += 1;
        }
        Ok(())
    }

    /// What the prelude has at `slot`, if that is a macro.
    pub(super) fn prelude_value(&mut self, slot: usize) -> Result<Option<Value>> {
        let Some(template) = &self.engine.prelude else { return Ok(None) };
        if self.prelude.is_none() {
            let template = template.clone();
            let frame = Frame::within(&Frame::of_data(), &template.body.scope);
            self.prelude = Some(frame.clone());
            let outer = self.enter(frame);
            let escape = self.run.escape.replace(Escape::Off);
            self.statements(&template.body.statements, &mut Builder::new(self.run))?;
            self.run.escape.set(escape);
            self.frame = outer;
        }
        let value = self.prelude.as_ref().and_then(|frame| frame.get(slot));
        Ok(value.filter(|value| value.as_object::<Closure>().is_some()))
    }

    pub(super) fn prelude_macro(&mut self, name: &Name) -> Result<Option<Value>> {
        let prelude = self.engine.prelude.as_ref();
        match prelude.and_then(|prelude| prelude.body.scope.slot(&name.site.word)) {
            Some(slot) => self.prelude_value(slot),
            None => Ok(None),
        }
    }

    /// Within a macro, its own name as a filter is the built-in one, which it may thus wrap.
    pub(super) fn prelude_meaning(&mut self, meaning: &Meaning) -> Result<Option<Value>> {
        let Some(slot) = meaning.prelude_slot else { return Ok(None) };
        let Some(value) = self.prelude_value(slot)? else { return Ok(None) };
        let is_running = match (value.as_object::<Closure>(), &self.running) {
            (Some(closure), Some(running)) => Rc::ptr_eq(&closure.definition, running),
            _ => false,
        };
        let wraps = meaning.role != Role::Function && !matches!(meaning.native, Native::Nothing);
        Ok(if is_running && wraps { None } else { Some(value) })
    }

    pub(super) fn call_prelude(
        &mut self,
        callee: &Value,
        meaning: &Meaning,
        given: Given,
        at: Span,
    ) -> Result<Value> {
        let Some(closure) = callee.as_object::<Closure>() else {
            return self.call_value(callee, given, at);
        };
        match self.call_macro(closure, given, at)? {
            Ending::Printed(_) if meaning.role == Role::Test => {
                let message = format!("`{}` is used as a test, so it must `return`", meaning.name);
                let problem = refusal(message).note("it is defined here", closure.definition.span);
                Err(problem.help("any text but empty text is true, even `false`"))
            }
            ending => Ok(ending.into_value()),
        }
    }
}

fn misuse(definition: &Macro, what: &str) -> Problem {
    let problem = refusal(format!("the macro `{}` {what}", definition.name));
    problem.note("it is defined here", definition.span)
}
