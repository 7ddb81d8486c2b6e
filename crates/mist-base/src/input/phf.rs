//! The releases of `phf` that a package depends on, and those that tables were made for.

use crate::span::Span;
use std::sync::{Arc, Mutex, PoisonError};

/// What a package's Cargo.toml says of the crate that reads its perfect hashes.
pub struct PhfDependency {
    pub version: Option<String>,
    pub has_ptrhash: bool,
    pub at: Span,
}

/// Why a package cannot read a table. Each has the place of the dependency.
pub enum Misfit<'a> {
    Ptrhash(Span),
    Version(&'a str, Span),
}

impl<'a> Misfit<'a> {
    pub fn of(version: &str, dependencies: &'a [PhfDependency]) -> Option<Misfit<'a>> {
        let fits = |used: &&PhfDependency| {
            used.version.as_ref().is_none_or(|wanted| is_of(wanted, version))
        };
        if let Some(used) = dependencies.iter().find(fits) {
            return used.has_ptrhash.then_some(Misfit::Ptrhash(used.at));
        }
        let used = dependencies.first()?;
        Some(Misfit::Version(used.version.as_deref()?, used.at))
    }
}

/// Whether `written`, which may be a requirement of Cargo's, means only releases of `version`.
pub fn is_of(written: &str, version: &str) -> bool {
    let rest = written.trim_start_matches(['^', '~', '=', ' ']).strip_prefix(version);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ',']))
}

/// Clones share the versions that were made, so that the threads of one group can.
#[derive(Clone, Default)]
pub struct Phf {
    /// Those of the manifest's package.
    pub dependencies: Arc<Vec<PhfDependency>>,
    made: Arc<Mutex<Vec<&'static str>>>,
}

impl Phf {
    pub fn for_next_group(&self) -> Phf {
        Phf { dependencies: self.dependencies.clone(), made: Arc::default() }
    }

    pub fn note_table(&self, version: &'static str) {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if let Err(position) = made.binary_search(&version) {
            made.insert(position, version);
        }
    }

    /// Sorted.
    pub fn versions_made(&self) -> Vec<&'static str> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
