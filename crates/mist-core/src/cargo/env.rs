//! The environment variables in which Cargo tells a build script about its package.

use super::features::Features;
use super::package::Package;
use mist_base::diagnostic::Result;
use mist_base::input::{Session, Variable, relative_name};
use mist_base::value::{Value, ValueKind};

const TEXTS: [&str; 7] =
    ["name", "version", "description", "homepage", "repository", "license", "rust-version"];
const READMES: [&str; 3] = ["README.md", "README.txt", "README"];

pub(crate) fn variables(
    package: &Package,
    features: &Features,
    session: &mut Session,
) -> Result<Vec<Variable>> {
    let mut variables = Vec::new();
    let mut set = |name: &str, value: &str| {
        let name = format!("CARGO_{}", name.to_uppercase().replace('-', "_"));
        variables.push(Variable { name, value: value.to_owned(), is_forced: true });
    };
    for feature in &features.on {
        set(&format!("feature-{feature}"), "1");
    }
    set("manifest-dir", &package.root.to_string_lossy());
    set("manifest-path", &package.root.join("Cargo.toml").to_string_lossy());

    let workspace = package.workspace(session)?;
    let own = |key: &str| package.manifest.get("package")?.get(key);
    let giver = |key: &str| {
        workspace
            .as_ref()
            .filter(|_| own(key).is_some_and(|value| value.get("workspace").is_some()))
    };
    let field = |key: &str| match giver(key) {
        Some(workspace) => workspace.settings.get("package")?.get(key),
        None => own(key),
    };
    for key in TEXTS {
        set(
            &format!("pkg-{key}"),
            field(key).and_then(Value::as_str).unwrap_or(package.field(key)),
        );
    }
    if let Some(links) = own("links").and_then(Value::as_str) {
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

    // An inherited path starts at the workspace.
    let path = |key: &str| {
        let written = field(key)?.as_str()?;
        Some(giver(key).map_or(written.to_owned(), |workspace| {
            relative_name(&workspace.root.join(written), &package.root)
        }))
    };
    set("pkg-license-file", &path("license-file").unwrap_or_default());
    let usual = match field("readme").map(|value| &value.kind) {
        Some(ValueKind::Bool(true)) => Some(READMES[0]),
        Some(_) => None,
        None => READMES.iter().find(|name| package.root.join(name).is_file()).copied(),
    };
    set("pkg-readme", path("readme").as_deref().or(usual).unwrap_or_default());
    Ok(variables)
}
