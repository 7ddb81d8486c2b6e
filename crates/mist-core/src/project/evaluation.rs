//! The result of evaluating a manifest, before anything is written.

use super::declared_inputs::SkippedInputs;
use super::load::Project;
use super::options::Skip;
use crate::postprocess::region::Region;
use crate::postprocess::{GroupOutputs, OtherPackageInputs, Output};
use crate::write::PackageId;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind};
use mist_base::input::{Inputs, InputsExt, absolute, display_name, is_same_file, real_path};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Every group's outputs, in memory, with what was read and what went wrong.
#[derive(Debug, Default)]
pub struct Evaluation {
    pub(crate) project: Project,
    pub(crate) skipped_inputs: SkippedInputs,
    /// The manifest's `out-dir`.
    pub(crate) out_dir: Option<PathBuf>,
    pub(crate) package: Option<PackageId>,
    /// The inputs that belong to no one group, such as the manifest.
    pub(crate) inputs: Inputs,
    /// The diagnostics that belong to no one group.
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) groups: Vec<Group>,
}

impl Evaluation {
    /// The groups that were asked for, in the manifest's order.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub(crate) fn output(&self, group: &str, name: &str) -> Option<&Output> {
        let group = self.groups.iter().find(|other| other.name() == group)?;
        group.outputs().iter().find(|output| output.name == name)
    }

    /// Every error and warning.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut all = self.diagnostics.clone();
        // A fault of a file comes once, however many groups read the file.
        let mut warned = HashSet::new();
        for group in &self.groups {
            let mut own = Vec::new();
            for diagnostic in &group.diagnostics {
                let is_of_a_file = match diagnostic.kind() {
                    DiagnosticKind::Data => true,
                    DiagnosticKind::Input | DiagnosticKind::Limit => {
                        diagnostic.location().is_some()
                    }
                    _ => false,
                };
                if is_of_a_file {
                    let key = (diagnostic.location(), diagnostic.message());
                    if warned.contains(&key) {
                        continue;
                    }
                    own.push(key);
                }
                all.push(diagnostic.clone());
            }
            warned.extend(own);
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

    /// Whether `path`, however it is spelled, is an input, one of the outputs when they are
    /// written to `out_dir`, or mist's own file. The inputs of a group that was left out count
    /// as far as the manifest says.
    #[cfg(feature = "tool")]
    pub fn needs(&self, path: &Path, out_dir: &Path) -> bool {
        let real = real_path(&absolute(path));
        let name = real.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let inputs = self.inputs();
        let is_written = |group: &Group| {
            let folder = real_path(&absolute(group.out_dir().unwrap_or(out_dir)));
            let Ok(inside) = real.strip_prefix(folder) else { return false };
            let inside = display_name(inside).to_lowercase();
            group.outputs().iter().any(|output| output.name.to_lowercase() == inside)
        };
        name.starts_with(crate::postprocess::name::RESERVED)
            || self.skipped_inputs.contains(&real)
            || inputs.would_find()(&real)
            || inputs.files().iter().any(|file| is_same_file(file, path))
            || self.groups.iter().any(is_written)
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
    pub(crate) generated: GroupOutputs,
    pub(crate) language: Option<&'static str>,
    pub(crate) skip: Option<Skip>,
    pub(crate) is_reused: bool,
    pub(crate) inputs: Inputs,
    /// Inputs that may be other groups' outputs. They join `inputs` once all groups are evaluated.
    pub(crate) other_packages: Vec<OtherPackageInputs>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    #[cfg(feature = "tool")]
    pub(crate) recorded: mist_base::language::Recorded,
}

/// The errors and warnings of `group` alone.
pub fn diagnostics_of(group: &Group) -> &[Diagnostic] {
    &group.diagnostics
}

/// Why `group` was skipped.
pub fn skip_of(group: &Group) -> Option<&Skip> {
    group.skip.as_ref()
}

impl Group {
    /// Its name in the manifest.
    pub fn name(&self) -> &str {
        &self.generated.name
    }

    /// Its language, as the manifest spells it, unless an error hides it.
    pub fn language(&self) -> Option<&str> {
        self.language
    }

    /// It is `build-only` and this is no build, it lacks a feature that it requires, or its code
    /// was not to be run.
    pub fn is_skipped(&self) -> bool {
        self.skip.is_some()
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
        &self.generated.outputs
    }

    /// The folder that its own `out-dir` names.
    pub fn out_dir(&self) -> Option<&Path> {
        self.generated.out_dir.as_deref()
    }

    /// What its `into` names. Its one output is then the text between the markers.
    pub fn region(&self) -> Option<&Region> {
        self.generated.region.as_ref()
    }

    /// The file that `output` goes to, when the evaluation is written to `out_dir`.
    #[cfg(feature = "tool")]
    pub fn path_of(&self, output: &Output, out_dir: &Path) -> PathBuf {
        match &self.generated.region {
            Some(region) => region.path.clone(),
            None => self.out_dir().unwrap_or(out_dir).join(&output.name),
        }
    }

    pub(crate) fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}
