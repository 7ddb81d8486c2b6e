//! A lock that keeps two runs from writing to the same directory at once.

use mist_base::limits::Cancel;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How long to wait before trying again to take a lock that another run holds.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// An exclusive lock on a directory. The operating system releases it however the process ends, and
/// it leaves no file behind.
pub(crate) struct DirectoryLock {
    /// The directories that were created in order to take the lock, innermost first. They are
    /// removed on drop, so that a failed run leaves none behind.
    created: Vec<PathBuf>,
    handle: Option<File>,
}

impl DirectoryLock {
    /// Creates `directory` if needed, and waits for its lock, or until `cancel` is set.
    pub(crate) fn acquire(directory: &Path, cancel: &Cancel) -> io::Result<DirectoryLock> {
        let missing = directory.ancestors().take_while(|path| path.symlink_metadata().is_err());
        let mut lock =
            DirectoryLock { created: missing.map(Path::to_owned).collect(), handle: None };
        std::fs::create_dir_all(directory)?;
        lock.handle = wait_for_lock(directory, cancel)?;
        Ok(lock)
    }

    /// Whether the directory is really locked. Some file systems, and Rust before 1.89, have no
    /// locks.
    pub(crate) fn is_held(&self) -> bool {
        self.handle.is_some()
    }

    /// Keeps the directories that were created for the lock, once the run has succeeded.
    pub(crate) fn keep_directory(&mut self) {
        self.created.clear();
    }
}

impl Drop for DirectoryLock {
    fn drop(&mut self) {
        self.handle = None;
        // `remove_dir` fails for a directory that is not empty, which is meant to stay.
        for directory in &self.created {
            let _ = std::fs::remove_dir(directory);
        }
    }
}

fn fail_if_cancelled(cancel: &Cancel) -> io::Result<()> {
    if cancel.is_cancelled() {
        Err(io::Error::other("the wait for another run was cancelled"))
    } else {
        Ok(())
    }
}

/// Provides a `try_lock` that always fails, for Rust before 1.89. On later toolchains, the inherent
/// `File::try_lock` takes precedence.
#[cfg(not(windows))]
#[allow(dead_code, reason = "only older toolchains use it")]
trait TryLockFallback {
    fn try_lock(&self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(not(windows))]
impl TryLockFallback for File {}

/// Locks `directory`, or returns `None` if locks are not supported. It polls, because a blocking
/// wait for the lock could not be cancelled.
#[cfg(not(windows))]
#[allow(unstable_name_collisions, clippy::incompatible_msrv, reason = "see `TryLockFallback`")]
fn wait_for_lock(directory: &Path, cancel: &Cancel) -> io::Result<Option<File>> {
    let handle = File::open(directory)?;
    loop {
        match handle.try_lock().map_err(|error| io::Error::from(error).kind()) {
            Ok(()) => return Ok(Some(handle)),
            Err(io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {
                fail_if_cancelled(cancel)?
            }
            // Some network file systems have no locks; like Cargo, go on without one.
            Err(_) => return Ok(None),
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// Locks `directory` through a lock file. Windows cannot lock a directory, but it can open a file
/// exclusively and delete it on close.
#[cfg(windows)]
fn wait_for_lock(directory: &Path, cancel: &Cancel) -> io::Result<Option<File>> {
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
        match options.open(directory.join(".mist-lock")) {
            Ok(handle) => return Ok(Some(handle)),
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => {}
            Err(error) if error.kind() != io::ErrorKind::PermissionDenied => return Err(error),
            // Go on without a lock: a read-only directory can still be compared, and a write will
            // fail.
            Err(_) if denials.next().is_none() => return Ok(None),
            Err(_) => {}
        }
        fail_if_cancelled(cancel)?;
        std::thread::sleep(POLL_INTERVAL);
    }
}
