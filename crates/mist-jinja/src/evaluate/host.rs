//! What built-ins ask of the evaluator.

use super::{Evaluator, StandaloneExpression};
use crate::builtins::{CallArguments, CallHost, CallRole};
use crate::syntax;
use crate::value::{JinjaValue, OwnedTable, TableKind};
use mist_base::diagnostic::{Result, shortened};
use mist_base::span::{Source, Span};
use regex_lite::Regex;
use std::rc::Rc;

const MAX_CACHED_EXPRESSIONS: usize = 1000;

impl CallHost for Evaluator<'_> {
    fn resolve(&mut self, role: CallRole, name: &str) -> Result<usize> {
        self.find_callable(role, name).ok_or_else(|| self.unknown_callable(role, name, None))
    }

    fn exists(&mut self, role: CallRole, name: &str) -> bool {
        self.find_callable(role, name).is_some()
    }

    fn invoke(&mut self, callable_id: usize, args: CallArguments, at: Span) -> Result<JinjaValue> {
        // `map("map", "map", …)` recurses once for each argument, so the stack must be checked
        // here.
        self.runtime.limits.check_stack(at)?;
        self.invoke_callable(&self.environment.callables.get(callable_id), args, at)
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

    fn regex_cache(&mut self) -> &mut Vec<(String, Rc<Regex>)> {
        &mut self.environment.regex_cache
    }

    fn visible_variables(&self) -> JinjaValue {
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
        let source = Source::standing_at(expression, at);
        let standalone =
            syntax::parse_expression(&source, &["it"], self.runtime.limits).map_err(|problem| {
                let message =
                    format!("cannot read `{}`: {}", shortened(expression), problem.message());
                problem.reworded(message)
            })?;
        if cache.len() == MAX_CACHED_EXPRESSIONS {
            *cache = Default::default();
        }
        let standalone = Rc::new(standalone);
        cache.push(key.into(), at, standalone.clone());
        Ok(standalone)
    }
}
