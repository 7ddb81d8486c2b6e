//! Evaluates `set owner[key] = value`, which changes a table or a list in place.

use super::evaluator::Evaluator;
use crate::runtime::{Runtime, describe};
use crate::syntax::{Expression, Operator};
use crate::value::{JinjaKind, JinjaList, JinjaValue};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

/// The `owner[key]` of a `set`, with both parts evaluated.
pub(super) struct ItemTarget {
    owner: JinjaValue,
    owner_span: Span,
    key: JinjaValue,
    key_span: Span,
}

impl ItemTarget {
    pub(super) fn set(&self, value: JinjaValue, runtime: &Runtime) -> Result<()> {
        let ItemTarget { owner, key, .. } = self;
        let outcome = match &owner.kind {
            JinjaKind::Table(table) => runtime
                .check_defined(key)
                .and_then(|()| runtime.insert_entry(owner, table, key, value)),
            JinjaKind::List(_) => runtime.replace_item(owner, key, value),
            JinjaKind::Undefined(_) => Err(runtime.undefined_error(owner)),
            _ => {
                let found = describe(owner);
                let message =
                    format!("`set` can change an item of a table or a list, but not of {found}");
                Err(Problem::new(message, self.owner_span))
            }
        };
        outcome.map_err(|problem| problem.or_span(self.key_span))
    }

    /// Whether applying `operator` to `left` and `right` cannot read the contents of the owner.
    fn is_unread_by(&self, operator: Operator, left: &JinjaValue, right: &JinjaValue) -> bool {
        match (&left.kind, &right.kind) {
            (JinjaKind::String(_), _) => right.is_scalar(),
            (JinjaKind::List(JinjaList::Owned(..)), JinjaKind::List(JinjaList::Owned(..))) => {
                operator == Operator::Add && self.owner.as_table().is_some()
            }
            _ => false,
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn evaluate_item_target(
        &mut self,
        [owner, key]: &[Expression; 2],
    ) -> Result<ItemTarget> {
        Ok(ItemTarget {
            owner: self.expression(owner)?,
            owner_span: owner.span,
            key: self.expression(key)?,
            key_span: key.span,
        })
    }

    /// Sets an item to the result of a chain of binary `operations`. `value` is the chain's first
    /// operand, and `operands` are the values of the others.
    pub(super) fn set_item_to_operations(
        &mut self,
        item: &[Expression; 2],
        mut value: JinjaValue,
        operations: &[(Operator, Expression)],
        operands: &[JinjaValue],
        at: Span,
    ) -> Result<()> {
        let target = self.evaluate_item_target(item)?;
        let steps = operations.iter().map(|(operator, _)| *operator).zip(operands);
        // In `t[k] = t[k] ~ x`, clearing `t[k]` first leaves the string with one owner, so that it
        // can grow in place.
        if !self.runtime.is_recording
            && steps.clone().all(|(operator, right)| target.is_unread_by(operator, &value, right))
        {
            target.set(JinjaValue::NULL, self.runtime)?;
        }
        for (operator, operand) in steps {
            value = self.apply_operator(operator, value, operand, at)?;
        }
        target.set(value, self.runtime)
    }
}
