//! How long and how often a server is waited for.

use super::error::Fault;
use crate::terminal::Shell;
use std::time::Duration;

/// A number from Cargo's own variable for that setting.
fn cargo_setting(name: &str, default: u32) -> u32 {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}

pub(super) fn stall_seconds() -> u32 {
    cargo_setting("CARGO_HTTP_TIMEOUT", 30).max(1)
}

pub(super) enum Setback {
    Passing(String),
    Lasting(Fault),
}

/// Runs `attempt` until it succeeds, fails for good, or has been tried as often as Cargo would.
pub(super) fn with_retries<T>(
    shell: &Shell,
    mut attempt: impl FnMut() -> Result<T, Setback>,
) -> Result<T, Fault> {
    let mut left = cargo_setting("CARGO_NET_RETRY", 3);
    let mut pause = Duration::from_millis(500);
    loop {
        match attempt() {
            Ok(result) => return Ok(result),
            Err(Setback::Lasting(fault)) => return Err(fault),
            Err(Setback::Passing(message)) if left == 0 => return Err(Fault::new(message)),
            Err(Setback::Passing(message)) => {
                shell.status("Retrying", message.lines().next().unwrap_or_default())
            }
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_secs(10));
        left -= 1;
    }
}
