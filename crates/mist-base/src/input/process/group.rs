//! Ends a program together with all the processes that it has started.

use std::io;
use std::process::{Child, Command, Stdio};

/// The watchdog's script. It ignores the signals that a terminal sends to a whole process group,
/// such as the one that stops the group when a member reads from the terminal.
#[cfg(unix)]
const WATCHDOG_SCRIPT: &str = "trap '' HUP INT TERM TSTP TTIN TTOU; read -r line; kill -s KILL 0";

/// A running program and its descendants. Dropping the group kills them all, unless it was
/// [released](Self::release).
pub struct ProcessGroup {
    pub program: Child,
    /// On Unix, a shell that kills the process group when its standard input closes, which
    /// happens if mist itself is killed. It leads the group.
    watchdog: Option<Child>,
    is_released: bool,
}

impl ProcessGroup {
    /// Spawns `command` in a process group of its own.
    pub fn start(command: &mut Command) -> io::Result<ProcessGroup> {
        let mut watchdog = spawn_watchdog(command);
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

    /// Lets the program's descendants keep running. This is for a program that has succeeded, and
    /// may have started a server on purpose, such as a compiler cache.
    pub fn release(mut self) {
        self.is_released = true;
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        if let Some(watchdog) = &mut self.watchdog {
            if self.is_released {
                let _ = watchdog.kill();
            } else {
                // The group is killed from outside, because the watchdog may be stopped with it.
                let mut shell = Command::new("/bin/sh");
                shell.args(["-c", &format!("kill -s KILL -- -{}", watchdog.id())]).env_clear();
                let _ = shell.stdin(Stdio::null()).stderr(Stdio::null()).status();
            }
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

/// Starts a watchdog shell in a new process group, and makes `command` join that group. A shell is
/// used because the standard library cannot signal a process group.
#[cfg(unix)]
fn spawn_watchdog(command: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", WATCHDOG_SCRIPT]).env_clear().process_group(0);
    let watchdog =
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    command.process_group(i32::try_from(watchdog.id()).unwrap_or_default());
    Some(watchdog)
}

#[cfg(not(unix))]
fn spawn_watchdog(_: &mut Command) -> Option<Child> {
    None
}
