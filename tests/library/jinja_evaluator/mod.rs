//! Jinja's evaluator.
#![cfg(feature = "jinja")]

mod against_minijinja;
mod builder_functions;
mod damaged_templates;
mod random_templates;
mod snapshots;
mod steps_and_memory;
#[cfg(feature = "tool")]
mod tracing;
