//! The result of evaluating a manifest, before anything is written.

use crate::diagnostic::{Diagnostic, Location};
use crate::evaluate::trace::Trace;
use crate::source::Inputs;
use std::path::{Path, PathBuf};

/// Every group's outputs, in memory, with what was read and what went wrong.
#[derive(Debug, Default)]
pub struct Evaluation {
    pub(crate) manifest: PathBuf,
    /// The manifest's `out-dir`.
    pub(crate) out_dir: Option<PathBuf>,
    /// The package's name and folder.
    pub(crate) package: Option<(String, PathBuf)>,
    /// The inputs and the diagnostics that belong to no one group.
    pub(crate) inputs: Inputs,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) groups: Vec<Group>,
    /// Only some of the groups were asked for.
    pub(crate) is_partial: bool,
}

impl Evaluation {
    /// The groups that were asked for, in the manifest's order.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Every error and warning.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let of_groups = self.groups.iter().flat_map(|group| &group.diagnostics);
        self.diagnostics.iter().chain(of_groups).cloned().collect()
    }

    /// Whether there is an error, in which case nothing can be written.
    pub fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error) || self.groups.iter().any(Group::failed)
    }

    /// All that was read or looked for, also by a run that failed.
    pub fn inputs(&self) -> Inputs {
        let mut inputs = self.inputs.clone();
        self.groups.iter().for_each(|group| inputs.extend(&group.inputs));
        inputs
    }

    /// The folder that the manifest's `out-dir` names.
    pub fn out_dir(&self) -> Option<&Path> {
        self.out_dir.as_deref()
    }

    /// The folder of the Cargo package that the manifest lies in.
    pub fn package_root(&self) -> Option<&Path> {
        self.package.as_ref().map(|(_, root)| root.as_path())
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
        Diagnostic::error(message, self.place.as_ref())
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
