//! The releases of `phf` that a package depends on, which its generated tables must be made for.

use super::package::Package;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Span;
use mist_base::value::Value;

/// What a Cargo.toml says of one dependency on `phf`.
pub(crate) struct PhfDependency {
    /// The version requirement, unless it leaves the release to Cargo.
    pub version: Option<String>,
    /// The feature `ptrhash` is on, which changes the layout of tables.
    pub has_ptrhash: bool,
    pub at: Span,
}

pub(crate) fn dependencies(package: &Package, session: &mut Session) -> Result<Vec<PhfDependency>> {
    let mut found = Vec::new();
    for (name, entry) in package.dependencies(&["dependencies", "dev-dependencies"]) {
        if !name.contains("phf") && entry.get("package").is_none() {
            continue;
        }
        let workspace =
            if entry.get("workspace").is_some() { package.workspace(session)? } else { None };
        let shared = workspace
            .as_ref()
            .and_then(|workspace| workspace.settings.get("dependencies")?.get(name));
        let main = shared.unwrap_or(entry);
        if main.get("package").and_then(Value::as_str).unwrap_or(name) != "phf" {
            continue;
        }
        let version = main.get("version").unwrap_or(main);
        let lists = |list: Option<&Value>, item: &str| {
            list.and_then(Value::as_list)
                .unwrap_or_default()
                .iter()
                .any(|own| own.as_str() == Some(item))
        };
        let mut features = package.manifest.get("features").into_iter().flat_map(Value::entries);
        let has_ptrhash = lists(main.get("features"), "ptrhash")
            || lists(entry.get("features"), "ptrhash")
            || features.any(|feature| {
                ["/", "?/"]
                    .iter()
                    .any(|link| lists(Some(feature.value), &format!("{name}{link}ptrhash")))
            });
        // A range or a git repository leaves the choice to Cargo.
        let written = version
            .as_str()
            .filter(|text| !text.starts_with(['<', '>', '*']) && text.contains('.'));
        found.push(PhfDependency {
            version: written.map(str::to_owned),
            has_ptrhash,
            at: version.span,
        });
    }
    Ok(found)
}
