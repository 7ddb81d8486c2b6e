//! Passes an evaluation's outputs to the writer, and combines the diagnostics of both.

use super::evaluation::Evaluation;
use super::hand_edits;
use crate::write::{self, Report, Status, WriteMode, WriteRequest};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, Error, error_from};
use mist_base::input::{InputsExt, absolute, is_same_file};
use std::path::Path;

/// Writes the outputs to their destinations, or with [`WriteMode::Check`] reports what writing
/// would change. `out_dir` is for the groups that have no destination of their own.
pub fn write_outputs(
    evaluation: &Evaluation,
    out_dir: Option<&Path>,
    mode: WriteMode,
) -> Result<Report, Error> {
    let mut diagnostics = evaluation.diagnostics();
    if evaluation.failed() {
        return Err(error_from(diagnostics));
    }
    let options = &evaluation.project.options;
    let request = WriteRequest {
        manifest: evaluation.project.manifest_path(),
        package: evaluation.package.as_ref(),
        groups: evaluation.groups.iter().map(|group| &group.generated).collect(),
        is_partial: options.selection.is_partial(),
        inputs: &evaluation.inputs(),
        is_declared_input: &|path| evaluation.skipped_inputs.contains(path),
        out_dir: out_dir.map(absolute),
        mode,
        may_run_git: !options.programs.skip_commands,
        threads: options.execution.thread_count(),
        cancel: &options.execution.cancel,
    };
    match write::update(&request) {
        Ok((mut report, edits)) => {
            hand_edits::add_locations(evaluation, &edits, &mut report.warnings);
            diagnostics.append(&mut report.warnings);
            if mode != WriteMode::Check {
                diagnostics.extend(outdated_region_warnings(evaluation, &report));
            }
            Ok(Report { warnings: diagnostics, ..report })
        }
        Err(error) => {
            // The writer turns some warnings into errors, which must not be shown twice.
            diagnostics.retain(|warning| {
                !error.diagnostics().iter().any(|found| {
                    found.message() == warning.message() && found.location() == warning.location()
                })
            });
            diagnostics.extend_from_slice(error.diagnostics());
            Err(error_from(diagnostics))
        }
    }
}

/// Warns of each group whose program has read a file before this run changed another group's region
/// in it. mist reads a region as empty, but a program sees what is on the disk.
fn outdated_region_warnings(evaluation: &Evaluation, report: &Report) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for writer in &evaluation.groups {
        let Some(region) = writer.region() else { continue };
        let is_region_file = |path: &Path| is_same_file(path, &region.path);
        let mut updated = report.files().iter().filter(|file| file.status() == Status::Updated);
        if !updated.any(|file| is_region_file(file.path())) {
            continue;
        }
        for reader in evaluation.groups.iter().filter(|group| group.name() != writer.name()) {
            if reader.inputs.read_by_programs().iter().any(|path| is_region_file(path)) {
                let message = format!(
                    "the group `{}` may be stale: its program read `{}` before the region `{}` was \
                     written",
                    reader.name(),
                    region.name,
                    writer.name()
                );
                let help = "generate again, or move the region to a file that is not in `inputs`";
                warnings.push(reader.generated.error(message).with_help(help).into_warning());
            }
        }
    }
    warnings
}

#[cfg(feature = "tool")]
impl Evaluation {
    /// Writes the outputs to `out_dir`, and removes the files that are no longer generated. A group
    /// with its own `out-dir` or region is written there instead. A file that was edited by hand is
    /// kept as a copy.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, if an output would overwrite a different file that mist did not
    /// generate, or if writing fails. The directory is then unchanged.
    pub fn write(&self, out_dir: &Path) -> Result<Report, Error> {
        write_outputs(self, Some(out_dir), WriteMode::Normal)
    }

    /// Like [`write`](Self::write), but overwrites files that mist did not generate.
    ///
    /// # Errors
    ///
    /// If the evaluation or writing fails.
    pub fn overwrite(&self, out_dir: &Path) -> Result<Report, Error> {
        write_outputs(self, Some(out_dir), WriteMode::Force)
    }

    /// Reports what writing to `out_dir` would change. A difference only between LF and CRLF does
    /// not count.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, or an output could not be written there.
    pub fn compare(&self, out_dir: &Path) -> Result<Report, Error> {
        write_outputs(self, Some(out_dir), WriteMode::Check)
    }
}
