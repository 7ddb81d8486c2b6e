//! Why a command ends without success.

use std::fmt::Display;
use std::path::Path;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) enum Failure {
    /// The reasons are on the screen already.
    Shown,
    Job {
        message: String,
        help: Option<String>,
    },
    Library(mist_build::Error),
}

impl Failure {
    pub(crate) fn new(message: impl Display) -> Failure {
        Failure::Job { message: message.to_string(), help: None }
    }

    pub(crate) fn with_help(message: impl Display, help: impl Display) -> Failure {
        Failure::Job { message: message.to_string(), help: Some(help.to_string()) }
    }

    pub(crate) fn io(verb: &str, path: &Path, error: impl Display) -> Failure {
        Failure::new(format_args!("cannot {verb} `{}`: {error}", path.display()))
    }
}

impl From<mist_build::Error> for Failure {
    fn from(error: mist_build::Error) -> Failure {
        Failure::Library(error)
    }
}
