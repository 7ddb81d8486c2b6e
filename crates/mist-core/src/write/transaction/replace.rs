//! Replacing a file so that no reader sees half of it: the new content is written under another
//! name on the same file system, and then renamed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

/// The pauses double, so they come to about twice this.
const LONGEST_PAUSE: Duration = Duration::from_millis(1500);

/// Writes the future content of a file at `staged`, where nothing may be yet.
pub(crate) fn stage(staged: &Path, bytes: &[u8]) -> io::Result<File> {
    let mut file = File::create_new(staged)?;
    file.write_all(bytes)?;
    Ok(file)
}

/// The same for a file that is the user's own, which is on the disk before it replaces anything.
pub(crate) fn stage_with_care(staged: &Path, bytes: &[u8], original: &Path) -> io::Result<()> {
    stage_like(staged, bytes, original)?.sync_all()
}

/// The file has the permissions of `original` before it has any content.
pub(crate) fn stage_like(staged: &Path, bytes: &[u8], original: &Path) -> io::Result<File> {
    let mut file = File::create_new(staged)?;
    if let Ok(metadata) = original.metadata() {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may give a file away, and for others it is theirs already as a rule.
            let _ = fchown(&file, Some(metadata.uid()), Some(metadata.gid()));
        }
        file.set_permissions(metadata.permissions())?;
    }
    file.write_all(bytes)?;
    Ok(file)
}

/// On Windows, a virus scanner or an editor may hold a file open for a moment.
pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const ERROR_ACCESS_DENIED: i32 = 5;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let mut pause = Duration::from_millis(5);
    loop {
        let outcome = fs::rename(from, to);
        let code = outcome.as_ref().err().and_then(io::Error::raw_os_error);
        let is_busy =
            cfg!(windows) && matches!(code, Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION));
        if !is_busy || pause > LONGEST_PAUSE {
            return outcome;
        }
        std::thread::sleep(pause);
        pause *= 2;
    }
}

/// Gives the file at `path` this content, unless it has it already. The file keeps its
/// permissions, a link to it stays a link, and a device or a pipe is written to.
///
/// # Errors
///
/// If it cannot be written. It is then as it was.
#[cfg(feature = "tool")]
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
        // Where there is no file yet, a power cut can lose nothing.
        let written = if path.exists() {
            stage_with_care(&staged, bytes, &path)
        } else {
            stage(&staged, bytes).map(drop)
        };
        match written.and_then(|()| rename(&staged, &path)) {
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
