//! Finds the versions of `phf` that a package depends on. Generated tables only work with the
//! version that they were made for.

use super::package::Package;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Span;
use mist_base::value::Value;
use semver::{Version, VersionReq};

/// The first release series of `phf` that is newer than all that mist knows: 0.15.
const FIRST_UNKNOWN_MINOR: u64 = 15;

/// One dependency on `phf` in a `Cargo.toml`.
pub(crate) struct PhfDependency {
    /// The version requirement, which a git or path dependency may lack.
    pub version: Option<String>,
    /// Whether the `ptrhash` feature may be enabled, which changes the layout of tables.
    pub has_ptrhash: bool,
    /// The span of the version requirement in `Cargo.toml`.
    pub span: Span,
}

impl PhfDependency {
    /// Returns a version from each release series that the requirement allows, in ascending order.
    /// The list is empty if there is no valid requirement.
    pub(crate) fn allowed_versions(&self) -> Vec<Version> {
        let Some(Ok(requirement)) = self.version.as_deref().map(VersionReq::parse) else {
            return Vec::new();
        };
        // The lowest allowed version of a series is its first one, or is at or just above a bound.
        let mut versions: Vec<Version> =
            (0..=FIRST_UNKNOWN_MINOR).map(|minor| Version::new(0, minor, 0)).collect();
        for bound in &requirement.comparators {
            let (major, minor, patch) =
                (bound.major, bound.minor.unwrap_or(0), bound.patch.unwrap_or(0));
            versions.extend([
                Version { pre: bound.pre.clone(), ..Version::new(major, minor, patch) },
                Version::new(major, minor, patch.saturating_add(1)),
                Version::new(major, minor.saturating_add(1), 0),
                Version::new(major.saturating_add(1), 0, 0),
            ]);
        }
        versions.retain(|version| requirement.matches(version));
        versions.sort();
        versions
    }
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
        found.push(PhfDependency {
            version: version.as_str().map(str::to_owned),
            has_ptrhash,
            span: version.span,
        });
    }
    Ok(found)
}
