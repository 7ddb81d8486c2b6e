//! Resolves, compares and displays paths.

use std::path::{Component, Path, PathBuf, Prefix};

/// Canonicalises `path`, resolving symlinks. Unlike `Path::canonicalize`, it also works if the last
/// components do not exist yet, and on Windows it spells the path as users do.
pub fn real_path(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return without_verbatim_prefix(real);
    }
    let mut components = path.components();
    match components.next_back() {
        Some(Component::Normal(name)) => real_path(components.as_path()).join(name),
        Some(Component::ParentDir) => {
            let mut parent = real_path(components.as_path());
            parent.pop();
            parent
        }
        _ => path.to_owned(),
    }
}

/// Removes the `\\?\` that Windows puts before a canonical path, which messages should not show and
/// many programs reject. The standard library adds it again where a path is too long without it.
fn without_verbatim_prefix(path: PathBuf) -> PathBuf {
    let (Some(Component::Prefix(prefix)), Some(text)) = (path.components().next(), path.to_str())
    else {
        return path;
    };
    match prefix.kind() {
        Prefix::VerbatimDisk(_) => text.replacen(r"\\?\", "", 1).into(),
        Prefix::VerbatimUNC(..) => text.replacen(r"\\?\UNC\", r"\\", 1).into(),
        _ => path,
    }
}

/// Whether two paths refer to the same existing file.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    // Unix compares inodes, because only Windows is sure to normalise the letter case of a path
    // that it canonicalises.
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

/// Makes `path` absolute and removes its `.` components, without resolving symlinks.
pub fn absolute(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components().collect()
}

/// Removes `.` and resolves `..` in `path` without looking at the disk, so ignoring symlinks.
pub fn normalise_lexically(path: &Path) -> PathBuf {
    let mut normalised = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normalised.file_name().is_some() => _ = normalised.pop(),
            _ => normalised.push(component),
        }
    }
    normalised
}

/// Returns `path` relative to `base`, with `/` as the separator on every system. Both paths must be
/// absolute.
pub fn relative_display_path(path: &Path, base: &Path) -> String {
    for (levels_up, ancestor) in base.ancestors().enumerate() {
        if let Ok(rest) = path.strip_prefix(ancestor) {
            return "../".repeat(levels_up) + &display_path(rest);
        }
    }
    display_path(path)
}

/// Formats `path` for a message, with `/` as the separator on every system and no leading `./`.
pub fn display_path(path: &Path) -> String {
    let name = path.strip_prefix(".").unwrap_or(path).to_string_lossy();
    if cfg!(windows) { name.replace('\\', "/") } else { name.into_owned() }
}

/// Returns the file name of `path` without its last extension.
pub fn file_stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
