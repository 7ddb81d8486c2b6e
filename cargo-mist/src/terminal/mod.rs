//! What the subcommand prints: status lines, diagnostics, progress, JSON messages and annotations.

pub(crate) mod diff;
mod github;
pub(crate) mod json;
mod paths;
pub(crate) mod progress;
mod shell;
pub(crate) mod style;
mod timings;

pub(crate) use github::AnnotatedPosition;
pub(crate) use paths::{input_path_from_cwd, relative_to_cwd};
pub(crate) use shell::{Level, Shell, ShellFlags, color_for_help};
