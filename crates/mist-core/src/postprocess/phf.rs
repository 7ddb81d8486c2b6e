//! Checks that the packages which receive perfect hash tables depend on a `phf` that can read them.

use super::output::{Destination, Output};
use crate::cargo::Package;
use crate::cargo::phf::{self, PhfDependency};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::Session;
use mist_base::language::PhfTable;
use mist_base::span::Span;
use std::path::Path;

/// Why a package's `phf` cannot read a table. Each variant has the span of that dependency.
enum PhfMismatch<'a> {
    /// The dependency enables the `ptrhash` feature, which mist's tables do not support.
    Ptrhash(Span),
    /// The dependency has this version requirement, which is not for the table's release.
    Version(&'a str, Span),
}

/// Checks `table` against a package's dependencies on `phf`. A package with none passes.
fn find_mismatch<'a>(
    table: &PhfTable,
    dependencies: &'a [PhfDependency],
) -> Option<PhfMismatch<'a>> {
    let can_read = |dependency: &&PhfDependency| {
        let requirement = dependency.version.as_ref();
        requirement.is_none_or(|text| PhfTable::requirement_selects(text, table.version))
    };
    if let Some(dependency) = dependencies.iter().find(can_read) {
        return dependency.has_ptrhash.then_some(PhfMismatch::Ptrhash(dependency.span));
    }
    let dependency = dependencies.first()?;
    Some(PhfMismatch::Version(dependency.version.as_deref()?, dependency.span))
}

/// Fails if the manifest's package cannot read one of the outputs' perfect hash tables, and warns
/// about other packages that cannot.
pub(crate) fn check_phf_versions(
    outputs: &[Output],
    destination: &Destination,
    session: &mut Session,
) -> Result<()> {
    let mut tables = outputs.iter().flat_map(|output| &output.phf_tables).peekable();
    if let Some(package) = destination.package.filter(|_| tables.peek().is_some()) {
        let dependencies = phf::dependencies(package, session)?;
        tables.try_for_each(|table| check_own_package(table, &dependencies))?;
    }
    warn_of_other_packages(outputs, destination, session);
    Ok(())
}

fn check_own_package(table: &PhfTable, dependencies: &[PhfDependency]) -> Result<()> {
    let PhfTable { filter, version, at: span } = table;
    let error = |message| Problem::new(message, *span).or_kind(DiagnosticKind::Template);
    match find_mismatch(table, dependencies) {
        None => Ok(()),
        Some(PhfMismatch::Ptrhash(dependency)) => {
            let message = format!("`{filter}` does not support the feature `ptrhash` of phf");
            Err(error(message).note("the package enables it here", dependency))
        }
        Some(PhfMismatch::Version(used, dependency)) => {
            let message =
                format!("`{filter}` makes a table for phf {version}, but the package uses {used}");
            Err(error(message)
                .note("the package names that version here", dependency)
                .help("a table of another version would compile, but its lookups would fail"))
        }
    }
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
        let (reason, span) = match find_mismatch(table, &dependencies) {
            Some(PhfMismatch::Ptrhash(span)) => ("enables `ptrhash`".to_owned(), span),
            Some(PhfMismatch::Version(used, span)) => (format!("uses {used}"), span),
            None => continue,
        };
        let message = format!(
            "`{}` has a table for phf {}, but its package {reason}",
            output.name, table.version
        );
        session.warn(
            Problem::new(message, span)
                .help("such a table may compile, but its lookups would fail"),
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
