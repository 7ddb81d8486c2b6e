//! Finding what a call means, and giving it its arguments.

use super::Machine;
use super::closure::Closure;
use super::links::explained;
use super::meanings::{Meaning, Native, unknown};
use super::turns::Loop;
use crate::builtins::{Builtin, Call, Given, Host, Role, shared_filter};
use crate::runtime::{describe, refusal, refusal_of};
use crate::syntax::{Argument, Link, Name};
use crate::value::{Flavour, Kind, Site, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::filter::Function;
use mist_base::span::Span;
use std::cell::Cell;

impl Machine<'_> {
    /// `first` is the value before a filter, a test or a method.
    pub(super) fn given(
        &mut self,
        first: Option<Value>,
        mut arguments: &[Argument],
    ) -> Result<Given> {
        let mut given = Given { plain: Vec::with_capacity(arguments.len() + 3), named: Vec::new() };
        if let Some(first) = first {
            given.plain.push(first);
        }
        while let [argument, rest @ ..] = arguments {
            match argument {
                Argument::Plain(value) => given.plain.push(self.expression(value)?),
                _ => self.add_rarer_argument(argument, &mut given)?,
            }
            arguments = rest;
        }
        Ok(given)
    }

    fn add_rarer_argument(&mut self, argument: &Argument, given: &mut Given) -> Result<()> {
        match argument {
            Argument::Plain(value) => given.plain.push(self.expression(value)?),
            Argument::Named(name, value) => given.add_named(name.clone(), self.expression(value)?),
            Argument::Spread(list) => {
                let list = self.expression(list)?;
                given.plain.append(&mut self.run.items(&list)?);
            }
            Argument::SpreadNamed(table) => {
                let value = self.expression(table)?;
                self.run.check_defined(&value)?;
                let Some(table) = value.as_table() else {
                    let message = format!("`**` needs a table, not {}", describe(&value));
                    return Err(refusal_of(message, &value));
                };
                for (name, value) in table.to_vec() {
                    self.run.spend(1 + given.named.len() / 8)?;
                    given.add_named(self.run.printed(&name)?, value);
                }
            }
            Argument::Caller(body) => {
                let caller = self.closure(body, self.running.clone());
                given.add_named(Value::text("caller"), caller);
            }
        }
        Ok(())
    }

    pub(super) fn lookup(&mut self, role: Role, name: &str) -> Option<usize> {
        self.engine.meanings.find(role, name, self.filters, self.engine.prelude.as_deref())
    }

    /// The number of what the word at `site` means, which `known` then keeps.
    pub(super) fn meaning_of(
        &mut self,
        role: Role,
        site: &Site,
        known: &Cell<Option<usize>>,
    ) -> Result<usize> {
        if let Some(number) = known.get() {
            return Ok(number);
        }
        known.set(self.lookup(role, &site.word));
        known.get().ok_or_else(|| self.unknown(role, &site.word, Some(site)))
    }

    pub(super) fn unknown(&self, role: Role, name: &str, site: Option<&Site>) -> Problem {
        let mut own = Vec::new();
        if let Some(prelude) = self.engine.prelude.as_ref().filter(|_| role != Role::Method) {
            own.append(&mut prelude.body.scope.names.clone());
        }
        if let Some(site) = site.filter(|_| role == Role::Function) {
            own.append(&mut site.unit.names.borrow().clone());
        }
        unknown(role, name, self.filters, &own).or_at(site.map_or(Span::NONE, |site| site.at))
    }

    /// The data holds nothing that can be called, so it hides no function.
    pub(super) fn call_by_name(
        &mut self,
        name: &Name,
        arguments: &[Argument],
        at: Span,
    ) -> Result<Value> {
        let own = self.frame.find(name);
        #[cfg(feature = "tool")]
        if self.run.is_watching {
            self.watch_call(name, own.as_ref())?;
        }
        let given = self.given(None, arguments)?;
        // The `caller` of a macro that has none is missing without a name.
        let is_nameless = |value: &Value| match &value.kind {
            Kind::Undefined(Some(miss)) => miss.site.is_none(),
            _ => false,
        };
        if let Some(value) = own.filter(|value| !is_nameless(value)) {
            let is_data = !matches!(value.kind, Kind::Object(_) | Kind::Undefined(_));
            if !is_data
                || self.run.rules.is_jinja2
                || self.lookup(Role::Function, &name.site.word).is_none()
            {
                return self.call_value(&value, given, at);
            }
        }
        let meaning = self.meaning_of(Role::Function, &name.site, &name.meaning)?;
        self.invoke(meaning, given, at)
    }

    pub(super) fn call_value(&mut self, callee: &Value, given: Given, at: Span) -> Result<Value> {
        if let Some(closure) = callee.as_object::<Closure>() {
            return self.call_macro(closure, given, at).map(|ending| ending.into_value());
        }
        if let Some(state) = callee.as_object::<Loop>() {
            return self.recurse(state, &given, at);
        }
        let result = match &callee.kind {
            Kind::Object(object) if given.is_empty() => object.advance(None),
            // A built-in function that was stored is a missing value that remembers its name.
            Kind::Undefined(miss) => {
                let Some(name) = miss.as_ref().and_then(|miss| miss.name()) else {
                    return Err(self.run.undefined(callee));
                };
                let meaning = self.find(Role::Function, name)?;
                Some(self.invoke(meaning, given, at)?)
            }
            _ => None,
        };
        result.ok_or_else(|| refusal_of(format!("{} cannot be called", describe(callee)), callee))
    }

    pub(super) fn method(
        &mut self,
        value: Value,
        arguments: &[Argument],
        link: &Link,
    ) -> Result<Value> {
        let name = &*link.site.word;
        let member = match &value.kind {
            Kind::Undefined(_) => return Err(self.run.undefined(&value)),
            Kind::Table(table) => table.field(name),
            Kind::Object(object) => {
                let given = self.given(None, arguments)?;
                let result = match value.as_object::<Loop>() {
                    Some(state) => state.method(name, &given.plain, self.run)?,
                    None => object.advance(Some(name)),
                };
                return match (result, object.attribute(name)) {
                    (Some(result), _) => Ok(result),
                    (None, Some(member)) => self.call_value(&member, given, link.span),
                    (None, None) => Err(self.no_method(&value, link)),
                };
            }
            _ => None,
        };
        if link.meaning.get().is_none()
            && !matches!(member, Some(Value { kind: Kind::Object(_), .. }))
        {
            link.meaning.set(self.lookup(Role::Method, name));
        }
        match (member, link.meaning.get().and_then(|number| self.builtin_method(number, &value))) {
            (Some(member @ Value { kind: Kind::Object(_), .. }), _) | (Some(member), None) => {
                #[cfg(feature = "tool")]
                self.watch(link.site.at, &member);
                let given = self.given(None, arguments)?;
                self.call_value(&member, given, link.span)
            }
            (_, Some(builtin)) => {
                let given = self.given(Some(value), arguments)?;
                // Only the methods of lists and tables have a use for a missing value.
                if let [Value { kind: Kind::Text(_), .. }, rest @ ..] = given.plain.as_slice() {
                    for argument in rest {
                        self.run.check_defined(argument)?;
                    }
                }
                Ok(explained(
                    self.perform(name, &Native::Builtin(builtin), given, link.span)?,
                    link,
                ))
            }
            (None, None) => Err(self.no_method(&value, link)),
        }
    }

    fn builtin_method(&self, meaning: usize, value: &Value) -> Option<&'static Builtin> {
        let Native::Methods(builtins) = &self.engine.meanings.get(meaning).native else {
            return None;
        };
        builtins.iter().find(|builtin| builtin.is_for(value)).copied()
    }

    fn no_method(&self, value: &Value, link: &Link) -> Problem {
        let name = &*link.site.word;
        if value.as_table().is_some_and(|table| table.flavour() == Flavour::Module) {
            let problem = Problem::new(format!("the template has no macro `{name}`"), link.site.at);
            return match self.run.near_key(name, std::slice::from_ref(value)) {
                Some(near) => problem.did_you_mean(name, &near),
                None => problem,
            };
        }
        let problem = self.unknown(Role::Method, name, Some(&link.site));
        problem
            .reworded(format!("{} has no method `{name}`", describe(value)))
            .note("the value is here", value.place)
    }

    pub(super) fn call_meaning(
        &mut self,
        meaning: &Meaning,
        given: Given,
        at: Span,
    ) -> Result<Value> {
        if meaning.prelude_slot.is_some() {
            if let Some(own) = self.prelude_meaning(meaning)? {
                return self.call_prelude(&own, meaning, given, at);
            }
            if matches!(meaning.native, Native::Nothing) {
                return Err(self.unknown(meaning.role, &meaning.name, None));
            }
        }
        self.perform(&meaning.name, &meaning.native, given, at)
    }

    fn perform(&mut self, name: &str, native: &Native, given: Given, at: Span) -> Result<Value> {
        let run = self.run;
        run.spend(2)?;
        let place = Value::first_place(&given.plain);
        let mut call =
            Call { name, arguments: given.plain, named: given.named, run, host: self, at };
        let outcome = match native {
            Native::Builtin(builtin) => call.perform(builtin),
            Native::Shared(filter) => shared_filter(&mut call, filter),
            Native::Function(function) => call_function(&call, function, place),
            Native::Nothing | Native::Methods(_) => {
                Err(refusal(format!("`{name}` cannot be called")))
            }
        };
        match outcome {
            Ok(value) => Ok(value.or_at(place)),
            Err(problem) => Err(problem.or_note("it is about this data", place)),
        }
    }
}

/// One of the builder's.
fn call_function(call: &Call, function: &Function, place: Span) -> Result<Value> {
    if let Some((key, _)) = call.named.first() {
        let message = format!("`{}` takes no named argument, such as `{}`", call.name, key.str());
        return Err(refusal(message));
    }
    let mut arguments = Vec::new();
    for argument in &call.arguments {
        call.run.check_defined(argument)?;
        arguments.push(call.run.stored(argument, Span::NONE)?);
    }
    match function(arguments) {
        Ok(result) => call.run.copied(&result, place),
        Err((why, data)) => {
            Err(refusal(format!("`{}` {why}", call.name)).note("it is about this data", data))
        }
    }
}
