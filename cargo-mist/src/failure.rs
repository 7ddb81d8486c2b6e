//! The error type of the commands.

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub(crate) type CommandResult<T = ()> = Result<T, Failure>;

/// The reason why a command failed.
pub(crate) enum Failure {
    /// The errors have been printed already, so only the exit code is left to set.
    AlreadyReported,
    /// An error of the subcommand's own, which has no source location.
    Message { message: String, help: Option<String> },
    /// Diagnostics that belong to no manifest. Their paths start at the current directory.
    Library(mist_build::Error),
    /// Diagnostics from evaluating `manifest` or writing its outputs. Their paths start at its
    /// directory.
    Manifest { manifest: PathBuf, error: mist_build::Error },
}

impl Failure {
    pub(crate) fn new(message: impl Display) -> Failure {
        Failure::Message { message: message.to_string(), help: None }
    }

    pub(crate) fn with_help(message: impl Display, help: impl Display) -> Failure {
        Failure::Message { message: message.to_string(), help: Some(help.to_string()) }
    }

    pub(crate) fn in_manifest(manifest: &Path, error: impl Into<mist_build::Error>) -> Failure {
        Failure::Manifest { manifest: manifest.to_owned(), error: error.into() }
    }

    /// Says that the diagnostics of this failure, if it has any, belong to `manifest`.
    pub(crate) fn of_manifest(self, manifest: &Path) -> Failure {
        match self {
            Failure::Library(error) => Failure::in_manifest(manifest, error),
            other => other,
        }
    }

    /// Creates the error "cannot `verb` `path`: `error`".
    pub(crate) fn io(verb: &str, path: &Path, error: impl Display) -> Failure {
        Failure::new(format_args!("cannot {verb} `{}`: {error}", path.display()))
    }
}

impl From<mist_build::Error> for Failure {
    fn from(error: mist_build::Error) -> Failure {
        Failure::Library(error)
    }
}
