//! Helpers for messages and for comparing texts, which all parts of the writer share.

use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{absolute, display_path, real_path};
use std::path::Path;

/// Makes the diagnostic "cannot `verb` `path`" for a failed file operation.
pub(crate) fn io_error(verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(
        DiagnosticKind::Output,
        format!("cannot {verb} `{}`: {error}", path.display()),
        None,
    )
}

/// Formats `path` for a message: relative to the current directory, if it is inside that.
pub(crate) fn path_for_message(path: &Path) -> String {
    let current_dir = real_path(&absolute(Path::new("")));
    display_path(path.strip_prefix(current_dir).unwrap_or(path))
        .trim_start_matches("//?/")
        .to_owned()
}

/// Decodes `bytes` lossily and converts CRLF to LF. Texts are compared in this form, because git
/// may have converted their line endings.
pub(crate) fn with_lf(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    // `from_utf8` is several times as fast as `from_utf8_lossy`, so it is tried first.
    let text =
        std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
    if text.contains('\r') { text.replace("\r\n", "\n").into() } else { text }
}
