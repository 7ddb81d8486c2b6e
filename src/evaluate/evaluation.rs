//! The result of evaluating a manifest, before anything is written.

use crate::diagnostic::{Diagnostic, DiagnosticKind, Location};
use crate::evaluate::trace::Trace;
use crate::source::Inputs;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Every group's outputs, in memory, with what was read and what went wrong.
#[derive(Debug, Default)]
pub struct Evaluation {
    pub(crate) manifest: PathBuf,
    /// The manifest's `out-dir`.
    pub(crate) out_dir: Option<PathBuf>,
    pub(crate) package: Option<PackagePlace>,
    /// The inputs and the diagnostics that belong to no one group.
    pub(crate) inputs: Inputs,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) groups: Vec<Group>,
    /// Only some of the groups were asked for.
    pub(crate) is_partial: bool,
}

#[derive(Debug)]
pub(crate) struct PackagePlace {
    pub name: String,
    pub root: PathBuf,
}

impl Evaluation {
    /// The groups that were asked for, in the manifest's order.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Every error and warning.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut all = self.diagnostics.clone();
        // A warning about a file comes once, however many groups read the file.
        let mut warned = HashSet::new();
        for group in &self.groups {
            let is_of_data = |d: &&Diagnostic| d.kind() == DiagnosticKind::Data && !d.is_error();
            let is_new =
                |d: &&Diagnostic| !is_of_data(d) || !warned.contains(&(d.message(), d.location()));
            all.extend(group.diagnostics.iter().filter(is_new).cloned());
            warned.extend(
                group.diagnostics.iter().filter(is_of_data).map(|d| (d.message(), d.location())),
            );
        }
        all
    }

    /// Whether there is an error, in which case nothing can be written.
    pub fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error) || self.groups.iter().any(Group::failed)
    }

    /// All that was read or looked for, also by a run that failed.
    pub fn inputs(&self) -> Inputs {
        let mut inputs = self.inputs.clone();
        for group in &self.groups {
            inputs.extend(&group.inputs);
        }
        inputs
    }

    /// The folder that the manifest's `out-dir` names.
    pub fn out_dir(&self) -> Option<&Path> {
        self.out_dir.as_deref()
    }

    /// The folder of the Cargo package that the manifest lies in.
    pub fn package_root(&self) -> Option<&Path> {
        self.package.as_ref().map(|package| package.root.as_path())
    }
}

/// One group of an [`Evaluation`].
#[derive(Debug, Default)]
pub struct Group {
    pub(crate) name: String,
    pub(crate) language: Option<&'static str>,
    pub(crate) is_skipped: bool,
    pub(crate) is_reused: bool,
    pub(crate) inputs: Inputs,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) outputs: Vec<Output>,
    /// The template of the outputs' paths, which errors about those paths point at.
    pub(crate) place: Option<Location>,
}

impl Group {
    /// Its name in the manifest.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its language, as the manifest spells it, unless an error hides it.
    pub fn language(&self) -> Option<&str> {
        self.language
    }

    /// It is `build-only`, and this is no build.
    pub fn is_skipped(&self) -> bool {
        self.is_skipped
    }

    /// Its inputs had not changed, so it was taken over from the previous evaluation.
    pub fn is_reused(&self) -> bool {
        self.is_reused
    }

    /// What it read, apart from the manifest.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The files that it generates.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    pub(crate) fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub(crate) fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(DiagnosticKind::Output, message, self.place.as_ref())
    }
}

/// One generated file, in memory.
#[derive(Debug)]
pub struct Output {
    pub(crate) name: String,
    pub(crate) text: String,
    pub(crate) trace: Option<Trace>,
}

impl Output {
    /// Its path inside the output folder, with `/` on every system.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its content.
    pub fn text(&self) -> &str {
        &self.text
    }
}
