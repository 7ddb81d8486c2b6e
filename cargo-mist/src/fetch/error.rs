//! The error of fetching one directory.

/// The reason why one directory cannot be fetched. The caller adds its location in the manifest.
pub(super) struct FetchError {
    pub message: String,
    pub help: Option<String>,
}

impl FetchError {
    pub(super) fn new(message: String) -> FetchError {
        FetchError { message, help: None }
    }

    pub(super) fn with_help(message: String, help: &str) -> FetchError {
        FetchError { message, help: Some(help.to_owned()) }
    }
}

/// Creates the error for a download that exceeds `limit`, a key of the `[limits]` table.
pub(super) fn limit_exceeded(problem: &str, limit: &str) -> FetchError {
    FetchError::with_help(
        format!("{problem} for the `{limit}` limit"),
        &format!("if this is intended, raise `{limit}` under [limits] in mist.toml"),
    )
}

/// Describes a library's `error` together with its causes, which often hold the real reason.
pub(super) fn with_causes(error: &dyn std::error::Error) -> String {
    match error.source() {
        Some(cause) => format!("{error}: {}", with_causes(cause)),
        None => error.to_string(),
    }
}
