//! What the subcommand prints: status lines, diagnostics, progress and JSON messages.

pub(crate) mod json;
pub(crate) mod progress;
mod shell;
pub(crate) mod style;

pub(crate) use shell::{Shell, ShellFlags, color_for_help, relative_to_cwd};
