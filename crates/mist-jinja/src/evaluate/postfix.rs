//! Evaluates postfix operators: attributes, items, slices, calls, filters and tests.

use super::evaluator::Evaluator;
use super::loops::LoopState;
use crate::builtins::{CallHost, CallRole};
use crate::syntax::{Argument, Expression, Postfix, PostfixKind};
use crate::value::{FailedLookup, JinjaKind, JinjaValue};
use mist_base::diagnostic::Result;

impl Evaluator<'_> {
    pub(super) fn apply_postfixes(
        &mut self,
        mut value: JinjaValue,
        mut postfixes: &[Postfix],
    ) -> Result<JinjaValue> {
        while let [postfix, rest @ ..] = postfixes {
            #[cfg(feature = "tool")]
            if self.runtime.is_recording {
                if *postfix.access.word == *mist_base::language::COMPLETION_PROBE {
                    return self.record_fields_at_probe(value, postfix);
                }
                self.record_lookup(&value, postfix)?;
            }
            let outcome = match &postfix.kind {
                PostfixKind::Attribute => self.attribute(value, postfix),
                PostfixKind::Filter(arguments) => {
                    self.apply_filter_or_test(CallRole::Filter, value, arguments, postfix)
                }
                _ => self.uncommon_postfix(value, postfix),
            };
            value = match outcome {
                Ok(value) => value,
                Err(problem) => return Err(problem.or_span(postfix.span)),
            };
            #[cfg(feature = "tool")]
            if self.runtime.is_recording {
                self.runtime.record_value(postfix.access.word_span, &value);
            }
            postfixes = rest;
        }
        Ok(value)
    }

    /// Evaluates the less common postfix operators. They have their own function so that the common
    /// ones need little stack.
    fn uncommon_postfix(&mut self, value: JinjaValue, postfix: &Postfix) -> Result<JinjaValue> {
        self.runtime.spend(1)?;
        match &postfix.kind {
            PostfixKind::Attribute => self.attribute(value, postfix),
            PostfixKind::Filter(arguments) => {
                self.apply_filter_or_test(CallRole::Filter, value, arguments, postfix)
            }
            PostfixKind::Item(key) => self.item(value, key, postfix),
            PostfixKind::Slice(bounds) => {
                let mut numbers = [JinjaValue::NULL, JinjaValue::NULL, JinjaValue::NULL];
                for (number, bound) in numbers.iter_mut().zip(&**bounds) {
                    if let Some(bound) = bound {
                        *number = self.expression(bound)?;
                    }
                }
                self.runtime.slice(&value, &numbers)
            }
            PostfixKind::Call(arguments) => {
                let args = self.evaluate_arguments(None, arguments)?;
                self.call_value(&value, args, postfix.span)
            }
            PostfixKind::Method(arguments) => self.call_method(value, arguments, postfix),
            PostfixKind::Test { arguments, is_negated } => {
                if let JinjaKind::Undefined(Some(lookup)) = &value.kind {
                    self.mistakes().check_missing_field(lookup);
                }
                let result =
                    self.apply_filter_or_test(CallRole::Test, value, arguments, postfix)?;
                Ok(JinjaValue::bool(result.is_truthy() != *is_negated).with_span(result.span))
            }
        }
    }

    fn attribute(&mut self, value: JinjaValue, postfix: &Postfix) -> Result<JinjaValue> {
        self.runtime.spend(1)?;
        let name = &*postfix.access.word;
        let found = match &value.kind {
            JinjaKind::Table(table) => table.field(name),
            _ => self.attribute_of_non_table(&value, name)?,
        };
        Ok(match found {
            Some(found) => self.runtime.part_of(found, value.span),
            None => undefined_member(postfix, None, value),
        })
    }

    fn attribute_of_non_table(
        &mut self,
        value: &JinjaValue,
        name: &str,
    ) -> Result<Option<JinjaValue>> {
        if value.is_undefined() {
            return Err(self.runtime.undefined_error(value));
        }
        if let Some(state) = value.as_object::<LoopState>() {
            self.filter_items_for_attribute(state, name)?;
        }
        Ok(self.runtime.attribute(value, name))
    }

    fn item(
        &mut self,
        value: JinjaValue,
        key: &Expression,
        postfix: &Postfix,
    ) -> Result<JinjaValue> {
        let key = self.expression(key)?;
        let found = match &value.kind {
            JinjaKind::Undefined(_) | JinjaKind::Object(_) => {
                self.attribute_of_non_table(&value, key.str_or_empty())?
            }
            _ => self.runtime.item(&value, &key)?,
        };
        Ok(match found {
            Some(found) => found.or_span(key.span),
            None if matches!(key.kind, JinjaKind::Undefined(Some(_))) => key,
            None => undefined_member(postfix, Some(key), value),
        })
    }

    fn apply_filter_or_test(
        &mut self,
        role: CallRole,
        value: JinjaValue,
        arguments: &[Argument],
        postfix: &Postfix,
    ) -> Result<JinjaValue> {
        let callable_id = self.resolve_callable(role, &postfix.access, &postfix.callable_id)?;
        #[cfg(feature = "tool")]
        if self.runtime.is_recording {
            self.record_prelude_callee(callable_id, postfix.access.word_span)?;
        }
        let args = self.evaluate_arguments(Some(value), arguments)?;
        Ok(with_access_path(self.invoke(callable_id, args, postfix.span)?, postfix))
    }
}

/// Returns the undefined value for an attribute or item that `record` does not have.
fn undefined_member(postfix: &Postfix, key: Option<JinjaValue>, record: JinjaValue) -> JinjaValue {
    JinjaValue::undefined(FailedLookup::new(Some(postfix.access.clone()), key, Some(record)))
}

/// If a built-in has returned an undefined value, adds the access path of the call, which the
/// built-in does not know. A later error can then point there.
pub(super) fn with_access_path(value: JinjaValue, postfix: &Postfix) -> JinjaValue {
    match &value.kind {
        JinjaKind::Undefined(Some(lookup)) if lookup.access.is_none() => {
            let access = Some(postfix.access.clone());
            JinjaValue::undefined(FailedLookup::new(
                access,
                lookup.key.clone(),
                lookup.container.clone(),
            ))
        }
        _ => value,
    }
}
