//! Talking to Cargo from a build script. This is the only code that prints.

use crate::diagnostic::{Diagnostic, Error};
use crate::input::build_directories;
use std::io::Write;

/// Prints `cargo::KEY=VALUE`, in the form that the package's Cargo takes.
pub fn directive(key: &str, value: &str) {
    let (prefix, key) = match key {
        _ if has_new_directives() => ("cargo::", key),
        "error" => ("cargo:", "warning"),
        _ => ("cargo:", key),
    };
    // If Cargo has stopped listening, there is nobody to tell.
    let _ = writeln!(std::io::stdout(), "{prefix}{key}={value}");
}

/// Cargo refuses `cargo::` from a package whose `rust-version` is older than that form.
fn has_new_directives() -> bool {
    let version = std::env::var("CARGO_PKG_RUST_VERSION").unwrap_or_default();
    let mut numbers = version.split('.').map(str::parse::<u32>);
    numbers.next() != Some(Ok(1))
        || numbers.next().is_some_and(|minor| minor.is_ok_and(|minor| minor >= 77))
}

/// A displayed diagnostic holds no control character but its own line ends.
pub fn announce(diagnostic: &Diagnostic) {
    let level = if diagnostic.is_error() { "error" } else { "warning" };
    let text = diagnostic.to_string();
    // Cargo puts the level before each line itself.
    for line in text[level.len() + ": ".len()..].lines() {
        directive(level, line);
    }
}

impl Error {
    /// Fails the build with these diagnostics, as `mist_build::generate` does.
    pub fn exit(&self) -> ! {
        if build_directories().is_none() {
            let _ = writeln!(std::io::stderr(), "{self}");
            std::process::exit(1);
        }
        for diagnostic in self.diagnostics() {
            announce(diagnostic);
        }
        // `cargo::error` fails the build. Another status would make Cargo print it all again.
        std::process::exit(if has_new_directives() { 0 } else { 1 })
    }
}
