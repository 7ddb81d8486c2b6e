//! Ending a program together with all that it has started.

use std::io;
use std::process::{Child, Command, Stdio};

/// Dropping it ends every process, unless it was [released](Self::release).
pub(super) struct ProcessGroup {
    pub program: Child,
    /// It ends the group when its input closes, which also happens if this process is killed.
    watchdog: Option<Child>,
    is_released: bool,
}

impl ProcessGroup {
    pub(super) fn start(command: &mut Command) -> io::Result<ProcessGroup> {
        let mut watchdog = watch(command);
        match command.spawn() {
            Ok(program) => Ok(ProcessGroup { program, watchdog, is_released: false }),
            Err(error) => {
                if let Some(watchdog) = &mut watchdog {
                    let _ = watchdog.wait();
                }
                Err(error)
            }
        }
    }

    /// The program has ended well, and a server that it left, such as a compiler cache, may stay.
    pub(super) fn release(mut self) {
        self.is_released = true;
        if let Some(input) = self.watchdog.as_mut().and_then(|watchdog| watchdog.stdin.as_mut()) {
            let _ = io::Write::write_all(input, b"\n");
        }
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        // The wait closes its input.
        if let Some(watchdog) = &mut self.watchdog {
            let _ = watchdog.wait();
        }
        if self.is_released {
            return;
        }
        if cfg!(windows) && matches!(self.program.try_wait(), Ok(None)) {
            let mut command = Command::new("taskkill");
            command.args(["/T", "/F", "/PID", &self.program.id().to_string()]);
            let _ = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
        }
        let _ = self.program.kill();
        let _ = self.program.wait();
    }
}

/// Puts `command` into the process group of a new watchdog. The standard library cannot signal
/// a group, and a shell can.
#[cfg(unix)]
fn watch(command: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", "read -r line || kill -s KILL 0"]).env_clear().process_group(0);
    let watchdog =
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    command.process_group(i32::try_from(watchdog.id()).unwrap_or_default());
    Some(watchdog)
}

#[cfg(not(unix))]
fn watch(_: &mut Command) -> Option<Child> {
    None
}
