//! Messages and text comparison that all parts of the writer share.

use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{absolute, display_name, real_path};
use std::path::Path;

pub(crate) fn failure(verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(
        DiagnosticKind::Output,
        format!("cannot {verb} `{}`: {error}", path.display()),
        None,
    )
}

/// From the current folder, if it lies inside.
pub(crate) fn shown(path: &Path) -> String {
    let here = real_path(&absolute(Path::new("")));
    display_name(path.strip_prefix(here).unwrap_or(path)).trim_start_matches("//?/").to_owned()
}

/// git may have converted one kind of line end to the other.
pub(crate) fn with_lf(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    // The strict check is several times as quick as the lossy one.
    let text =
        std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
    if text.contains('\r') { text.replace("\r\n", "\n").into() } else { text }
}
