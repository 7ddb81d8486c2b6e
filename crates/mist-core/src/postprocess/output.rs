//! A group's finished outputs, in memory: what postprocessing makes, and what writing takes.

use super::region::Region;
use super::source_map::Trace;
use crate::cargo::Package;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{is_same_file, simplify};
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
    /// The group was not evaluated, so the files that it wrote earlier stay.
    pub is_skipped: bool,
    /// The manifest sets `line-endings`, so a file with other line endings is out of date.
    pub has_line_endings: bool,
    /// The location of the template for the outputs' paths, which errors about a path point at.
    pub path_location: Option<Location>,
    /// The warnings about undefined names in that template.
    pub undefined_in_paths: Vec<Diagnostic>,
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
    pub(crate) trace: Option<Trace>,
    #[cfg_attr(not(feature = "phf"), allow(dead_code, reason = "only `phf` makes tables"))]
    pub(crate) phf_tables: Vec<PhfTable>,
}

impl Output {
    /// Its path inside the output directory, or for a region inside the manifest's, with `/`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its content.
    pub fn text(&self) -> &str {
        &self.text
    }
}

pub(crate) struct Destination<'a> {
    /// The package around the manifest.
    pub package: Option<&'a Package>,
    pub manifest_dir: &'a Path,
    /// The output directory that the manifest names.
    pub named: Option<PathBuf>,
    /// The output directory of this run, which `--out-dir` and `OUT_DIR` can change.
    pub real: Option<PathBuf>,
}

impl Destination<'_> {
    /// The folder with a Cargo.toml that `output` lies in, unless that is the manifest's package or a
    /// target folder is between.
    pub(crate) fn other_root(&self, output: &Output) -> Option<PathBuf> {
        let file = simplify(&self.real.as_ref()?.join(&output.name));
        for folder in file.parent()?.ancestors() {
            let is_target = folder.join("CACHEDIR.TAG").is_file()
                || (folder.ends_with("target") && folder.with_file_name("Cargo.toml").is_file());
            if is_target {
                return None;
            }
            if folder.join("Cargo.toml").is_file() {
                let is_own = self.package.is_some_and(|own| is_same_file(&own.root, folder));
                return (!is_own).then(|| folder.to_owned());
            }
        }
        None
    }

    pub(crate) fn is_one_package(&self, a: &Output, b: &Output) -> bool {
        Path::new(&a.name).parent() == Path::new(&b.name).parent()
            || self.other_root(a) == self.other_root(b)
    }
}
