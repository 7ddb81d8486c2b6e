//! Checks that the packages which receive perfect hash tables depend on a `phf` that can read them.

mod key_types;

use super::output::{Destination, Output};
use crate::cargo::Package;
use crate::cargo::phf::{self, PhfDependency};
use key_types::warn_of_key_types;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::Session;
use mist_base::language::PhfTable;
use semver::Version;
use std::collections::HashSet;
use std::path::Path;

/// Why a package's `phf` may not read a table, from the least to the most serious.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PhfMismatch {
    /// The requirement allows only other versions than the table's, but they have the same hash.
    OtherVersion,
    /// The requirement allows both versions that can read the table and versions that cannot.
    WideRequirement,
    /// The dependency enables the `ptrhash` feature, which mist's tables do not support.
    Ptrhash,
    /// The requirement allows no version with the table's hash.
    OtherHash,
}

/// Whether `version` of phf hashes the keys of `table` as they were hashed. Version 0.14 changed
/// the hash of strings, `usize` and `isize`, and nothing is known of later ones.
fn has_same_hash(table: &PhfTable, version: &Version) -> bool {
    let is_changed = |key: &str| matches!(key, "str" | "bytes" | "usize" | "isize");
    let is_same_side = (version.minor == 14) == (table.version == "0.14");
    version.major == 0
        && (11..=14).contains(&version.minor)
        && (is_same_side || !table.key.as_deref().is_some_and(is_changed))
}

fn mismatch(table: &PhfTable, dependency: &PhfDependency) -> Option<PhfMismatch> {
    let allowed = dependency.allowed_versions();
    let readers = allowed.iter().filter(|version| has_same_hash(table, version)).count();
    let is_named = |version: &Version| format!("0.{}", version.minor) == table.version;
    if readers == 0 && !allowed.is_empty() {
        Some(PhfMismatch::OtherHash)
    } else if dependency.has_ptrhash {
        Some(PhfMismatch::Ptrhash)
    } else if readers < allowed.len() {
        Some(PhfMismatch::WideRequirement)
    } else {
        (readers > 0 && !allowed.iter().any(is_named)).then_some(PhfMismatch::OtherVersion)
    }
}

/// Checks `table` against the dependency on `phf` that suits it best. A package with none passes.
fn find_mismatch<'a>(
    table: &PhfTable,
    dependencies: &'a [PhfDependency],
) -> Option<(PhfMismatch, &'a PhfDependency)> {
    let mismatches =
        dependencies.iter().map(|dependency| (mismatch(table, dependency), dependency));
    let (least, dependency) = mismatches.min_by_key(|(mismatch, _)| *mismatch)?;
    Some((least?, dependency))
}

/// Fails if the manifest's package cannot read one of the outputs' perfect hash tables. Warns if it
/// might not, if another package cannot, or if a table is declared with another key type.
pub(crate) fn check_phf_versions(
    outputs: &[Output],
    destination: &Destination,
    session: &mut Session,
) -> Result<()> {
    warn_of_key_types(outputs, session);
    let mut tables = outputs.iter().flat_map(|output| &output.phf_tables).peekable();
    if let Some(package) = destination.package.filter(|_| tables.peek().is_some()) {
        let dependencies = phf::dependencies(package, session)?;
        let mut checked = HashSet::new();
        let mut warned = HashSet::new();
        for table in tables.filter(|table| checked.insert((table.version, &table.key))) {
            match own_package_problem(table, &dependencies) {
                Some(error) if error.is_error() => return Err(error),
                Some(warning) if warned.insert(table.version) => session.report(warning),
                _ => {}
            }
        }
    }
    warn_of_other_packages(outputs, destination, session);
    Ok(())
}

fn own_package_problem(table: &PhfTable, dependencies: &[PhfDependency]) -> Option<Problem> {
    let PhfTable { filter, version, at, .. } = table;
    let (mismatch, dependency) = find_mismatch(table, dependencies)?;
    let used = dependency.version.as_deref().unwrap_or_default();
    let error = |message| Problem::new(message, *at).or_kind(DiagnosticKind::Template);
    let version_error = |what: &str| {
        error(format!("`{filter}` makes a table for phf {version}, but the package {what}"))
            .note("the package names its version here", dependency.span)
    };
    Some(match mismatch {
        PhfMismatch::Ptrhash => {
            error(format!("`{filter}` does not support the feature `ptrhash` of phf"))
                .note("the package enables it here", dependency.span)
        }
        PhfMismatch::OtherHash => version_error(&format!("uses {used}"))
            .help("a table of another version would compile, but its lookups would fail"),
        PhfMismatch::WideRequirement => version_error("also allows versions with another hash")
            .help(format!("require `phf = \"{version}\"`, or lookups may miss their keys"))
            .into_warning(),
        PhfMismatch::OtherVersion => version_error(&format!("uses {used}"))
            .help("both hash these keys alike, but pass the package's version to the filter")
            .into_warning(),
    })
}

/// Warns about tables that are written into another package, as an xtask does, whose `phf` does not
/// match. It is only a warning, because the table may not be compiled there, and some releases read
/// each other's tables.
fn warn_of_other_packages(outputs: &[Output], destination: &Destination, session: &mut Session) {
    let mut checked = Vec::new();
    for output in outputs.iter().filter(|output| !output.phf_tables.is_empty()) {
        let Some(root) =
            destination.other_package_root(output).filter(|root| !checked.contains(root))
        else {
            continue;
        };
        let dependencies = dependencies_at(&root, session);
        checked.push(root);
        if output.phf_tables.iter().any(|table| find_mismatch(table, &dependencies).is_none()) {
            continue;
        }
        let table = &output.phf_tables[0];
        let Some((mismatch, dependency)) = find_mismatch(table, &dependencies) else { continue };
        let used = dependency.version.as_deref().unwrap_or_default();
        let reason = match mismatch {
            PhfMismatch::Ptrhash => "enables `ptrhash`".to_owned(),
            PhfMismatch::WideRequirement => "also allows versions with another hash".to_owned(),
            PhfMismatch::OtherVersion | PhfMismatch::OtherHash => format!("uses {used}"),
        };
        let message = format!(
            "`{}` has a table for phf {}, but its package {reason}",
            output.name, table.version
        );
        session.warn(
            Problem::new(message, dependency.span)
                .help("such a table may compile, and then miss its keys"),
        );
    }
}

/// Reads another package's dependencies on `phf` without recording its Cargo.toml as an input: that
/// file affects no output, and another group may generate it.
fn dependencies_at(root: &Path, session: &mut Session) -> Vec<PhfDependency> {
    let mut unrecorded = session.fork();
    let Ok(Some(package)) = Package::find_enclosing(root, &mut unrecorded) else {
        return Vec::new();
    };
    let dependencies = phf::dependencies(&package, &mut unrecorded).unwrap_or_default();
    session.vfs.source_map.extend(&unrecorded.vfs.source_map);
    dependencies
}
