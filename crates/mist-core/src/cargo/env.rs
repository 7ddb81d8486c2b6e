//! Computes the `CARGO_…` environment variables that Cargo gives a build script, so that `cargo
//! mist` can provide the same ones.

use super::features::Features;
use super::package::Package;
use mist_base::diagnostic::Result;
use mist_base::input::{ConfiguredVariable, Session, relative_display_path};
use mist_base::value::{Value, ValueKind};

/// The string keys of `[package]` that Cargo passes on unchanged as `CARGO_PKG_…` variables.
const STRING_KEYS: [&str; 7] =
    ["name", "version", "description", "homepage", "repository", "license", "rust-version"];
/// The files that Cargo looks for, in this order, if a package has no `readme` key.
const README_NAMES: [&str; 3] = ["README.md", "README.txt", "README"];

/// Returns the `CARGO_FEATURE_…`, `CARGO_MANIFEST_…` and `CARGO_PKG_…` variables of `package`.
pub(crate) fn variables(
    package: &Package,
    features: &Features,
    session: &mut Session,
) -> Result<Vec<ConfiguredVariable>> {
    let mut variables = Vec::new();
    let mut set = |name: &str, value: &str| {
        let name = format!("CARGO_{}", name.to_uppercase().replace('-', "_"));
        variables.push(ConfiguredVariable { name, value: value.to_owned(), is_forced: true });
    };
    for feature in &features.enabled {
        set(&format!("feature-{feature}"), "1");
    }
    set("manifest-dir", &package.root.to_string_lossy());
    set("manifest-path", &package.root.join("Cargo.toml").to_string_lossy());

    let workspace = package.workspace(session)?;
    let package_key = |key: &str| package.manifest.get("package")?.get(key);
    let inherited_from = |key: &str| {
        workspace
            .as_ref()
            .filter(|_| package_key(key).is_some_and(|value| value.get("workspace").is_some()))
    };
    let field = |key: &str| match inherited_from(key) {
        Some(workspace) => workspace.settings.get("package")?.get(key),
        None => package_key(key),
    };
    for key in STRING_KEYS {
        set(
            &format!("pkg-{key}"),
            field(key).and_then(Value::as_str).unwrap_or(package.field(key)),
        );
    }
    if let Some(links) = package_key("links").and_then(Value::as_str) {
        set("manifest-links", links);
    }
    let authors = field("authors").and_then(Value::as_list).unwrap_or_default();
    set("pkg-authors", &authors.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(":"));

    let version = package.field("version").split('+').next().unwrap_or_default();
    let (numbers, pre) = version.split_once('-').unwrap_or((version, ""));
    for (part, number) in ["major", "minor", "patch"].into_iter().zip(numbers.split('.')) {
        set(&format!("pkg-version-{part}"), number);
    }
    set("pkg-version-pre", pre);

    // A path inherited from the workspace is relative to the workspace's root, so rebase it.
    let path = |key: &str| {
        let written = field(key)?.as_str()?;
        Some(inherited_from(key).map_or(written.to_owned(), |workspace| {
            relative_display_path(&workspace.root.join(written), &package.root)
        }))
    };
    set("pkg-license-file", &path("license-file").unwrap_or_default());
    let default_readme = match field("readme").map(|value| &value.kind) {
        Some(ValueKind::Bool(true)) => Some(README_NAMES[0]),
        Some(_) => None,
        None => README_NAMES.iter().find(|name| package.root.join(name).is_file()).copied(),
    };
    set("pkg-readme", path("readme").as_deref().or(default_readme).unwrap_or_default());
    Ok(variables)
}
