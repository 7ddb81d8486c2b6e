//! The `--exec` command. It runs beside the watcher, and a new run of it ends the last.

use crate::terminal::Shell;
use std::process::Stdio;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Default)]
pub(crate) struct Exec {
    /// The process that leads the running command's tree.
    running: Arc<Mutex<Option<u32>>>,
}

impl Exec {
    pub(crate) fn start(&self, line: &str, shell: Shell) {
        let mut running = self.stop();
        shell.status("Running", format_args!("`{line}`"));
        let mut child = match system::command(line).stdin(Stdio::null()).spawn() {
            Ok(child) => child,
            Err(error) => return shell.warn(format_args!("cannot run `{line}`: {error}")),
        };
        let id = child.id();
        let exec = self.clone();
        let line = line.to_owned();
        *running = Some(id);
        std::thread::spawn(move || {
            let status = child.wait();
            let mut running = exec.lock();
            if *running == Some(id) {
                // Once the whole tree is gone, its number may pass to a stranger.
                *running = system::has_survivors(id).then_some(id);
                if let Some(status) = status.ok().filter(|status| !status.success()) {
                    shell.warn(format_args!("`{line}` failed ({status})"));
                }
            }
        });
    }

    /// Ends the command and all that it started. None can start while the result is held.
    pub(crate) fn stop(&self) -> MutexGuard<'_, Option<u32>> {
        let mut running = self.lock();
        if let Some(id) = running.take() {
            system::end_tree(id);
        }
        running
    }

    fn lock(&self) -> MutexGuard<'_, Option<u32>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(unix)]
mod system {
    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::time::{Duration, Instant};

    /// How long the command has to tidy up before it is killed.
    const GRACE: Duration = Duration::from_millis(300);

    pub(crate) fn command(line: &str) -> Command {
        let mut command = Command::new("sh");
        command.arg("-c").arg(line).process_group(0);
        command
    }

    fn group(id: u32) -> Option<Pid> {
        Pid::from_raw(id.try_into().ok()?)
    }

    pub(crate) fn has_survivors(id: u32) -> bool {
        group(id).is_some_and(|group| test_kill_process_group(group).is_ok())
    }

    pub(crate) fn end_tree(id: u32) {
        let Some(group) = group(id) else { return };
        let start = Instant::now();
        let _ = kill_process_group(group, Signal::TERM);
        while has_survivors(id) {
            if start.elapsed() > GRACE {
                let _ = kill_process_group(group, Signal::KILL);
                return;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

#[cfg(windows)]
mod system {
    use std::os::windows::process::CommandExt;
    use std::process::Command;

    pub(crate) fn command(line: &str) -> Command {
        let mut command = Command::new("cmd");
        // With /S, cmd strips exactly the outer quotes and takes the rest as typed.
        command.raw_arg(format!("/S /C \"{line}\""));
        command
    }

    pub(crate) fn has_survivors(_: u32) -> bool {
        false
    }

    pub(crate) fn end_tree(id: u32) {
        let _ = Command::new("taskkill").args(["/T", "/F", "/PID", &id.to_string()]).output();
    }
}
