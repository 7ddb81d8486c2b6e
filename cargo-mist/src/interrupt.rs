//! Ending on Ctrl-C without leaving a temporary file behind.

use mist_base::limits::Cancel;
use std::sync::{LazyLock, Mutex, PoisonError};

static WRITING: Mutex<()> = Mutex::new(());

/// Ends an evaluation, or a wait for another run's lock, but no write that has begun.
pub(crate) static CANCEL: LazyLock<Cancel> = LazyLock::new(Cancel::default);

/// On Ctrl-C or a request to terminate: waits for a write under way, cleans up and exits.
pub(crate) fn handle(status: i32, clean_up: impl Fn() + Send + 'static) {
    // Without a handler the default action still ends the process, and the next run tidies up.
    let _ = ctrlc::set_handler(move || {
        CANCEL.cancel();
        let _writing = WRITING.lock();
        clean_up();
        let _cleared = crate::terminal::progress::clear();
        std::process::exit(status);
    });
}

/// Runs `write` to its end even if Ctrl-C is pressed meanwhile.
pub(crate) fn shielded<T>(write: impl FnOnce() -> T) -> T {
    let writing = WRITING.lock().unwrap_or_else(PoisonError::into_inner);
    let outcome = write();
    drop(writing);
    give_way();
    outcome
}

/// After Ctrl-C this leaves the exit to the handler, so that what it cancelled shows no error.
pub(crate) fn give_way() {
    while CANCEL.is_cancelled() {
        std::thread::park();
    }
}
