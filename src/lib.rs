//! Template-driven code generation for Cargo build scripts.
//!
//! A complete `build.rs`:
//!
//! ```no_run
//! fn main() {
//!     mist_build::generate();
//! }
//! ```
//!
//! It evaluates the `mist.toml` beside `Cargo.toml` into `OUT_DIR`:
//!
//! ```toml
//! [groups.errors]
//! templates = "templates/errors"
//! data = ["data/errors.toml"]
//! output = "errors.rs"
//! ```
//!
//! The crate then includes the result with `include!(concat!(env!("OUT_DIR"), "/errors.rs"));`.
//!
//! [`Builder`] does the same with values and filters from Rust, and [`Renderer`] renders what is
//! held in memory. The manual is in the repository's `docs` directory.
//!
//! # Features
//!
//! The default build has the MiST language, and TOML, JSON, CSV, plain text and values files.
//!
//! | Feature | Adds |
//! |---|---|
//! | `stringtemplate`, `mtemplate`, `cpp2any` | That template language |
//! | `jinja` | Jinja templates, and computed values with `let` in any language |
//! | `phf` | `jinja`, and filters that write the perfect-hash tables of the `phf` crate |
//! | `veer` | VeerTL, whose templates run Python code |
//! | `rust-source`, `cpp-source` | The declarations of a Rust file or a C++ header, as data |
//! | `yaml` | YAML data |
//! | `xml` | XML data |
//! | `spreadsheets` | Excel and OpenDocument sheets as data |
//! | `encodings` | Input in encodings other than UTF-8 and UTF-16 |
//! | `tool` | The API that `cargo mist` is built on |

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
