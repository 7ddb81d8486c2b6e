//! Runs the `--exec` command in the background, while watching goes on.

use crate::terminal::Shell;
use std::process::Stdio;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Runs one shell command at a time. Starting it again kills the previous run.
#[derive(Clone, Default)]
pub(crate) struct ExecRunner {
    /// The ID of the process at the root of the running command's process tree.
    running: Arc<Mutex<Option<u32>>>,
}

impl ExecRunner {
    pub(crate) fn start(&self, command_line: &str, shell: Shell) {
        let mut running = self.stop();
        shell.status("Running", format_args!("`{command_line}`"));
        let mut child = match platform::command(command_line).stdin(Stdio::null()).spawn() {
            Ok(child) => child,
            Err(error) => return shell.warn(format_args!("cannot run `{command_line}`: {error}")),
        };
        let pid = child.id();
        let runner = self.clone();
        let command_line = command_line.to_owned();
        *running = Some(pid);
        std::thread::spawn(move || {
            let status = child.wait();
            let mut running = runner.lock();
            if *running == Some(pid) {
                // Forget the process ID once the whole tree has exited, because the system may
                // reuse it for an unrelated process.
                *running = platform::is_tree_alive(pid).then_some(pid);
                if let Some(status) = status.ok().filter(|status| !status.success()) {
                    shell.warn(format_args!("`{command_line}` failed ({status})"));
                }
            }
        });
    }

    /// Kills the command and all its descendants. No new command can start while the returned guard
    /// is held.
    pub(crate) fn stop(&self) -> MutexGuard<'_, Option<u32>> {
        let mut running = self.lock();
        if let Some(pid) = running.take() {
            platform::kill_tree(pid);
        }
        running
    }

    fn lock(&self) -> MutexGuard<'_, Option<u32>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(unix)]
mod platform {
    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::time::{Duration, Instant};

    /// How long the command has to exit after SIGTERM, before it gets SIGKILL.
    const GRACE_PERIOD: Duration = Duration::from_millis(300);

    pub(crate) fn command(command_line: &str) -> Command {
        let mut command = Command::new("sh");
        command.arg("-c").arg(command_line).process_group(0);
        command
    }

    fn group(pid: u32) -> Option<Pid> {
        Pid::from_raw(pid.try_into().ok()?)
    }

    pub(crate) fn is_tree_alive(pid: u32) -> bool {
        group(pid).is_some_and(|group| test_kill_process_group(group).is_ok())
    }

    pub(crate) fn kill_tree(pid: u32) {
        let Some(group) = group(pid) else { return };
        let start = Instant::now();
        let _ = kill_process_group(group, Signal::TERM);
        while is_tree_alive(pid) {
            if start.elapsed() > GRACE_PERIOD {
                let _ = kill_process_group(group, Signal::KILL);
                return;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

#[cfg(windows)]
mod platform {
    use std::os::windows::process::CommandExt;
    use std::process::Command;

    pub(crate) fn command(command_line: &str) -> Command {
        let mut command = Command::new("cmd");
        // With `/S`, cmd strips exactly the outer quotes and runs the rest as it was typed.
        command.raw_arg(format!("/S /C \"{command_line}\""));
        command
    }

    pub(crate) fn is_tree_alive(_: u32) -> bool {
        false
    }

    pub(crate) fn kill_tree(pid: u32) {
        let _ = Command::new("taskkill").args(["/T", "/F", "/PID", &pid.to_string()]).output();
    }
}
