//! The foundation of every stage of [mist](https://docs.rs/mist-build): spans, diagnostics, limits,
//! input, values, the shared filters, and the interface of a template language.
//!
//! This package is internal, and may change in any release: depend on `mist-build` instead.

pub mod build_script;
pub mod diagnostic;
pub mod filter;
pub mod input;
pub mod language;
pub mod limits;
pub mod span;
pub mod timings;
pub mod value;
