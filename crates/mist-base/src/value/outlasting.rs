//! A value that outlasts the thread that read it, as one in a cache does.

use super::Value;
use crate::limits::{Limit, Limits};
use crate::span::Span;

/// Freeing takes stack for each level, and the default `nesting` is all that any thread has room for.
pub struct DropOnLargeStack {
    pub value: Value,
    pub limits: Limits,
}

impl Drop for DropOnLargeStack {
    fn drop(&mut self) {
        if self.limits.get(Limit::Nesting) > Limits::default().get(Limit::Nesting) {
            let value = &mut self.value;
            let _ = self.limits.with_stack(|| {
                *value = Value::null(Span::NONE);
                Ok(())
            });
        }
    }
}
