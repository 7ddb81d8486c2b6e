//! A group's finished outputs, in memory: what postprocessing makes, and what writing takes.

use super::region::Region;
use super::source_map::OutputTrace;
use super::syntax_error::SyntaxError;
use crate::cargo::Package;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{is_same_file, normalise_lexically};
use mist_base::language::PhfTable;
use mist_base::span::Location;
use std::path::{Path, PathBuf};

/// The outputs of one group, and where they go.
#[derive(Debug, Default)]
pub(crate) struct GroupOutputs {
    /// The group's name.
    pub name: String,
    pub outputs: Vec<Output>,
    /// The directory that the group's own `out-dir` names.
    pub out_dir: Option<PathBuf>,
    /// The region that the group's `into` names.
    pub region: Option<Region>,
    /// Whether the group was skipped, in which case the files that it wrote earlier stay.
    pub is_skipped: bool,
    /// Whether the manifest sets `line-endings`, so that a file with other line endings is stale.
    pub has_line_endings: bool,
    /// The location of the template for the outputs' paths, which errors about a path point at.
    pub path_location: Option<Location>,
    /// The warnings about undefined names in the template for the outputs' paths.
    pub undefined_in_paths: Vec<Diagnostic>,
    /// The syntax error that rustfmt has failed on, until it has been traced to its template.
    pub syntax_error: Option<SyntaxError>,
}

impl GroupOutputs {
    /// Makes an error about the path of one of the outputs.
    pub(crate) fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(DiagnosticKind::Output, message, self.path_location.as_ref())
    }
}

/// One generated file, in memory.
#[derive(Debug)]
pub struct Output {
    pub(crate) name: String,
    pub(crate) text: String,
    /// The source of each byte of the text, if the project was evaluated with tracing.
    pub(crate) trace: Option<OutputTrace>,
    /// The perfect hash tables in the text, which only some releases of `phf` can read.
    #[cfg_attr(not(feature = "phf"), allow(dead_code, reason = "only `phf` makes tables"))]
    pub(crate) phf_tables: Vec<PhfTable>,
}

impl Output {
    /// The output's path relative to its output directory, with `/` on every system. For a region,
    /// it is the path of the region's file relative to the manifest's directory.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The generated text.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Where a group's outputs go, which decides whose rustfmt settings and `phf` version apply.
pub(crate) struct Destination<'a> {
    /// The Cargo package that contains the manifest.
    pub package: Option<&'a Package>,
    pub manifest_dir: &'a Path,
    /// The output directory that the manifest names.
    pub declared_dir: Option<PathBuf>,
    /// The output directory of this run, which `--out-dir` and `OUT_DIR` can change.
    pub actual_dir: Option<PathBuf>,
}

impl Destination<'_> {
    /// Returns the root of the package that `output` is written into, if that is not the manifest's
    /// package. An output in a Cargo target directory belongs to no other package.
    pub(crate) fn other_package_root(&self, output: &Output) -> Option<PathBuf> {
        let file = normalise_lexically(&self.actual_dir.as_ref()?.join(&output.name));
        for directory in file.parent()?.ancestors() {
            let is_target = directory.join("CACHEDIR.TAG").is_file()
                || (directory.ends_with("target")
                    && directory.with_file_name("Cargo.toml").is_file());
            if is_target {
                return None;
            }
            if directory.join("Cargo.toml").is_file() {
                let is_own = self.package.is_some_and(|own| is_same_file(&own.root, directory));
                return (!is_own).then(|| directory.to_owned());
            }
        }
        None
    }

    /// Whether the outputs `a` and `b` are written into the same package.
    pub(crate) fn is_same_package(&self, a: &Output, b: &Output) -> bool {
        Path::new(&a.name).parent() == Path::new(&b.name).parent()
            || self.other_package_root(a) == self.other_package_root(b)
    }
}
