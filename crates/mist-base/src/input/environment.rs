//! The environment variables, as a build script would see them.

use crate::diagnostic::{Problem, Result};
use crate::span::Span;
use std::path::PathBuf;
use std::sync::Arc;

/// The package's folder and `OUT_DIR`, if this is a build script.
pub fn build_directories() -> Option<[PathBuf; 2]> {
    let path = |name| std::env::var_os(name).map(PathBuf::from);
    // `cargo run` and `cargo test` set the folders too, but not these two.
    path("HOST").and(path("NUM_JOBS"))?;
    Some([path("CARGO_MANIFEST_DIR")?, path("OUT_DIR")?])
}

/// Whether Cargo sets the variable for a build script alone, to what only that build knows.
fn is_of_a_build(name: &str) -> bool {
    const NAMES: [&str; 10] = [
        "TARGET",
        "HOST",
        "OUT_DIR",
        "PROFILE",
        "OPT_LEVEL",
        "DEBUG",
        "NUM_JOBS",
        "RUSTC",
        "RUSTDOC",
        "CARGO_ENCODED_RUSTFLAGS",
    ];
    NAMES.contains(&name) || name.starts_with("CARGO_CFG_") || name.starts_with("DEP_")
}

pub struct Variable {
    pub name: String,
    pub value: String,
    /// It wins over the process's own.
    pub is_forced: bool,
}

/// The process's own variables, with those that Cargo's configuration would add.
#[derive(Clone, Default)]
pub struct Environment {
    configured: Arc<Vec<Variable>>,
    /// It imitates that of a package's build script.
    is_imitation: bool,
}

impl Environment {
    pub fn with(configured: Vec<Variable>) -> Environment {
        Environment { configured: Arc::new(configured), is_imitation: true }
    }

    /// Whether a build would have this variable, which is not set here.
    pub fn is_only_set_in_builds(&self, name: &str) -> bool {
        self.is_imitation && is_of_a_build(name)
    }

    /// Gives a program the configured variables.
    pub(super) fn apply(&self, command: &mut std::process::Command) {
        for variable in self.configured.iter().rev() {
            if let Ok(Some(value)) = self.get(&variable.name, Span::NONE) {
                command.env(&variable.name, value);
            }
        }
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
