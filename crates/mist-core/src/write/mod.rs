//! From text to files: compare, keep edits made by hand, write, and remove what is stale.

mod generated_list;
mod hand_edits;
#[cfg(feature = "tool")]
mod listing;
mod output_directory;
mod plan;
mod report;
mod transaction;

#[cfg(feature = "tool")]
pub use hand_edits::legacy_history::move_away as move_old_memory;
#[cfg(feature = "tool")]
pub use listing::Listing;
pub use report::{GeneratedFile, Report, Status, has_kept_copies};
#[cfg(feature = "tool")]
pub use transaction::{Installer, Replacement, replace_file};

use crate::project::Evaluation;
use hand_edits::legacy_history;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind, Error, error_from};
use mist_base::input::{absolute, display_name, real_path};
use std::path::Path;
use transaction::{DirectoryLock, Failure, commit};

/// So often is a run planned, if a file is saved again each time.
const ATTEMPTS: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub enum WriteMode {
    /// Refuses to overwrite a differing file that is not on the list.
    Careful,
    Force,
    /// For `OUT_DIR`, which nobody edits.
    Scratch,
    /// As `Careful`, for a build script, which must not add to a package that is being verified.
    Build,
    /// Writes nothing.
    Check,
}

/// Makes each output's place hold it, or with [`Mode::Check`] says what that would do.
/// `out_dir` is for the groups that have no place of their own.
pub fn update(
    evaluation: &Evaluation,
    out_dir: Option<&Path>,
    mode: WriteMode,
) -> Result<Report, Error> {
    let mut diagnostics = evaluation.diagnostics();
    if evaluation.failed() {
        return Err(error_from(diagnostics));
    }
    match update_locked(evaluation, out_dir.map(absolute).as_deref(), mode) {
        Ok(mut report) => {
            diagnostics.append(&mut report.warnings);
            Ok(Report { warnings: diagnostics, ..report })
        }
        Err(error) => {
            // A warning may have become an error.
            diagnostics.retain(|warning| {
                !error.diagnostics().iter().any(|found| {
                    found.message() == warning.message() && found.location() == warning.location()
                })
            });
            diagnostics.append(&mut error.diagnostics().to_vec());
            Err(error_from(diagnostics))
        }
    }
}

fn update_locked(
    evaluation: &Evaluation,
    out_dir: Option<&Path>,
    mode: WriteMode,
) -> Result<Report, Error> {
    let sites = output_directory::sites(evaluation, out_dir);
    // In the order of their paths, so that two runs cannot wait for each other.
    let mut locks = Vec::new();
    for site in sites.iter().filter(|site| mode != WriteMode::Check || site.real.is_dir()) {
        let lock = DirectoryLock::acquire(&site.real, &evaluation.settings.cancel);
        locks.insert(0, lock.map_err(|error| failure("write to", &site.folder, &error))?);
    }
    let mut moves = Vec::new();
    for site in sites
        .iter()
        .filter(|site| mode != WriteMode::Check && legacy_history::is_in_the_way(&site.real))
    {
        moves.push(legacy_history::move_away(&site.real).unwrap_or_else(Diagnostic::into_warning));
    }
    let mut attempt = 1;
    let mut report = loop {
        let plan = plan::make(evaluation, &sites, mode)?;
        if mode == WriteMode::Check {
            break plan.report;
        }
        match commit::commit(&plan.changes, &locks, evaluation.settings.thread_count()) {
            Ok(()) => break plan.report,
            Err(Failure::Conflict(_)) if attempt < ATTEMPTS => attempt += 1,
            Err(Failure::Conflict(error) | Failure::Other(error)) => return Err(error.into()),
        }
    };
    for lock in &mut locks {
        lock.keep_folder();
    }
    report.warnings.append(&mut moves);
    Ok(report)
}

fn failure(verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(
        DiagnosticKind::Output,
        format!("cannot {verb} `{}`: {error}", path.display()),
        None,
    )
}

/// From the current folder, if it lies inside.
fn shown(path: &Path) -> String {
    let here = real_path(&absolute(Path::new("")));
    display_name(path.strip_prefix(here).unwrap_or(path)).trim_start_matches("//?/").to_owned()
}

/// git may have converted one kind of line end to the other.
fn with_lf(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    // The strict check is several times as quick as the lossy one.
    let text =
        std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
    if text.contains('\r') { text.replace("\r\n", "\n").into() } else { text }
}

#[cfg(feature = "tool")]
impl Evaluation {
    /// Makes `out_dir` hold the outputs, and removes those that are no longer generated. A group
    /// with an `out-dir` or a region of its own goes there. An edit by hand is kept as a copy.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, if a differing file that mist did not generate is in the way,
    /// or if writing fails. The folder is then as it was.
    pub fn write(&self, out_dir: &Path) -> Result<Report, Error> {
        update(self, Some(out_dir), WriteMode::Careful)
    }

    /// Like [`write`](Self::write), but overwrites files that mist did not generate.
    ///
    /// # Errors
    ///
    /// If the evaluation or writing fails.
    pub fn overwrite(&self, out_dir: &Path) -> Result<Report, Error> {
        update(self, Some(out_dir), WriteMode::Force)
    }

    /// Reports what writing would do. A difference only between LF and CRLF does not count.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, or an output could not be written there.
    pub fn compare(&self, out_dir: &Path) -> Result<Report, Error> {
        update(self, Some(out_dir), WriteMode::Check)
    }
}
