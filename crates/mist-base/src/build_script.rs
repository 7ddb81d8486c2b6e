//! Prints a build script's directives and diagnostics for Cargo. No other library code prints.

use crate::diagnostic::{Diagnostic, Error};
use crate::input::build_script_directories;
use std::io::Write;

/// Prints the directive `cargo::KEY=VALUE`, or `cargo:KEY=VALUE` if the package supports a Cargo
/// that is too old for that syntax. The old syntax has no `error`, so it becomes a `warning`.
pub fn print_directive(key: &str, value: &str) {
    let (prefix, key) = match key {
        _ if supports_double_colon_syntax() => ("cargo::", key),
        "error" => ("cargo:", "warning"),
        _ => ("cargo:", key),
    };
    // A write error means that Cargo has closed the pipe, so there is nowhere to report it.
    let _ = writeln!(std::io::stdout(), "{prefix}{key}={value}");
}

/// Whether the package may use the `cargo::` syntax. Cargo rejects it if the package's
/// `rust-version` is older than 1.77.
fn supports_double_colon_syntax() -> bool {
    let version = std::env::var("CARGO_PKG_RUST_VERSION").unwrap_or_default();
    let mut numbers = version.split('.').map(str::parse::<u32>);
    numbers.next() != Some(Ok(1))
        || numbers.next().is_some_and(|minor| minor.is_ok_and(|minor| minor >= 77))
}

/// Prints a diagnostic as one Cargo directive per line. Users' text cannot inject a directive,
/// because a displayed diagnostic contains no control character but its own newlines.
pub fn print_diagnostic(diagnostic: &Diagnostic) {
    let level = if diagnostic.is_error() { "error" } else { "warning" };
    let text = diagnostic.to_string();
    // The `error: ` or `warning: ` prefix is dropped, because Cargo adds its own to each line.
    for line in text[level.len() + ": ".len()..].lines() {
        print_directive(level, line);
    }
}

impl Error {
    /// Shows these diagnostics and ends the process, as `mist_build::generate` does on an error.
    ///
    /// In a build script, it prints them as `cargo::error` directives and **exits with status 0**.
    /// The directives fail the build, and any other status would make Cargo print them twice. If
    /// the package's `rust-version` is below 1.77, Cargo has no such directive, so the diagnostics
    /// are printed as warnings and the status is 1.
    ///
    /// Outside a build script, it prints them to standard error and exits with status 1.
    pub fn exit(&self) -> ! {
        if build_script_directories().is_none() {
            let _ = writeln!(std::io::stderr(), "{self}");
            std::process::exit(1);
        }
        for diagnostic in self.diagnostics() {
            print_diagnostic(diagnostic);
        }
        std::process::exit(if supports_double_colon_syntax() { 0 } else { 1 })
    }
}
