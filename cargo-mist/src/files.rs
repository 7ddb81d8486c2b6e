//! Writing a single file that no manifest accounts for.

use crate::failure::{Failure, Outcome};
use std::io::{self, Write};
use std::path::Path;

/// Replaces the file by rename, unless it has this content already.
pub fn replace(path: &Path, text: &str) -> Outcome {
    crate::interrupt::shielded(|| try_replace(path, text))
        .map_err(|error| Failure::io("write", path, error))
}

fn try_replace(path: &Path, text: &str) -> io::Result<()> {
    let old = path.metadata().ok();
    match &old {
        // A device or a pipe is written to, never replaced.
        Some(old) if !old.is_file() => return std::fs::write(path, text),
        Some(_) if std::fs::read(path).is_ok_and(|old| old == text.as_bytes()) => return Ok(()),
        _ => {}
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    std::fs::create_dir_all(folder)?;
    // Made by `File`, it has a new file's ordinary permissions.
    let mut file = tempfile::Builder::new()
        .prefix(".mist-new-")
        .make_in(folder, |path| std::fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.persist(&path)?;
    Ok(())
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
