//! Evaluates calls of functions, methods, filters and tests, and lets built-ins call back into the
//! evaluator.

use super::callables::{Callable, NativeCallable, unknown_callable_error};
use super::evaluator::{Evaluator, StandaloneExpression};
use super::frame::MacroClosure;
use super::loops::LoopState;
use super::postfix::with_access_path;
use crate::builtins::{
    Builtin, BuiltinCall, CallArguments, CallHost, CallRole, builtins_with_role, call_shared_filter,
};
use crate::mistakes::MistakeChecker;
use crate::runtime::{copy_from_data, describe, runtime_error, to_data, value_error};
use crate::syntax;
use crate::syntax::{Argument, Postfix, Variable};
use crate::value::memory::MemoryCharge;
use crate::value::{AccessPath, JinjaKind, JinjaValue, OwnedTable, TableKind};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::filter::CustomFunction;
use mist_base::span::{Source, Span};
use regex_lite::Regex;
use std::cell::Cell;
use std::rc::Rc;

const MAX_CACHED_EXPRESSIONS: usize = 1000;
/// The capacity of a reused argument list, which is enough for most built-ins.
const ARGUMENT_CAPACITY: usize = 8;
/// At most this many argument lists are kept for reuse.
const MAX_SPARE_ARGUMENTS: usize = 16;

impl CallHost for Evaluator<'_> {
    fn resolve(&mut self, role: CallRole, name: &str) -> Result<usize> {
        self.find_callable(role, name).ok_or_else(|| self.unknown_callable(role, name, None))
    }

    fn exists(&mut self, role: CallRole, name: &str) -> bool {
        self.find_callable(role, name).is_some()
    }

    fn is_builtin_function(&self, name: &str) -> bool {
        builtins_with_role(CallRole::Function).iter().any(|builtin| builtin.has_name(name))
    }

    fn invoke(&mut self, callable_id: usize, args: CallArguments, at: Span) -> Result<JinjaValue> {
        // `map("map", "map", …)` recurses once for each argument, so the stack must be checked
        // here.
        self.runtime.limits.check_stack(at)?;
        self.invoke_callable(&self.environment.callables.get(callable_id), args, at)
    }

    fn empty_arguments(&mut self) -> Vec<JinjaValue> {
        match self.spare_arguments.pop() {
            Some(spare) => spare,
            None => Vec::with_capacity(ARGUMENT_CAPACITY),
        }
    }

    fn evaluate_each(
        &mut self,
        expression: &str,
        items: &[JinjaValue],
        at: Span,
    ) -> Result<Vec<JinjaValue>> {
        let standalone = self.parse_cached(expression, at)?;
        self.enter_call(at)?;
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            self.runtime.spend(2)?;
            match self.evaluate_standalone(&standalone, std::slice::from_ref(item)) {
                Ok(value) => values.push(value),
                Err(problem) => return Err(problem.or_note("`it` is this", item.span)),
            }
        }
        self.leave_call();
        Ok(values)
    }

    fn mistakes(&self) -> MistakeChecker<'_> {
        Evaluator::mistakes(self)
    }

    fn regex_cache(&mut self) -> &mut Vec<(String, Rc<Regex>)> {
        &mut self.environment.regex_cache
    }

    fn visible_variables(&self) -> JinjaValue {
        self.runtime.usage.borrow_mut().needs_all_data = true;
        let names = OwnedTable::new(TableKind::Plain);
        for record in self.runtime.data_scopes.borrow().iter() {
            for name in record.keys() {
                if let Some(value) = self.find_in_data(name) {
                    names.set_field(&JinjaValue::from_str(name), value);
                }
            }
        }
        for (name, value) in self.frame.names_up_to(None) {
            names.set_field(&JinjaValue::from_str(&name), value);
        }
        JinjaValue::table(names)
    }
}

