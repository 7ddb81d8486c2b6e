//! Template-driven code generation for Cargo build scripts.
//!
//! You declare templates and data in `mist.toml`, and one call in `build.rs` turns them into code.
//! mist tells Cargo exactly when to run the script again, and reports a mistake at the line of the
//! template or the cell of the data that causes it.
//!
//! # Example
//!
//! This crate turns a table into an enum. Its `Cargo.toml` has `mist-build` under
//! `[build-dependencies]`, with the feature `jinja`.
//!
//! `status.csv`:
//!
//! ```csv
//! code,reason
//! 200,OK
//! 404,Not Found
//! ```
//!
//! `status.rs.jinja`:
//!
//! ```jinja
//! pub enum Status {
//! {% for row in status %}
//!     {{ row.reason | pascal }} = {{ row.code }},
//! {% endfor %}
//! }
//! ```
//!
//! The manifest declares one *group*, which is a template together with its data. The *schema* is
//! optional, and makes a bad cell an error.
//!
//! `mist.toml`:
//!
//! ```toml
//! [groups.status]
//! templates = "status.rs.jinja"
//! data = "status.csv"
//! schema.status.fields.code = "u16"
//! ```
//!
//! `build.rs`:
//!
//! ```no_run
//! fn main() {
//!     mist_build::generate();
//! }
//! ```
//!
//! `src/main.rs`:
//!
//! ```ignore
//! include!(concat!(env!("OUT_DIR"), "/status.rs"));
//!
//! fn main() {
//!     println!("{} {}", Status::Ok as u16, Status::NotFound as u16);
//! }
//! ```
//!
//! # Where to go next
//!
//! - [`Builder`] does what [`generate`] does, with values, filters and functions from Rust.
//! - [`assert_fresh`] is a test for generated code that you commit.
//! - [`Renderer`] renders templates and data that are in memory.
//! - The manual is in the repository's `docs` directory.
//!
//! # Features
//!
//! Jinja is one of mist's template languages. MiST is another, a simpler one that is always built
//! in. The default build reads TOML, JSON, CSV, plain text and values files.
//!
//! | Feature | Adds |
//! |---|---|
//! | `jinja` | Jinja templates. Also schemas and `let`, for groups in any language. |
//! | `phf` | `jinja`, and filters that write the perfect-hash tables of the `phf` crate |
//! | `yaml` | YAML data |
//! | `xml` | XML data |
//! | `spreadsheets` | Excel and OpenDocument sheets as data |
//! | `rust-source`, `cpp-source` | The declarations of a Rust file or a C++ header, as data |
//! | `encodings` | Input in encodings other than UTF-8 and UTF-16 |
//! | `stringtemplate`, `mtemplate`, `cpp2any` | That template language |
//! | `veer` | VeerTL, whose templates run Python code |
//! | `tool` | The module `tool`, for programs that run a manifest outside a build |

// docs.rs builds with nightly Rust, which marks each item that needs a feature.
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(missing_docs)]
#![expect(clippy::needless_doctest_main, reason = "the first example is a whole build.rs")]

mod build_script;
mod builder;
mod freshness;
mod function;
mod renderer;
mod serialize;
#[cfg(feature = "tool")]
pub mod tool;

pub use builder::Builder;
pub use mist_base::diagnostic::{Call, Diagnostic, DiagnosticKind, Error, Note};
pub use mist_base::span::Location;
pub use mist_core::write::{GeneratedFile, Report, Status};
pub use renderer::{Rendered, Renderer};

/// Evaluates the package's `mist.toml` into `OUT_DIR`, and tells Cargo when to run again.
///
/// On an error it shows the diagnostics through Cargo and ends the build script.
///
/// ```standalone_crate
/// # // Runs itself again, with the environment that Cargo gives a build script.
/// # if std::env::var_os("MIST_EXAMPLE").is_none() {
/// #     let package = tempfile::tempdir().unwrap();
/// #     let manifest = "[groups.answer]\ninline.answer = '42'\noutput = 'answer.rs'";
/// #     std::fs::write(package.path().join("mist.toml"), manifest).unwrap();
/// #     let mut script = std::process::Command::new(std::env::current_exe().unwrap());
/// #     script.envs([("MIST_EXAMPLE", "1"), ("HOST", "any"), ("NUM_JOBS", "1")]);
/// #     script.env("CARGO_MANIFEST_DIR", package.path());
/// #     script.env("OUT_DIR", package.path().join("out")).output().unwrap();
/// #     assert_eq!(std::fs::read(package.path().join("out/answer.rs")).unwrap(), b"42");
/// #     return;
/// # }
/// mist_build::generate();
/// ```
pub fn generate() {
    if let Err(error) = Builder::new().generate() {
        error.exit();
    }
}

/// Fails a test unless the package's committed code matches what `mist.toml` generates.
///
/// It checks every group that has an `into`, or an `out-dir` of its own or from the manifest.
/// With `MIST_UPDATE=1` in the environment, it writes those files and passes.
///
/// ```no_run
/// // In a function with `#[test]`:
/// mist_build::assert_fresh();
/// ```
///
/// # Panics
///
/// If a file is stale, with the start of each difference, or on an error, with its diagnostics.
#[track_caller]
pub fn assert_fresh() {
    Builder::new().assert_fresh_as(mist_core::project::Caller::Tool);
}
