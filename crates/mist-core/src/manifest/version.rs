//! Checks the key `mist-version`, which names the oldest mist that a manifest needs.

use mist_base::diagnostic::{Problem, Result};
use mist_base::value::{Setting, Table};

const OWN_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Fails if the manifest needs a newer mist than this one. Call this before reading any other key,
/// since a newer manifest may have keys that this mist does not know.
pub(crate) fn check_version(manifest: &Table) -> Result<()> {
    let Some(value) = manifest.get("mist-version") else { return Ok(()) };
    let Some((text, needed)) = value.as_str().and_then(|text| Some((text, parse(text)?))) else {
        let setting = Setting { key: "mist-version", value };
        return Err(setting.expected(&format!("a version in quotes, such as \"{OWN_VERSION}\"")));
    };
    if parse(OWN_VERSION) >= Some(needed) {
        return Ok(());
    }
    let message =
        format!("this manifest needs mist {text} or later, but this is mist {OWN_VERSION}");
    Err(Problem::new(message, value.span).help(
        "for a build or a test, update the dependency `mist-build`: raise its version, tag or \
         checkout, and run `cargo update mist-build`. For `cargo mist`, install a newer release",
    ))
}

/// Parses one to three numbers with dots between them, as Cargo's `rust-version` has them.
fn parse(text: &str) -> Option<[u64; 3]> {
    let mut version = [0; 3];
    for (index, part) in text.split('.').enumerate() {
        *version.get_mut(index)? = part.parse().ok().filter(|_| !part.starts_with('+'))?;
    }
    Some(version)
}
