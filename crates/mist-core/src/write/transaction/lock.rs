//! Keeping two runs from writing to one folder at once.

use mist_base::limits::Cancel;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

const PAUSE: Duration = Duration::from_millis(10);

/// The system releases it when the process ends in any way, and it leaves no file behind.
pub(crate) struct DirectoryLock {
    /// The folders that were made for it, innermost first. A failed run takes them back.
    created: Vec<PathBuf>,
    handle: Option<File>,
}

impl DirectoryLock {
    pub(crate) fn acquire(folder: &Path, cancel: &Cancel) -> io::Result<DirectoryLock> {
        let missing = folder.ancestors().take_while(|path| path.symlink_metadata().is_err());
        let mut lock =
            DirectoryLock { created: missing.map(Path::to_owned).collect(), handle: None };
        std::fs::create_dir_all(folder)?;
        lock.handle = wait_for(folder, cancel)?;
        Ok(lock)
    }

    /// Some file systems, and Rust before 1.89, have no locks.
    pub(crate) fn is_held(&self) -> bool {
        self.handle.is_some()
    }

    pub(crate) fn keep_folder(&mut self) {
        self.created.clear();
    }
}

impl Drop for DirectoryLock {
    fn drop(&mut self) {
        self.handle = None;
        // This fails, rightly, for a folder that is not empty.
        for folder in &self.created {
            let _ = std::fs::remove_dir(folder);
        }
    }
}

fn check(cancel: &Cancel) -> io::Result<()> {
    if cancel.is_cancelled() {
        Err(io::Error::other("the wait for another run was cancelled"))
    } else {
        Ok(())
    }
}

/// `File::try_lock` takes the place of this from Rust 1.89 on.
#[cfg(not(windows))]
#[allow(dead_code, reason = "only older toolchains use it")]
trait WithoutLocks {
    fn try_lock(&self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(not(windows))]
impl WithoutLocks for File {}

/// It asks again and again, as a wait for the lock itself could not be cancelled.
#[cfg(not(windows))]
#[allow(unstable_name_collisions, clippy::incompatible_msrv, reason = "see `WithoutLocks`")]
fn wait_for(folder: &Path, cancel: &Cancel) -> io::Result<Option<File>> {
    let handle = File::open(folder)?;
    loop {
        match handle.try_lock().map_err(|error| io::Error::from(error).kind()) {
            Ok(()) => return Ok(Some(handle)),
            Err(io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => check(cancel)?,
            // Some network file systems have no locks; like Cargo, go on without one.
            Err(_) => return Ok(None),
        }
        std::thread::sleep(PAUSE);
    }
}

/// Windows cannot lock a folder, but it can open a file for one process and delete it on close.
#[cfg(windows)]
fn wait_for(folder: &Path, cancel: &Cancel) -> io::Result<Option<File>> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let mut options = File::options();
    options
        .write(true)
        .create(true)
        .truncate(false)
        .share_mode(0)
        .custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    // Access is denied for a moment while the last holder's file is being deleted.
    let mut denials = 0..50;
    loop {
        match options.open(folder.join(".mist-lock")) {
            Ok(handle) => return Ok(Some(handle)),
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => {}
            Err(error) if error.kind() != io::ErrorKind::PermissionDenied => return Err(error),
            // A folder that stays closed to us can still be compared, and writing will fail.
            Err(_) if denials.next().is_none() => return Ok(None),
            Err(_) => {}
        }
        check(cancel)?;
        std::thread::sleep(PAUSE);
    }
}