impl Evaluator<'_> {
    /// Evaluates the arguments of a call. `first` is the value that a filter, test or method is
    /// applied to.
    pub(super) fn evaluate_arguments(
        &mut self,
        first: Option<JinjaValue>,
        mut arguments: &[Argument],
    ) -> Result<CallArguments> {
        let mut args = CallArguments { positional: self.empty_arguments(), named: Vec::new() };
        if let Some(first) = first {
            args.positional.push(first);
        }
        // The memory of spread arguments, which are held while later arguments are evaluated.
        let mut spread = None;
        while let [argument, rest @ ..] = arguments {
            match argument {
                Argument::Positional(value) => args.positional.push(self.expression(value)?),
                _ => {
                    let charge = spread.get_or_insert_with(MemoryCharge::default);
                    self.add_uncommon_argument(argument, &mut args, charge)?
                }
            }
            arguments = rest;
        }
        Ok(args)
    }

    /// Keeps the argument list of a finished call for a later one.
    #[inline]
    pub(super) fn recycle_arguments(&mut self, mut arguments: Vec<JinjaValue>) {
        if arguments.capacity() == ARGUMENT_CAPACITY
            && self.spare_arguments.len() < MAX_SPARE_ARGUMENTS
        {
            arguments.clear();
            self.spare_arguments.push(arguments);
        }
    }

    /// Evaluates an argument that is not positional. This is a separate function so that common
    /// calls need little stack.
    fn add_uncommon_argument(
        &mut self,
        argument: &Argument,
        args: &mut CallArguments,
        charge: &MemoryCharge,
    ) -> Result<()> {
        match argument {
            Argument::Positional(value) => args.positional.push(self.expression(value)?),
            Argument::Named(name, _, value) => {
                args.add_named(name.clone(), self.expression(value)?)
            }
            Argument::Spread(list) => {
                let list = self.expression(list)?;
                let mut items = self.runtime.items(&list)?;
                self.runtime.reserve_items(charge, 2 * items.len())?;
                args.positional.append(&mut items);
            }
            Argument::SpreadNamed(table) => {
                let value = self.expression(table)?;
                self.runtime.check_defined(&value)?;
                let Some(table) = value.as_table() else {
                    let message = format!("`**` needs a table, not {}", describe(&value));
                    return Err(value_error(message, &value));
                };
                for (name, value) in table.to_vec() {
                    self.runtime.spend(1 + args.named.len() / 8)?;
                    args.add_named(self.runtime.to_printed(&name)?, value);
                }
            }
            Argument::Caller(body) => {
                let caller = self.make_closure(body, self.current_macro.clone());
                args.add_named(JinjaValue::from_str("caller"), caller);
            }
        }
        Ok(())
    }

    pub(super) fn find_callable(&mut self, role: CallRole, name: &str) -> Option<usize> {
        if self.runtime.rules.is_data_read_only && role != CallRole::Method {
            self.environment.callable_names.set(name, Span::NONE, ());
        }
        self.environment.callables.find(
            role,
            name,
            self.filters,
            self.environment.prelude.as_deref(),
        )
    }

    /// Returns the id of the callable that `access` names, and stores it in `cached_id` for the
    /// next evaluation.
    pub(super) fn resolve_callable(
        &mut self,
        role: CallRole,
        access: &AccessPath,
        cached_id: &Cell<Option<usize>>,
    ) -> Result<usize> {
        if let Some(id) = cached_id.get() {
            return Ok(id);
        }
        cached_id.set(self.find_callable(role, &access.word));
        cached_id.get().ok_or_else(|| self.unknown_callable(role, &access.word, Some(access)))
    }

    /// Builds the error for an unknown callable. The names that the template and the prelude define
    /// are candidates for its suggestion.
    pub(super) fn unknown_callable(
        &self,
        role: CallRole,
        name: &str,
        access: Option<&AccessPath>,
    ) -> Problem {
        let mut own = Vec::new();
        if let Some(prelude) =
            self.environment.prelude.as_ref().filter(|_| role != CallRole::Method)
        {
            own.append(&mut prelude.body.scope.names.clone());
        }
        if let Some(access) = access.filter(|_| role == CallRole::Function) {
            own.append(&mut access.visible_variables());
        }
        unknown_callable_error(role, name, self.filters, &own)
            .or_span(access.map_or(Span::NONE, |access| access.word_span))
    }

    /// Evaluates `name(arguments)`. The data is not searched: it holds nothing callable, so it
    /// never hides a function.
    pub(super) fn call_by_name(
        &mut self,
        name: &Variable,
        arguments: &[Argument],
        at: Span,
    ) -> Result<JinjaValue> {
        let own = self.frame.find(name);
        #[cfg(feature = "tool")]
        if self.runtime.is_recording {
            self.record_callee(name, own.as_ref())?;
        }
        let args = self.evaluate_arguments(None, arguments)?;
        // In a macro that no `call` block has called, `caller` is undefined and has no access path.
        let is_nameless = |value: &JinjaValue| match &value.kind {
            JinjaKind::Undefined(Some(lookup)) => lookup.access.is_none(),
            _ => false,
        };
        if let Some(value) = own.filter(|value| !is_nameless(value)) {
            let is_data = !matches!(value.kind, JinjaKind::Object(_) | JinjaKind::Undefined(_));
            if !is_data
                || self.runtime.rules.is_jinja2
                || self.find_callable(CallRole::Function, &name.access.word).is_none()
            {
                return self.call_value(&value, args, at);
            }
        }
        let callable_id =
            self.resolve_callable(CallRole::Function, &name.access, &name.callable_id)?;
        self.invoke(callable_id, args, at)
    }

    pub(super) fn call_value(
        &mut self,
        callee: &JinjaValue,
        args: CallArguments,
        at: Span,
    ) -> Result<JinjaValue> {
        if let Some(closure) = callee.as_object::<MacroClosure>() {
            return self.call_macro(closure, args, at).map(|result| result.into_value());
        }
        if let Some(state) = callee.as_object::<LoopState>() {
            return self.call_recursive_loop(state, &args, at);
        }
        let result = match &callee.kind {
            JinjaKind::Object(object) if args.is_empty() => object.call_without_arguments(None),
            // A built-in function that was stored in a variable is an undefined value that
            // remembers its name.
            JinjaKind::Undefined(lookup) => {
                let Some(name) = lookup.as_ref().and_then(|lookup| lookup.variable_name()) else {
                    return Err(self.runtime.undefined_error(callee));
                };
                let callable_id = self.resolve(CallRole::Function, name)?;
                Some(self.invoke(callable_id, args, at)?)
            }
            _ => None,
        };
        result.ok_or_else(|| value_error(format!("{} cannot be called", describe(callee)), callee))
    }

    pub(super) fn call_method(
        &mut self,
        value: JinjaValue,
        arguments: &[Argument],
        postfix: &Postfix,
    ) -> Result<JinjaValue> {
        let name = &*postfix.access.word;
        let member = match &value.kind {
            JinjaKind::Undefined(_) => return Err(self.runtime.undefined_error(&value)),
            JinjaKind::Table(table) => table.field(name),
            JinjaKind::Object(object) => {
                let args = self.evaluate_arguments(None, arguments)?;
                let result = match value.as_object::<LoopState>() {
                    Some(state) => state.call_method(name, &args.positional, self.runtime)?,
                    None => object.call_without_arguments(Some(name)),
                };
                return match (result, object.attribute(name)) {
                    (Some(result), _) => Ok(result),
                    (None, Some(member)) => self.call_value(&member, args, postfix.span),
                    (None, None) => Err(self.no_method_error(&value, postfix)),
                };
            }
            _ => None,
        };
        if postfix.callable_id.get().is_none()
            && !matches!(member, Some(JinjaValue { kind: JinjaKind::Object(_), .. }))
        {
            postfix.callable_id.set(self.find_callable(CallRole::Method, name));
        }
        match (member, postfix.callable_id.get().and_then(|id| self.builtin_method(id, &value))) {
            (Some(member @ JinjaValue { kind: JinjaKind::Object(_), .. }), _)
            | (Some(member), None) => {
                #[cfg(feature = "tool")]
                self.record_if_enabled(postfix.access.word_span, &member);
                let args = self.evaluate_arguments(None, arguments)?;
                self.call_value(&member, args, postfix.span)
            }
            (_, Some(builtin)) => {
                let args = self.evaluate_arguments(Some(value), arguments)?;
                // An undefined argument is an error for a string method. Only lists and tables can
                // store or look up such a value.
                if let [JinjaValue { kind: JinjaKind::String(_), .. }, rest @ ..] =
                    args.positional.as_slice()
                {
                    for argument in rest {
                        self.runtime.check_defined(argument)?;
                    }
                }
                Ok(with_access_path(
                    self.call_native(name, &NativeCallable::Builtin(builtin), args, postfix.span)?,
                    postfix,
                ))
            }
            (None, None) => Err(self.no_method_error(&value, postfix)),
        }
    }

    /// Among the built-in methods that share a name, returns the one for the type of `value`.
    fn builtin_method(&self, callable_id: usize, value: &JinjaValue) -> Option<&'static Builtin> {
        let NativeCallable::Methods(builtins) = &self.environment.callables.get(callable_id).native
        else {
            return None;
        };
        builtins.iter().find(|builtin| builtin.is_method_of(value)).copied()
    }

    fn no_method_error(&self, value: &JinjaValue, postfix: &Postfix) -> Problem {
        let name = &*postfix.access.word;
        if value.as_table().is_some_and(|table| table.kind() == TableKind::Module) {
            let problem = Problem::new(
                format!("the template has no macro `{name}`"),
                postfix.access.word_span,
            );
            return match self.runtime.similar_key(name, std::slice::from_ref(value)) {
                Some(near) => problem.did_you_mean(name, &near),
                None => problem,
            };
        }
        let problem = self.unknown_callable(CallRole::Method, name, Some(&postfix.access));
        problem
            .with_message(format!("{} has no method `{name}`", describe(value)))
            .note("the value is here", value.span)
    }

    /// Calls the prelude's macro for `callable` if there is one, and otherwise its implementation
    /// in Rust.
    pub(super) fn invoke_callable(
        &mut self,
        callable: &Callable,
        args: CallArguments,
        at: Span,
    ) -> Result<JinjaValue> {
        if callable.prelude_slot.is_some() {
            if let Some(own) = self.prelude_override(callable)? {
                return self.call_prelude_macro(&own, callable, args, at);
            }
            if matches!(callable.native, NativeCallable::None) {
                return Err(self.unknown_callable(callable.role, &callable.name, None));
            }
        }
        self.call_native(&callable.name, &callable.native, args, at)
    }

    fn call_native(
        &mut self,
        name: &str,
        native: &NativeCallable,
        args: CallArguments,
        at: Span,
    ) -> Result<JinjaValue> {
        let runtime = self.runtime;
        runtime.spend(2)?;
        let span = JinjaValue::first_span(&args.positional);
        if native.is_custom() {
            runtime.usage.borrow_mut().has_custom_call = true;
        }
        let mut call = BuiltinCall {
            name,
            arguments: args.positional,
            named: args.named,
            runtime,
            host: self,
            at,
            temporaries: MemoryCharge::default(),
        };
        let outcome = match native {
            NativeCallable::Builtin(builtin) => builtin.invoke(&mut call),
            NativeCallable::SharedFilter(filter) | NativeCallable::CustomFilter(filter) => {
                call_shared_filter(&mut call, filter)
            }
            NativeCallable::CustomFunction(function) => call_custom_function(&call, function, span),
            NativeCallable::None | NativeCallable::Methods(_) => {
                Err(runtime_error(format!("`{name}` cannot be called")))
            }
        };
        let BuiltinCall { arguments, .. } = call;
        self.recycle_arguments(arguments);
        match outcome {
            Ok(value) => Ok(value.or_span(span)),
            Err(problem) => Err(problem.or_note("it is about this data", span)),
        }
    }

    /// Parses the expression that a built-in was given as a string, or takes it from the cache. The
    /// string may have been computed, so every part of the expression gets the span of the call.
    fn parse_cached(&mut self, expression: &str, at: Span) -> Result<Rc<StandaloneExpression>> {
        let cache = &mut self.environment.expression_cache;
        let key = format!("{at:?} {expression}");
        self.runtime.spend_on_bytes(expression.len())?;
        if let Some(known) = cache.get(&key) {
            return Ok(known.clone());
        }
        self.runtime.spend(expression.len())?;
        let source = Source::synthetic(expression, at);
        let standalone =
            syntax::parse_expression(&source, &["it"], self.runtime.limits).map_err(|problem| {
                let message = format!(
                    "cannot read `{}`: {}",
                    truncate_for_message(expression),
                    problem.message()
                );
                problem.with_message(message)
            })?;
        if cache.len() == MAX_CACHED_EXPRESSIONS {
            *cache = Default::default();
        }
        let standalone = Rc::new(standalone);
        cache.push(key.into(), at, standalone.clone());
        Ok(standalone)
    }
}

/// Calls a custom function that a build script has registered on its `Builder`, converting the
/// arguments to data and the result back.
fn call_custom_function(
    call: &BuiltinCall,
    function: &CustomFunction,
    span: Span,
) -> Result<JinjaValue> {
    if let Some((key, _)) = call.named.first() {
        let message =
            format!("`{}` takes no named argument, such as `{}`", call.name, key.str_or_empty());
        return Err(runtime_error(message));
    }
    let mut arguments = Vec::new();
    for argument in &call.arguments {
        call.runtime.check_defined(argument)?;
        arguments.push(to_data(call.runtime, argument, Span::NONE)?);
    }
    match function(arguments) {
        Ok(result) => copy_from_data(call.runtime, &result, span),
        Err((why, data)) => {
            Err(runtime_error(format!("`{}` {why}", call.name)).note("it is about this data", data))
        }
    }
}
