//! The result of evaluating a manifest, before anything is written.

use super::declared_inputs::SkippedInputs;
use super::load::Project;
use super::options::SkipReason;
use crate::postprocess::region::Region;
use crate::postprocess::{GroupOutputs, OtherPackageInputs, Output};
use crate::write::PackageId;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Note};
use mist_base::input::{Inputs, InputsExt, absolute, display_path, is_same_file, real_path};
use mist_base::span::Location;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The outputs of every group in memory, with the inputs that were read and the diagnostics.
#[derive(Debug, Default)]
pub struct Evaluation {
    pub(crate) project: Project,
    pub(crate) skipped_inputs: SkippedInputs,
    /// The absolute path of the manifest's `out-dir`.
    pub(crate) out_dir: Option<PathBuf>,
    pub(crate) package: Option<PackageId>,
    /// The inputs that belong to no single group, such as the manifest.
    pub(crate) inputs: Inputs,
    /// The diagnostics that belong to no single group.
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) groups: Vec<Group>,
}

impl Evaluation {
    /// The selected groups, in the manifest's order.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub(crate) fn output(&self, group: &str, name: &str) -> Option<&Output> {
        let group = self.groups.iter().find(|other| other.name() == group)?;
        group.outputs().iter().find(|output| output.name == name)
    }

    /// The errors and warnings of the manifest and of all groups.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut all = self.diagnostics.clone();
        // A mistake in something that groups share is reported only once.
        let mut reported: HashSet<_> = self.diagnostics.iter().map(MistakeIdentity::of).collect();
        for group in &self.groups {
            let mut newly_reported = Vec::new();
            for diagnostic in &group.diagnostics {
                let identity = MistakeIdentity::of(diagnostic);
                if !reported.contains(&identity) {
                    newly_reported.push(identity);
                    all.push(diagnostic.clone());
                }
            }
            reported.extend(newly_reported);
        }
        all
    }

    /// Whether the evaluation has an error, in which case nothing can be written.
    pub fn failed(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error) || self.groups.iter().any(Group::failed)
    }

    /// Everything that the evaluation read or looked for, even if it failed.
    pub fn inputs(&self) -> Inputs {
        let mut inputs = self.inputs.clone();
        for group in &self.groups {
            inputs.extend(&group.inputs);
        }
        inputs
    }

    /// Whether `path`, however it is spelled, is an input, an output when writing to `out_dir`, or
    /// one of mist's own files. For a group that was not evaluated, the inputs that the manifest
    /// names count.
    #[cfg(feature = "tool")]
    pub fn needs(&self, path: &Path, out_dir: &Path) -> bool {
        let real = real_path(&absolute(path));
        let name = real.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let inputs = self.inputs();
        let is_written = |group: &Group| {
            let directory = real_path(&absolute(group.out_dir().unwrap_or(out_dir)));
            let Ok(inside) = real.strip_prefix(directory) else { return false };
            let inside = display_path(inside).to_lowercase();
            group.outputs().iter().any(|output| output.name.to_lowercase() == inside)
        };
        name.starts_with(crate::postprocess::name::RESERVED_PREFIX)
            || self.skipped_inputs.contains(&real)
            || inputs.would_find()(&real)
            || inputs.files().iter().any(|file| is_same_file(file, path))
            || self.groups.iter().any(is_written)
    }

    /// The directory that the manifest's `out-dir` names.
    pub fn out_dir(&self) -> Option<&Path> {
        self.out_dir.as_deref()
    }

    /// The root directory of the Cargo package that contains the manifest.
    pub fn package_root(&self) -> Option<&Path> {
        self.package.as_ref().map(|package| package.root.as_path())
    }
}

/// What is equal in the diagnostics that several groups give for one mistake. The template calls
/// and the help are left out, as they depend on the group that met the mistake.
#[derive(PartialEq, Eq, Hash)]
struct MistakeIdentity<'a> {
    is_error: bool,
    message: &'a str,
    location: Option<&'a Location>,
    /// The data that a template failed on. A shared macro that fails on two rows has found two
    /// mistakes.
    notes: Vec<&'a Location>,
}

impl<'a> MistakeIdentity<'a> {
    fn of(diagnostic: &'a Diagnostic) -> MistakeIdentity<'a> {
        let is_about_a_file = matches!(
            diagnostic.kind(),
            DiagnosticKind::Data | DiagnosticKind::Input | DiagnosticKind::Limit
        );
        let notes = if is_about_a_file { &[] } else { diagnostic.notes() };
        MistakeIdentity {
            is_error: diagnostic.is_error(),
            message: diagnostic.message(),
            location: diagnostic.location(),
            notes: notes.iter().map(Note::location).collect(),
        }
    }
}

/// One group of an [`Evaluation`].
#[derive(Debug, Default)]
pub struct Group {
    pub(crate) generated: GroupOutputs,
    pub(crate) language: Option<&'static str>,
    pub(crate) skip: Option<SkipReason>,
    pub(crate) is_reused: bool,
    pub(crate) inputs: Inputs,
    /// The files of other packages that rustfmt's settings were read from. Another group may
    /// generate them, so they are only added to `inputs` once all groups are evaluated.
    pub(crate) other_packages: Vec<OtherPackageInputs>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The values of the group's expressions, if it was evaluated with `Tracing::Values`.
    #[cfg(feature = "tool")]
    pub(crate) recorded: mist_base::language::GroupRecording,
}

/// Returns the errors and warnings of one group. This is not a method, because `Group` is public
/// API.
pub fn group_diagnostics(group: &Group) -> &[Diagnostic] {
    &group.diagnostics
}

/// Returns the inputs that the manifest declares for the groups that were not evaluated. This is not
/// a method, because `Evaluation` is public API.
pub fn skipped_inputs(evaluation: &Evaluation) -> &SkippedInputs {
    &evaluation.skipped_inputs
}

/// Returns why `group` was skipped, if it was. This is not a method, because `Group` is public API.
pub fn skip_reason(group: &Group) -> Option<&SkipReason> {
    group.skip.as_ref()
}

impl Group {
    /// The group's name in the manifest.
    pub fn name(&self) -> &str {
        &self.generated.name
    }

    /// The group's template language, as the manifest spells it, if the evaluation got far enough
    /// to find it.
    pub fn language(&self) -> Option<&str> {
        self.language
    }

    /// Whether the group was skipped: it is `build-only` and this is not a build, a feature that it
    /// requires is disabled, or it would run a program that is not allowed.
    pub fn is_skipped(&self) -> bool {
        self.skip.is_some()
    }

    /// Whether the group was taken from the previous evaluation, because its inputs had not
    /// changed.
    pub fn is_reused(&self) -> bool {
        self.is_reused
    }

    /// The inputs that the group read, apart from the manifest.
    pub fn inputs(&self) -> &Inputs {
        &self.inputs
    }

    /// The files that the group generates.
    pub fn outputs(&self) -> &[Output] {
        &self.generated.outputs
    }

    /// The directory that the group's own `out-dir` names.
    pub fn out_dir(&self) -> Option<&Path> {
        self.generated.out_dir.as_deref()
    }

    /// The region that the group's `into` names. The group's one output is then the text between
    /// the markers.
    pub fn region(&self) -> Option<&Region> {
        self.generated.region.as_ref()
    }

    /// The path that `output` gets when the evaluation is written to `out_dir`.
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
