//! The stages of [mist](https://docs.rs/mist-build), from a manifest to generated files.
//!
//! This package is separate from `mist-build` so that it compiles in parallel with `serde_core` and
//! not after it. Its API can change in any release: depend on `mist-build`.
//!
//! Every `pub` member of a type that `mist-build` re-exports is public API. What only mist's own
//! packages need of such a type is therefore a free function.

// Some shared code is used only by optional features, so unused code is reported only in the
// build that has all of them.
#![cfg_attr(
    not(all(
        feature = "tool",
        feature = "stringtemplate",
        feature = "mtemplate",
        feature = "cpp2any",
        feature = "veer",
        feature = "jinja",
        feature = "phf",
        feature = "yaml",
        feature = "xml",
        feature = "spreadsheets",
        feature = "rust-source",
        feature = "cpp-source"
    )),
    allow(dead_code, unreachable_pub, unused_imports, unused_variables)
)]

pub mod cargo;
pub mod data;
pub mod fetch;
#[cfg(feature = "tool")]
pub mod ide;
mod language;
mod manifest;
pub mod postprocess;
pub mod project;
pub mod record;
pub mod render;
pub mod write;
