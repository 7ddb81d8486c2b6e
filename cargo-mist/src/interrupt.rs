//! Exits on Ctrl-C without leaving a temporary file behind.

use mist_base::limits::Cancel;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

/// Held during a write, so that the Ctrl-C handler waits for the write to finish.
static WRITE_IN_PROGRESS: Mutex<()> = Mutex::new(());

/// The directories that the Ctrl-C handler removes, because exiting runs no destructor.
static TEMPORARY_DIRECTORIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Set on Ctrl-C. It cancels an evaluation or a wait for another run's lock, but never a write that
/// has begun.
pub(crate) static CANCEL: LazyLock<Cancel> = LazyLock::new(Cancel::default);

/// Handles Ctrl-C and termination requests: waits for any write in progress, calls `clean_up`, and
/// exits with `exit_code`.
pub(crate) fn set_handler(exit_code: i32, clean_up: impl Fn() + Send + 'static) {
    // If the handler cannot be set, Ctrl-C still ends the process, and the next run cleans up.
    let _ = ctrlc::set_handler(move || {
        CANCEL.cancel();
        let _writing = WRITE_IN_PROGRESS.lock();
        clean_up();
        for directory in TEMPORARY_DIRECTORIES.lock().iter().flat_map(|list| list.iter()) {
            let _ = std::fs::remove_dir_all(directory);
        }
        let _cleared = crate::terminal::progress::clear();
        std::process::exit(exit_code);
    });
}

/// Makes Ctrl-C remove the temporary `directory`, if it still exists then.
pub(crate) fn remove_on_interrupt(directory: &Path) {
    TEMPORARY_DIRECTORIES.lock().unwrap_or_else(PoisonError::into_inner).push(directory.to_owned());
}

/// Runs `write`, and defers the exit on Ctrl-C until it has finished.
pub(crate) fn defer_during<T>(write: impl FnOnce() -> T) -> T {
    let writing = WRITE_IN_PROGRESS.lock().unwrap_or_else(PoisonError::into_inner);
    let result = write();
    drop(writing);
    park_if_interrupted();
    result
}

/// After Ctrl-C, parks this thread until the handler exits the process. This keeps the cancelled
/// work from being reported as an error.
pub(crate) fn park_if_interrupted() {
    while CANCEL.is_cancelled() {
        std::thread::park();
    }
}
