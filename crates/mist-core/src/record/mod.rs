//! The record of a build: what `build.rs` gave the `build-only` groups. A build script writes it to
//! `OUT_DIR`, and the tools replay it, so that they can evaluate those groups without Rust.
//!
//! A record is a table with these keys:
//!
//! - `values`: the builder's values, or null.
//! - `filters`, `functions`: the names that the builder registered.
//! - `groups`: for each `build-only` group, the variables of its `env`, and its `calls`.
//!
//! `calls` maps the hash of a name and its arguments to the results in order, since a closure may
//! keep state. Each has a `value` or an `error`, and the `count` of consecutive calls that gave it.

mod encoding;
mod files;
mod mode;
mod recorder;
mod replay;

pub(crate) use files::RecordName;
pub use mode::RecordMode;
pub use recorder::Recorder;
pub(crate) use replay::BuildRecord;
pub use replay::RecordError;
