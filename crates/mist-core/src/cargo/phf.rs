//! Finds the versions of `phf` that a package depends on. Generated tables only work with the
//! version that they were made for.

use super::package::Package;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Span;
use mist_base::value::Value;

/// One dependency on `phf` in a `Cargo.toml`.
pub(crate) struct PhfDependency {
    /// The version requirement, or `None` if it is too loose to tell which release Cargo will
    /// choose.
    pub version: Option<String>,
    /// Whether the `ptrhash` feature may be enabled, which changes the layout of tables.
    pub has_ptrhash: bool,
    /// The span of the version requirement in `Cargo.toml`.
    pub span: Span,
}

/// Returns the package's normal and development dependencies on `phf`, including renamed ones and
/// those inherited from the workspace.
pub(crate) fn dependencies(package: &Package, session: &mut Session) -> Result<Vec<PhfDependency>> {
    let mut found = Vec::new();
    for (name, entry) in package.dependencies(&["dependencies", "dev-dependencies"]) {
        if !name.contains("phf") && entry.get("package").is_none() {
            continue;
        }
        let workspace =
            if entry.get("workspace").is_some() { package.workspace(session)? } else { None };
        let inherited = workspace
            .as_ref()
            .and_then(|workspace| workspace.settings.get("dependencies")?.get(name));
        let specification = inherited.unwrap_or(entry);
        if specification.get("package").and_then(Value::as_str).unwrap_or(name) != "phf" {
            continue;
        }
        let version = specification.get("version").unwrap_or(specification);
        let list_contains = |list: Option<&Value>, item: &str| {
            list.and_then(Value::as_list)
                .unwrap_or_default()
                .iter()
                .any(|listed| listed.as_str() == Some(item))
        };
        let mut features = package.manifest.get("features").into_iter().flat_map(Value::entries);
        let has_ptrhash = list_contains(specification.get("features"), "ptrhash")
            || list_contains(entry.get("features"), "ptrhash")
            || features.any(|feature| {
                ["/", "?/"].iter().any(|separator| {
                    list_contains(Some(feature.value), &format!("{name}{separator}ptrhash"))
                })
            });
        // With a version range or a git dependency, only Cargo knows which release is used.
        let requirement = version
            .as_str()
            .filter(|text| !text.starts_with(['<', '>', '*']) && text.contains('.'));
        found.push(PhfDependency {
            version: requirement.map(str::to_owned),
            has_ptrhash,
            span: version.span,
        });
    }
    Ok(found)
}
