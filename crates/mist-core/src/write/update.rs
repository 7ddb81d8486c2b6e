//! The writer's main loop: lock the output directories, plan, and commit.

use super::hand_edits::legacy_history;
use super::output_directory::output_directories;
use super::plan;
use super::report::{HandEdit, Report};
use super::request::{WriteMode, WriteRequest};
use super::transaction::{CommitError, DirectoryLock, commit};
use super::util::io_error;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, Error};

/// How many times to plan again when a file changes while we write.
const MAX_WRITE_ATTEMPTS: usize = 5;

/// Writes the outputs to their destinations, or with [`WriteMode::Check`] reports what writing
/// would change. Also returns the hand edits that the report warns about.
pub(crate) fn update(request: &WriteRequest) -> Result<(Report, Vec<HandEdit>), Error> {
    let is_check = request.mode == WriteMode::Check;
    let directories = output_directories(request);
    // Locks are taken in the order of their paths, so that two runs cannot wait for each other.
    let mut locks = Vec::new();
    for directory in
        directories.iter().filter(|directory| !is_check || directory.real_path.is_dir())
    {
        let lock = DirectoryLock::acquire(&directory.real_path, request.cancel);
        locks.insert(0, lock.map_err(|error| io_error("write to", &directory.path, &error))?);
    }
    let mut move_warnings = Vec::new();
    for directory in &directories {
        if !is_check && legacy_history::interferes_with_cargo(&directory.real_path) {
            let moved = legacy_history::move_to_store(&directory.real_path);
            move_warnings.push(moved.unwrap_or_else(Diagnostic::into_warning));
        }
    }
    let mut attempt = 1;
    let mut plan = loop {
        let plan = plan::make_plan(request, &directories)?;
        if is_check {
            break plan;
        }
        match commit::commit(&plan.changes, &locks, request.threads) {
            Ok(()) => break plan,
            Err(CommitError::Conflict(_)) if attempt < MAX_WRITE_ATTEMPTS => attempt += 1,
            Err(CommitError::Conflict(error) | CommitError::Other(error)) => {
                return Err(error.into());
            }
        }
    };
    for lock in &mut locks {
        lock.keep_directory();
    }
    plan.report.warnings.append(&mut move_warnings);
    Ok((plan.report, plan.hand_edits))
}
