//! The environment variables, as a build script would see them.

use crate::diagnostic::{Problem, Result, Span};
use std::sync::Arc;

pub(crate) struct Variable {
    pub name: String,
    pub value: String,
    /// It wins over the process's own.
    pub is_forced: bool,
}

/// The process's own variables, with those that Cargo's configuration would add.
#[derive(Clone, Default)]
pub(crate) struct Environment {
    configured: Arc<Vec<Variable>>,
}

impl Environment {
    pub(crate) fn with(configured: Vec<Variable>) -> Environment {
        Environment { configured: Arc::new(configured) }
    }

    pub(super) fn get(&self, name: &str, at: Span) -> Result<Option<String>> {
        let configured = self.configured.iter().find(|variable| variable.name == name);
        let own = std::env::var_os(name)
            .filter(|_| configured.is_none_or(|variable| !variable.is_forced));
        match own.map(|value| value.into_string()) {
            None => Ok(configured.map(|variable| variable.value.clone())),
            Some(Ok(value)) => Ok(Some(value)),
            Some(Err(_)) => {
                Err(Problem::new(format!("the environment variable `{name}` is not Unicode"), at))
            }
        }
    }
}
