//! The environment variables, as a build script would see them.

use crate::diagnostic::{Problem, Result};
use crate::span::Span;
use std::path::PathBuf;
use std::sync::Arc;

/// Returns `CARGO_MANIFEST_DIR` and `OUT_DIR` if this process is a build script.
pub fn build_script_directories() -> Option<[PathBuf; 2]> {
    let path = |name| std::env::var_os(name).map(PathBuf::from);
    // `cargo run` and `cargo test` set the two directories too, but only a build script also gets
    // `HOST` and `NUM_JOBS`.
    path("HOST").and(path("NUM_JOBS"))?;
    Some([path("CARGO_MANIFEST_DIR")?, path("OUT_DIR")?])
}

/// Whether Cargo sets this variable only for build scripts, to a value that only that build knows.
fn is_build_script_variable(name: &str) -> bool {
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

/// An environment variable from the `[env]` table of Cargo's configuration.
pub struct ConfiguredVariable {
    pub name: String,
    pub value: String,
    /// Whether the variable has `force = true`, and so overrides the process's own value.
    pub is_forced: bool,
}

/// The process's environment variables, plus those that Cargo's configuration would add.
#[derive(Clone, Default)]
pub struct Environment {
    configured: Arc<Vec<ConfiguredVariable>>,
    /// Whether this environment simulates a build script's, because mist is not running in one.
    is_simulated: bool,
}

impl Environment {
    /// Creates an environment that simulates a build script's, by adding the `configured`
    /// variables.
    pub fn simulating_build(configured: Vec<ConfiguredVariable>) -> Environment {
        Environment { configured: Arc::new(configured), is_simulated: true }
    }

    /// Whether `name` is a variable that a real build script would have, but that this simulated
    /// environment cannot provide.
    pub fn is_only_set_in_builds(&self, name: &str) -> bool {
        self.is_simulated && is_build_script_variable(name)
    }

    /// Sets the configured variables on `command`.
    pub(super) fn apply(&self, command: &mut std::process::Command) {
        for variable in self.configured.iter().rev() {
            if let Ok(Some(value)) = self.get(&variable.name, Span::NONE) {
                command.env(&variable.name, value);
            }
        }
    }

    /// Returns a variable's value. The process's own value wins, unless the configured one is
    /// forced.
    pub(super) fn get(&self, name: &str, at: Span) -> Result<Option<String>> {
        let configured = self.configured.iter().find(|variable| variable.name == name);
        let process_value = std::env::var_os(name)
            .filter(|_| configured.is_none_or(|variable| !variable.is_forced));
        match process_value.map(|value| value.into_string()) {
            None => Ok(configured.map(|variable| variable.value.clone())),
            Some(Ok(value)) => Ok(Some(value)),
            Some(Err(_)) => {
                Err(Problem::new(format!("the environment variable `{name}` is not Unicode"), at))
            }
        }
    }
}
