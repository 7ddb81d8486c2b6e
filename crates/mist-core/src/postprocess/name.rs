//! Validates the name of an output, which is its path relative to the output directory.

/// The prefix of mist's own files in an output directory, which no output may use.
pub(crate) const RESERVED_PREFIX: &str = ".mist-";

/// Returns `path` without `.` components and doubled slashes. If an output may not have that path,
/// the error is the reason, worded to follow "the output path".
pub(crate) fn validate(path: &str) -> Result<String, &'static str> {
    let components: Vec<&str> =
        path.split('/').filter(|component| !matches!(*component, "" | ".")).collect();
    let has_drive = matches!(path.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    Err(match components.first() {
        _ if path.trim().is_empty() => "is empty",
        _ if path.starts_with(['/', '\\']) || has_drive => "is absolute",
        _ if path.split(['/', '\\']).any(|component| component == "..") => {
            "has `..`, which could leave the output directory"
        }
        _ if path.contains('\\') => "has a backslash; write `/` on every system",
        _ if path.contains(char::is_control) => "has a control character",
        _ if matches!(path.rsplit('/').next(), Some("" | ".")) => "names a directory",
        _ if cfg!(windows)
            && !components.iter().all(|component| is_valid_on_windows(component)) =>
        {
            "is not legal on Windows"
        }
        Some(first) if first.to_lowercase().starts_with(RESERVED_PREFIX) => {
            "starts with `.mist-`, as mist's own files do"
        }
        _ => return Ok(components.join("/")),
    })
}

/// Returns `name` in a form that is equal for all names that macOS takes for one file: in lower
/// case, and in one Unicode normalisation. A build script only gets the lower case, because the
/// normalisation tables would slow down every cold build.
pub fn fold_name(name: &str) -> String {
    #[cfg(feature = "tool")]
    if !name.is_ascii() {
        use unicode_normalization::UnicodeNormalization;
        return name.to_lowercase().nfd().collect();
    }
    name.to_lowercase()
}

/// Whether Windows allows a file name: it is no device name, and has no reserved character.
pub fn is_valid_on_windows(component: &str) -> bool {
    let stem = component.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port =
        port.is_some_and(|number| number.chars().count() == 1 && "123456789¹²³".contains(number));
    let is_device =
        is_port || matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$");
    !is_device
        && !component.contains(['<', '>', ':', '"', '|', '?', '*'])
        && !component.ends_with([' ', '.'])
}

/// The parent directories of `name`, outermost first: `a` and `a/b` for `a/b/c`.
pub(crate) fn parents(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.match_indices('/').map(|(end, _)| &name[..end])
}

/// The parent directories of `name`, outermost first, and then `name` itself.
pub(crate) fn with_parents(name: &str) -> impl Iterator<Item = &str> {
    parents(name).chain([name])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_rejects_device_names_and_reserved_characters() {
        for name in [
            "con",
            "CONIN$",
            "conout$.rs",
            "LPT²",
            "AUX.rs",
            "com1.h",
            "a:b",
            "a?",
            "dot.",
            "space ",
        ] {
            assert!(!is_valid_on_windows(name), "{name}");
        }
        for name in ["console.rs", "com.h", "com10", ".hidden", "a b"] {
            assert!(is_valid_on_windows(name), "{name}");
        }
    }
}
