//! Spelling paths.

use std::path::{Component, Path, PathBuf};

/// `path` with its links resolved as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    let mut parts = path.components();
    match parts.next_back() {
        Some(Component::Normal(name)) => real_path(parts.as_path()).join(name),
        Some(Component::ParentDir) => {
            let mut parent = real_path(parts.as_path());
            parent.pop();
            parent
        }
        _ => path.to_owned(),
    }
}

/// Whether two paths lead to one file that exists.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    // Only Windows is sure to correct the letter case of a path that it resolves.
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// `path` made absolute, without `.` parts.
pub fn absolute(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components().collect()
}

/// `path` with `.` and `..` worked out by their spelling, as if there were no links.
pub fn simplify(path: &Path) -> PathBuf {
    let mut simple = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if simple.file_name().is_some() => _ = simple.pop(),
            _ => simple.push(component),
        }
    }
    simple
}

/// `path` as seen from `base`, with `/` on every system. Both are absolute.
pub fn relative_name(path: &Path, base: &Path) -> String {
    for (ups, ancestor) in base.ancestors().enumerate() {
        if let Ok(rest) = path.strip_prefix(ancestor) {
            return "../".repeat(ups) + &display_name(rest);
        }
    }
    display_name(path)
}

/// `path` with `/` on every system, as messages show it.
pub fn display_name(path: &Path) -> String {
    let name = path.strip_prefix(".").unwrap_or(path).to_string_lossy();
    if cfg!(windows) { name.replace('\\', "/") } else { name.into_owned() }
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
