//! The retry policy and the timeout of downloads.

use super::error::FetchError;
use crate::terminal::Shell;
use std::time::Duration;

/// Reads an integer setting from Cargo's environment variable `name`.
fn cargo_setting(name: &str, default: u32) -> u32 {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}

/// How many seconds a server may send nothing before the download fails.
pub(super) fn timeout_seconds() -> u32 {
    cargo_setting("CARGO_HTTP_TIMEOUT", 30).max(1)
}

/// The error of one attempt at a download. Only a transient error is retried.
pub(super) enum AttemptError {
    Transient(String),
    Permanent(FetchError),
}

/// Runs `attempt` until it succeeds, fails permanently, or has been tried as often as Cargo would.
pub(super) fn with_retries<T>(
    shell: &Shell,
    mut attempt: impl FnMut() -> Result<T, AttemptError>,
) -> Result<T, FetchError> {
    let mut retries_left = cargo_setting("CARGO_NET_RETRY", 3);
    let mut delay = Duration::from_millis(500);
    loop {
        match attempt() {
            Ok(result) => return Ok(result),
            Err(AttemptError::Permanent(error)) => return Err(error),
            Err(AttemptError::Transient(message)) if retries_left == 0 => {
                return Err(FetchError::new(message));
            }
            Err(AttemptError::Transient(message)) => {
                shell.status("Retrying", message.lines().next().unwrap_or_default())
            }
        }
        std::thread::sleep(delay);
        delay = (delay * 2).min(Duration::from_secs(10));
        retries_left -= 1;
    }
}
