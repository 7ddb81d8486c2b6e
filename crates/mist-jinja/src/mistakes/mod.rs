//! Warnings for mistakes that give a wrong result instead of an error, such as `"4" * 8`.
//!
//! The evaluator and the built-ins show their values to a [`MistakeChecker`]. Each check first
//! rules out ordinary values cheaply, and only then asks which field of the data the value is in. A
//! check changes no value, so the output is the same with and without a warning.

mod checker;
mod fields;
mod messages;

pub(crate) use checker::{MistakeChecker, MistakeLog, NumberTypes};
