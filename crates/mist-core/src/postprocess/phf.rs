//! Checks that the packages which receive perfect hash tables depend on a `phf` that can read them.

use super::output::{Destination, Output};
use crate::cargo::Package;
use crate::cargo::phf::{self, PhfDependency};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::Session;
use mist_base::language::PhfTable;
use mist_base::span::Span;
use std::path::Path;

/// Why a package cannot read a table. Each variant has the span of the dependency.
enum Mismatch<'a> {
    Ptrhash(Span),
    Version(&'a str, Span),
}

fn mismatch<'a>(table: &PhfTable, dependencies: &'a [PhfDependency]) -> Option<Mismatch<'a>> {
    let can_read = |dependency: &&PhfDependency| {
        let requirement = dependency.version.as_ref();
        requirement.is_none_or(|text| PhfTable::requirement_means(text, table.version))
    };
    if let Some(dependency) = dependencies.iter().find(can_read) {
        return dependency.has_ptrhash.then_some(Mismatch::Ptrhash(dependency.at));
    }
    let dependency = dependencies.first()?;
    Some(Mismatch::Version(dependency.version.as_deref()?, dependency.at))
}

/// Fails if the manifest's package cannot read a table, and warns of other packages that cannot.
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
    let PhfTable { filter, version, at } = table;
    let error = |message| Problem::new(message, *at).or_kind(DiagnosticKind::Template);
    match mismatch(table, dependencies) {
        None => Ok(()),
        Some(Mismatch::Ptrhash(dependency)) => {
            let message = format!("`{filter}` does not support the feature `ptrhash` of phf");
            Err(error(message).note("the package turns it on", dependency))
        }
        Some(Mismatch::Version(used, dependency)) => {
            let message =
                format!("`{filter}` makes a table for phf {version}, but the package uses {used}");
            Err(error(message)
                .note("this is its version", dependency)
                .help("a table of another version would compile, and find nothing"))
        }
    }
}

/// An xtask writes to other packages than its own. A mismatch there is only a warning, because the
/// table may be in the output as text only, and some releases read each other's tables.
fn warn_of_other_packages(outputs: &[Output], destination: &Destination, session: &mut Session) {
    let mut checked = Vec::new();
    for output in outputs.iter().filter(|output| !output.phf_tables.is_empty()) {
        let Some(root) = destination.other_root(output).filter(|root| !checked.contains(root))
        else {
            continue;
        };
        let dependencies = dependencies_at(&root, session);
        checked.push(root);
        if output.phf_tables.iter().any(|table| mismatch(table, &dependencies).is_none()) {
            continue;
        }
        let table = &output.phf_tables[0];
        let (why, at) = match mismatch(table, &dependencies) {
            Some(Mismatch::Ptrhash(at)) => ("turns on `ptrhash`".to_owned(), at),
            Some(Mismatch::Version(used, at)) => (format!("uses {used}"), at),
            None => continue,
        };
        let message = format!(
            "`{}` has a table for phf {}, but its package {why}",
            output.name, table.version
        );
        session.warn(Problem::new(message, at).help("such a table may compile, and find nothing"));
    }
}

/// Reads another package's dependencies without recording its Cargo.toml as an input: the file
/// shapes no output, and another group may generate it.
fn dependencies_at(root: &Path, session: &mut Session) -> Vec<PhfDependency> {
    let mut unrecorded = session.fresh();
    let Ok(Some(package)) = Package::around(root, &mut unrecorded) else { return Vec::new() };
    let dependencies = phf::dependencies(&package, &mut unrecorded).unwrap_or_default();
    session.vfs.source_map.extend(&unrecorded.vfs.source_map);
    dependencies
}
