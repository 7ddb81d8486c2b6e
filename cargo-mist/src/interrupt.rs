//! Ending on Ctrl-C without leaving a temporary file behind.

use std::sync::{Mutex, PoisonError};

static WRITING: Mutex<()> = Mutex::new(());

/// On Ctrl-C or a request to terminate: waits for a write under way, cleans up and exits.
pub(crate) fn handle(status: i32, clean_up: impl Fn() + Send + 'static) {
    // Without a handler the default action still ends the process, and the next run tidies up.
    let _ = ctrlc::set_handler(move || {
        let _writing = WRITING.lock();
        clean_up();
        let _cleared = crate::progress::clear();
        std::process::exit(status);
    });
}

/// Runs `write` to its end even if Ctrl-C is pressed meanwhile.
pub(crate) fn shielded<T>(write: impl FnOnce() -> T) -> T {
    let _writing = WRITING.lock().unwrap_or_else(PoisonError::into_inner);
    write()
}
