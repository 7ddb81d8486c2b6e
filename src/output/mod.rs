//! From text to files: name, format, compare, write, remove what is stale.

mod commit;
pub(crate) mod ledger;
mod lock;
mod plan;
mod replace;
mod report;

pub(crate) use plan::Mode;
pub use replace::replace_file;
pub use report::{GeneratedFile, Report, Status};

use crate::diagnostic::{Diagnostic, DiagnosticKind, Error};
use crate::evaluate::Evaluation;
use crate::source::absolute;
use lock::Lock;
use plan::Plan;
use std::path::Path;

/// Makes `folder` hold the evaluation's outputs, or with [`Mode::Check`] says what that would do.
pub(crate) fn update(evaluation: &Evaluation, folder: &Path, mode: Mode) -> Result<Report, Error> {
    let mut diagnostics = evaluation.diagnostics();
    if evaluation.failed() {
        return Err(Error::new(diagnostics));
    }
    match update_locked(evaluation, &absolute(folder), mode, &mut diagnostics) {
        Ok(files) => Ok(Report { files, warnings: diagnostics }),
        Err(error) => Err(Error::new([&diagnostics, error.diagnostics()].concat())),
    }
}

fn update_locked(
    evaluation: &Evaluation,
    folder: &Path,
    mode: Mode,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<GeneratedFile>, Error> {
    let lock = match mode {
        Mode::Check if !folder.is_dir() => None,
        _ => Some(Lock::acquire(folder).map_err(|error| failure("write to", folder, &error))?),
    };
    let mut plan = Plan::make(evaluation, folder, mode)?;
    warnings.append(&mut plan.warnings);
    if mode != Mode::Check {
        commit::commit(&plan, folder)?;
    }
    if let Some(lock) = lock {
        lock.keep_folder();
    }
    Ok(plan.files(folder))
}

fn failure(verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(
        DiagnosticKind::Output,
        format!("cannot {verb} `{}`: {error}", path.display()),
        None,
    )
}
