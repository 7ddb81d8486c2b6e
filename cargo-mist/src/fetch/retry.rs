//! The retry policy of downloads.

use super::error::FetchError;
use crate::terminal::Shell;
use std::time::Duration;

/// The longest pause between two attempts, which is the same as Cargo's.
const MAX_DELAY: Duration = Duration::from_secs(10);

/// The error of one attempt at a download. Only a transient error is retried.
pub(super) enum AttemptError {
    Transient {
        message: String,
        /// The pause that the server has asked for.
        retry_after: Option<Duration>,
    },
    Permanent(FetchError),
}

impl From<FetchError> for AttemptError {
    fn from(error: FetchError) -> AttemptError {
        AttemptError::Permanent(error)
    }
}

/// Runs `attempt` until it succeeds, fails permanently, or has been retried `retries_left` times.
pub(super) fn with_retries<T>(
    mut retries_left: u32,
    shell: &Shell,
    mut attempt: impl FnMut() -> Result<T, AttemptError>,
) -> Result<T, FetchError> {
    let mut delay = Duration::from_millis(500);
    loop {
        match attempt() {
            Ok(result) => return Ok(result),
            Err(AttemptError::Permanent(error)) => return Err(error),
            Err(AttemptError::Transient { message, .. }) if retries_left == 0 => {
                return Err(FetchError::new(message));
            }
            Err(AttemptError::Transient { message, retry_after }) => {
                shell.status("Retrying", message.lines().next().unwrap_or_default());
                std::thread::sleep(retry_after.unwrap_or(delay).min(MAX_DELAY));
            }
        }
        delay = (delay * 2).min(MAX_DELAY);
        retries_left -= 1;
    }
}
