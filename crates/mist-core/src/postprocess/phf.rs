//! Perfect hashes that go to another package than the manifest's, as those of an xtask do.

use super::destination::Destination;
use crate::cargo::{Package, phf};
use crate::project::Output;
use mist_base::diagnostic::Problem;
use mist_base::input::{Misfit, PhfDependency, Session};
use std::path::Path;

/// Warns of each such package that can read none of the group's tables. It is no error, as a table
/// may be in the output as text only, and some releases read each other's.
pub(crate) fn warn_of_misfits(
    outputs: &[Output],
    destination: &Destination,
    session: &mut Session,
) {
    let versions = session.phf.versions_made();
    let Some(first) = versions.first() else { return };
    let mut seen = Vec::new();
    for output in outputs.iter().filter(|output| output.text.contains("::phf::Map {")) {
        let Some(root) = destination.other_root(output).filter(|root| !seen.contains(root)) else {
            continue;
        };
        let dependencies = dependencies_at(&root, session);
        seen.push(root);
        if versions.iter().any(|version| Misfit::of(version, &dependencies).is_none()) {
            continue;
        }
        let (why, at) = match Misfit::of(first, &dependencies) {
            Some(Misfit::Ptrhash(at)) => ("turns on `ptrhash`".to_owned(), at),
            Some(Misfit::Version(used, at)) => (format!("uses {used}"), at),
            None => continue,
        };
        let message =
            format!("`{}` has a table for phf {first}, but its package {why}", output.name);
        session.warn(Problem::new(message, at).help("such a table may compile, and find nothing"));
    }
}

/// The files are no inputs: they shape no output, and another group may generate them.
fn dependencies_at(root: &Path, session: &mut Session) -> Vec<PhfDependency> {
    let mut aside = session.fresh();
    let Ok(Some(package)) = Package::around(root, &mut aside) else { return Vec::new() };
    let dependencies = phf::dependencies(&package, &mut aside).unwrap_or_default();
    session.vfs.source_map.extend(&aside.vfs.source_map);
    dependencies
}
