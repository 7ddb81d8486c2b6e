//! Hands an evaluation to the writer.

use super::evaluation::Evaluation;
use super::hand_edits;
use crate::write::{self, Report, WriteMode, WriteRequest};
use mist_base::diagnostic::{Error, error_from};
use mist_base::input::absolute;
use std::path::Path;

/// Makes each output's destination hold it, or with [`WriteMode::Check`] says what that would do.
/// `out_dir` is for the groups that have no destination of their own.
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
        threads: options.execution.thread_count(),
        cancel: &options.execution.cancel,
    };
    match write::update(&request) {
        Ok((mut report, edits)) => {
            hand_edits::add_locations(evaluation, &edits, &mut report.warnings);
            diagnostics.append(&mut report.warnings);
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

#[cfg(feature = "tool")]
impl Evaluation {
    /// Makes `out_dir` hold the outputs, and removes those that are no longer generated. A group
    /// with an `out-dir` or a region of its own goes there. An edit by hand is kept as a copy.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, if a differing file that mist did not generate is in the way,
    /// or if writing fails. The directory is then as it was.
    pub fn write(&self, out_dir: &Path) -> Result<Report, Error> {
        write_outputs(self, Some(out_dir), WriteMode::Careful)
    }

    /// Like [`write`](Self::write), but overwrites files that mist did not generate.
    ///
    /// # Errors
    ///
    /// If the evaluation or writing fails.
    pub fn overwrite(&self, out_dir: &Path) -> Result<Report, Error> {
        write_outputs(self, Some(out_dir), WriteMode::Force)
    }

    /// Reports what writing would do. A difference only between LF and CRLF does not count.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, or an output could not be written there.
    pub fn compare(&self, out_dir: &Path) -> Result<Report, Error> {
        write_outputs(self, Some(out_dir), WriteMode::Check)
    }
}
