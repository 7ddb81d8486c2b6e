//! Values that a builder collects from code. A failure waits for the call that returns a `Result`.

use super::serialize::to_value;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem};
use mist_base::span::Span;
use mist_base::value::Value;
use serde_core::Serialize;

#[derive(Clone, Default)]
pub(crate) struct Supplied {
    data: Option<Value>,
    failure: Option<String>,
}

impl Supplied {
    /// Merges `value` under `name`, or without a name at the top.
    pub(crate) fn add<T: Serialize + ?Sized>(&mut self, name: Option<&str>, value: &T) {
        self.merge(name, to_value(value));
    }

    pub(crate) fn merge(&mut self, name: Option<&str>, value: Result<Value, String>) {
        let failure = match (name, value) {
            (Some(name), Ok(value)) => return self.merge(None, Ok(value.under(name))),
            (None, Ok(table)) if table.is_table() => {
                return self.data.get_or_insert(Value::null(table.span)).merge(&table);
            }
            (None, Ok(other)) => {
                format!("`values` takes a struct or a map, not {}", other.describe())
            }
            (Some(name), Err(why)) => format!("cannot use the value `{name}`: {why}"),
            (None, Err(why)) => format!("cannot use the values: {why}"),
        };
        self.failure.get_or_insert(failure);
    }

    /// A table, if anything was added.
    pub(crate) fn finish(&self) -> Result<Option<Value>, Diagnostic> {
        match &self.failure {
            Some(message) => Err(Problem::new(message, Span::NONE)
                .or_kind(DiagnosticKind::Data)
                .without_location()),
            None => Ok(self.data.clone()),
        }
    }
}
