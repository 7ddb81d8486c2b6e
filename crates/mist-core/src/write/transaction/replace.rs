//! Replaces a file atomically, so that no reader sees half of it: the new content is written under
//! another name on the same file system, and then renamed.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

/// The longest pause between two attempts to rename a busy file. The pauses double, so they add up
/// to about twice this.
const MAX_RETRY_PAUSE: Duration = Duration::from_millis(1500);

/// Creates the file `staged`, which must not exist yet, with the content `bytes`.
pub(crate) fn stage(staged: &Path, bytes: &[u8]) -> io::Result<File> {
    let mut file = File::create_new(staged)?;
    file.write_all(bytes)?;
    Ok(file)
}

/// Like [`stage_with_permissions`], and flushes the file to the disk. This is for content that
/// cannot be generated again, which must survive a power cut.
pub(crate) fn stage_durably(staged: &Path, bytes: &[u8], original: &Path) -> io::Result<()> {
    stage_with_permissions(staged, bytes, original)?.sync_all()
}

/// Like [`stage`], but gives the file the owner and permissions of `original` before it has any
/// content.
pub(crate) fn stage_with_permissions(
    staged: &Path,
    bytes: &[u8],
    original: &Path,
) -> io::Result<File> {
    let mut file = File::create_new(staged)?;
    if let Ok(metadata) = original.metadata() {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root may change a file's owner. Other users usually own the original anyway.
            let _ = fchown(&file, Some(metadata.uid()), Some(metadata.gid()));
        }
        file.set_permissions(metadata.permissions())?;
    }
    file.write_all(bytes)?;
    Ok(file)
}

/// Renames a file. On Windows it retries for a while, as a virus scanner or an editor may hold the
/// file open for a moment.
pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const ERROR_ACCESS_DENIED: i32 = 5;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let mut pause = Duration::from_millis(5);
    loop {
        let result = fs::rename(from, to);
        let code = result.as_ref().err().and_then(io::Error::raw_os_error);
        let is_busy =
            cfg!(windows) && matches!(code, Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION));
        if !is_busy || pause > MAX_RETRY_PAUSE {
            return result;
        }
        std::thread::sleep(pause);
        pause *= 2;
    }
}

/// Replaces the content of the file at `path` atomically, unless it already equals `bytes`. The
/// file keeps its permissions, a symlink to it stays a symlink, and a device or a pipe is written
/// to directly.
///
/// # Errors
///
/// If the file cannot be written. It is then unchanged.
#[cfg(feature = "tool")]
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    match path.metadata() {
        Ok(old) if !old.is_file() => return fs::write(path, bytes),
        Ok(_) if fs::read(path).is_ok_and(|old| old == bytes) => return Ok(()),
        _ => {}
    }
    let path = mist_base::input::real_path(&std::path::absolute(path)?);
    let directory = path.parent().ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(directory)?;
    let mut attempt = 0;
    loop {
        let staged = directory.join(format!(".mist-new-{}-{attempt}", std::process::id()));
        // A new file needs no flush, because a power cut cannot destroy any earlier content.
        let written = if path.exists() {
            stage_durably(&staged, bytes, &path)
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
