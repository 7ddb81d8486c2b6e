//! Jinja's evaluator.
#![cfg(feature = "jinja")]

mod agreement;
mod cases;
mod cost;
mod functions;
mod random;
mod robustness;
#[cfg(feature = "tool")]
mod tracing;
