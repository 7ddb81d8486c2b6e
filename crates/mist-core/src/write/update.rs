//! The writer's main loop: lock the output directories, plan, and commit.

use super::hand_edits::legacy_history;
use super::plan;
use super::report::{HandEdit, Report};
use super::request::{WriteMode, WriteRequest, output_directories};
use super::transaction::{DirectoryLock, Failure, commit};
use super::util::failure;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, Error};

/// How many times to plan again when a file changes while we write.
const MAX_WRITE_ATTEMPTS: usize = 5;

/// Makes each output's destination hold it, or with [`WriteMode::Check`] says what that would do.
/// Also returns the hand edits that the report warns of.
pub(crate) fn update(request: &WriteRequest) -> Result<(Report, Vec<HandEdit>), Error> {
    let is_check = request.mode == WriteMode::Check;
    let directories = output_directories(request);
    // Locks are taken in the order of their paths, so that two runs cannot wait for each other.
    let mut locks = Vec::new();
    for directory in directories.iter().filter(|directory| !is_check || directory.real.is_dir()) {
        let lock = DirectoryLock::acquire(&directory.real, request.cancel);
        locks.insert(0, lock.map_err(|error| failure("write to", &directory.folder, &error))?);
    }
    let mut moves = Vec::new();
    for directory in &directories {
        if !is_check && legacy_history::is_in_the_way(&directory.real) {
            let moved = legacy_history::move_away(&directory.real);
            moves.push(moved.unwrap_or_else(Diagnostic::into_warning));
        }
    }
    let mut attempt = 1;
    let mut plan = loop {
        let plan = plan::make(request, &directories)?;
        if is_check {
            break plan;
        }
        match commit::commit(&plan.changes, &locks, request.threads) {
            Ok(()) => break plan,
            Err(Failure::Conflict(_)) if attempt < MAX_WRITE_ATTEMPTS => attempt += 1,
            Err(Failure::Conflict(error) | Failure::Other(error)) => return Err(error.into()),
        }
    };
    for lock in &mut locks {
        lock.keep_folder();
    }
    plan.report.warnings.append(&mut moves);
    Ok((plan.report, plan.hand_edits))
}
