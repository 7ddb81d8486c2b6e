//! The error of fetching one directory.

/// Why one folder cannot be fetched.
pub(super) struct Fault {
    pub message: String,
    pub help: Option<String>,
}

impl Fault {
    pub(super) fn new(message: String) -> Fault {
        Fault { message, help: None }
    }

    pub(super) fn with_help(message: String, help: &str) -> Fault {
        Fault { message, help: Some(help.to_owned()) }
    }
}

pub(super) fn exceeded(what: &str, limit: &str) -> Fault {
    Fault::with_help(
        format!("{what} for the `{limit}` limit"),
        &format!("if this is intended, raise `{limit}` under [limits] in mist.toml"),
    )
}
