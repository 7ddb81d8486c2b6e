//! Checks that values are defined, and builds the errors of the runtime.

use super::state::Runtime;
use crate::value::{JinjaKind, JinjaValue};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::UndefinedPolicy;
use mist_base::span::Span;

impl Runtime {
    /// Fails if `value` is the result of a failed lookup, unless the group allows undefined values.
    #[inline]
    pub(crate) fn check_defined(&self, value: &JinjaValue) -> Result<()> {
        match &value.kind {
            JinjaKind::Undefined(Some(_))
                if self.rules.undefined_policy == UndefinedPolicy::Error =>
            {
                Err(self.undefined_error(value))
            }
            _ => Ok(()),
        }
    }

    /// Returns whether `value` counts as true in a condition. In the dialect `jinja2` with strict
    /// undefined values, even testing one is an error.
    pub(crate) fn is_truthy(&self, value: &JinjaValue) -> Result<bool> {
        if self.rules.is_jinja2 {
            self.check_defined(value)?;
        }
        Ok(value.is_truthy())
    }
}

/// Creates an error without a span. The evaluator adds the span of the expression that failed.
pub(crate) fn runtime_error(message: impl Into<String>) -> Problem {
    Problem::new(message, Span::NONE)
}

/// Creates an error without a span, with a note that shows where in the data `value` came from.
pub(crate) fn value_error(message: String, value: &JinjaValue) -> Problem {
    runtime_error(message).note("the value is here", value.span)
}
