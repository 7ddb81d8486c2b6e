//! Replacing a file so that no reader sees half of it: the new content is written under another
//! name on the same file system, and then renamed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Writes the future content of a file at `staged`, where nothing may be yet.
pub(crate) fn stage(staged: &Path, bytes: &[u8]) -> io::Result<File> {
    let mut file = File::create_new(staged)?;
    file.write_all(bytes)?;
    Ok(file)
}

/// The same for a file that is the user's own: it keeps its permissions, and is on the disk
/// before it takes the place of `original`.
pub(crate) fn stage_with_care(staged: &Path, bytes: &[u8], original: &Path) -> io::Result<()> {
    let file = stage(staged, bytes)?;
    if let Ok(metadata) = original.metadata() {
        file.set_permissions(metadata.permissions())?;
    }
    file.sync_all()
}

pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Gives the file at `path` this content, unless it has it already. The file keeps its
/// permissions, a link to it stays a link, and a device or a pipe is written to.
///
/// # Errors
///
/// If it cannot be written. It is then as it was.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    match path.metadata() {
        Ok(old) if !old.is_file() => return fs::write(path, bytes),
        Ok(_) if fs::read(path).is_ok_and(|old| old == bytes) => return Ok(()),
        _ => {}
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(folder)?;
    let mut attempt = 0;
    loop {
        let staged = folder.join(format!(".mist-new-{}-{attempt}", std::process::id()));
        match stage_with_care(&staged, bytes, &path).and_then(|()| rename(&staged, &path)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists && attempt < 100 => {
                attempt += 1
            }
            Err(error) => {
                let _ = fs::remove_file(&staged);
                return Err(error);
            }
            Ok(()) => return Ok(()),
        }
    }
}
