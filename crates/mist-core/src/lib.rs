//! The stages of [mist](https://docs.rs/mist-build), from a manifest to files.
//!
//! This package exists so that they compile beside `serde_core` and not after it. It promises
//! nothing, and changes in any release: depend on `mist-build`.
//!
//! The types that `mist-build` exports have no `pub` member beyond its API, as rustdoc would show it.

// Shared code that only some feature needs is checked for use in the build with all of them.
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
pub mod render;
pub mod write;
