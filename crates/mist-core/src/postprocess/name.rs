//! Which paths an output may have.

/// The start of the names of our own files in an output folder.
pub(crate) const RESERVED: &str = ".mist-";

/// `path` without `.` parts and doubled slashes, or why it cannot be an output's.
pub(crate) fn clean(path: &str) -> Result<String, &'static str> {
    let parts: Vec<&str> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let has_drive = matches!(path.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    Err(match parts.first() {
        _ if path.trim().is_empty() => "is empty",
        _ if path.starts_with(['/', '\\']) || has_drive => "is absolute",
        _ if path.split(['/', '\\']).any(|part| part == "..") => {
            "has `..`, which could leave the output folder"
        }
        _ if path.contains('\\') => "has a backslash; write `/` on every system",
        _ if path.contains(char::is_control) => "has a control character",
        _ if matches!(path.rsplit('/').next(), Some("" | ".")) => "names a folder",
        _ if cfg!(windows) && !parts.iter().all(|part| suits_windows(part)) => {
            "is not legal on Windows"
        }
        Some(first) if first.to_lowercase().starts_with(RESERVED) => {
            "starts with `.mist-`, as mist's own files do"
        }
        _ => return Ok(parts.join("/")),
    })
}

fn suits_windows(part: &str) -> bool {
    let stem = part.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port =
        port.is_some_and(|number| number.chars().count() == 1 && "123456789¹²³".contains(number));
    let is_device =
        is_port || matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$");
    !is_device && !part.contains(['<', '>', ':', '"', '|', '?', '*']) && !part.ends_with([' ', '.'])
}

/// The folders that lead to `name`, outermost first.
pub(crate) fn parents(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.match_indices('/').map(|(end, _)| &name[..end])
}

/// The directories that lead to `name`, outermost first, and then `name` itself.
pub(crate) fn with_parents(name: &str) -> impl Iterator<Item = &str> {
    parents(name).chain([name])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_refuses_devices_and_reserved_characters() {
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
            assert!(!suits_windows(name), "{name}");
        }
        for name in ["console.rs", "com.h", "com10", ".hidden", "a b"] {
            assert!(suits_windows(name), "{name}");
        }
    }
}
