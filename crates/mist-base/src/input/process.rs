//! Runs a user's program within the time and size limits, and captures its standard output.

use super::environment::build_script_directories;
use super::session::Session;
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::limits::{Limit, Limits, check_cancelled};
use crate::span::Span;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// The bounds of the interval at which a running program is polled.
const MIN_POLL_INTERVAL: Duration = Duration::from_micros(50);
const MAX_POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long to wait for a failed program's standard error to close.
const STDERR_TIMEOUT: Duration = Duration::from_millis(500);
/// How many bytes from the end of a program's standard error are kept for the error message.
const MAX_STDERR_BYTES: usize = 8 << 10;
/// How many lines from the end of a program's standard error the error message shows.
const MAX_STDERR_LINES: usize = 30;
/// The environment variable that lists hashes of the commands that this process is running under.
/// It detects a command that runs mist, which runs the same command again.
const RUNNING_COMMANDS_VARIABLE: &str = "MIST_RUNNING";

/// Runs `command_line`, a program and its arguments, with `input` as its standard input, and
/// returns its standard output. Errors have no span, so the caller should add one.
pub fn run(command_line: &[String], input: Option<Vec<u8>>, session: &Session) -> Result<Vec<u8>> {
    let name = format!("`{}`", command_line.join(" "));
    let mut command = build_command(command_line, &name, session)?;
    command.stdin(if input.is_some() { Stdio::piped() } else { Stdio::null() });
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let io_error = |error: io::Error| {
        let problem = input_error(format!("cannot run `{}`: {error}", command_line[0]));
        match error.kind() {
            io::ErrorKind::NotFound => problem.help(
                "no shell is used: write the program and each argument as an item of the list",
            ),
            _ => problem,
        }
    };
    let mut group = ProcessGroup::start(&mut command).map_err(io_error)?;
    let limit = session.limits.get(Limit::InputBytes);
    let program = &mut group.program;
    if let (Some(mut pipe), Some(input)) = (program.stdin.take(), input) {
        // The writer's result is ignored, because a program need not read all its input.
        spawn_io_thread(Box::new(move || pipe.write_all(&input).map(|()| Vec::new())))
            .map_err(io_error)?;
    }
    let (Some(mut stdout), Some(mut stderr)) = (program.stdout.take(), program.stderr.take())
    else {
        return Err(io_error(io::ErrorKind::BrokenPipe.into()));
    };
    let stdout_reader =
        spawn_io_thread(Box::new(move || read_head(&mut stdout, limit + 1))).map_err(io_error)?;
    let stderr_reader =
        spawn_io_thread(Box::new(move || read_tail(&mut stderr))).map_err(io_error)?;
    let deadline = Deadline { start: Instant::now(), limits: session.limits, name: &name };
    // Threads are polled with a timeout, and only joined once finished, because a process that has
    // left the process group could keep a pipe open for ever.
    deadline.wait(&mut || stdout_reader.is_finished())?;
    let bytes = join_io_thread(stdout_reader).map_err(io_error)?;
    if bytes.len() > limit {
        return Err(session.limits.exceeded(
            Limit::InputBytes,
            &format!("the output of {name} is too large"),
            Span::NONE,
        ));
    }
    deadline.wait(&mut || !matches!(group.program.try_wait(), Ok(None)))?;
    let status = group.program.wait().map_err(io_error)?;
    if status.success() {
        group.release();
        return Ok(bytes);
    }
    drop(group);
    let ended = Instant::now();
    deadline.wait(&mut || stderr_reader.is_finished() || ended.elapsed() > STDERR_TIMEOUT)?;
    let stderr =
        if stderr_reader.is_finished() { join_io_thread(stderr_reader) } else { Ok(Vec::new()) };
    Err(exit_status_error(&name, status, &stderr.unwrap_or_default()))
}

/// Prepares the command to run in the manifest's directory, with the configured environment. It
/// fails if the command is already running further up the process tree.
fn build_command(command_line: &[String], name: &str, session: &Session) -> Result<Command> {
    let Some(directory) = session.vfs.disk_path(Path::new("")) else {
        return Err(input_error(format!("{name} needs a directory to run in")));
    };
    // A relative program path is joined to the directory, because operating systems disagree on
    // whether it is resolved before or after changing the working directory.
    let program = Path::new(&command_line[0]);
    let is_path = program.components().count() > 1;
    let mut command =
        Command::new(if is_path { directory.join(program) } else { program.to_owned() });
    command.args(&command_line[1..]).current_dir(&directory);
    session.environment.apply(&mut command);

    let mut hasher = DefaultHasher::new();
    format!("{command_line:?} {directory:?}").hash(&mut hasher);
    let command_hash = format!("{:016x};", hasher.finish());
    let ancestors = std::env::var(RUNNING_COMMANDS_VARIABLE).unwrap_or_default();
    if ancestors.contains(&command_hash) {
        return Err(input_error(format!(
            "{name} runs mist, which would run the same command again"
        ))
        .help("the program must not depend on the package that uses its output"));
    }
    command.env(RUNNING_COMMANDS_VARIABLE, ancestors + &command_hash);

    if let Some([_, out_dir]) = build_script_directories() {
        // In case the program is Cargo, give it its own target directory, because the outer build
        // holds the lock on the usual one. The outer build's flags may be for another target.
        let target = out_dir.join(".mist-target");
        command.env("CARGO_TARGET_DIR", &target).env("CARGO_BUILD_BUILD_DIR", &target);
        for name in ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "CARGO_BUILD_TARGET"] {
            command.env_remove(name);
        }
    }
    Ok(command)
}

/// Enforces the `program-seconds` limit and cancellation while waiting for a program.
struct Deadline<'a> {
    start: Instant,
    limits: Limits,
    name: &'a str,
}

impl Deadline<'_> {
    /// Polls `is_done` at growing intervals until it is true. Fails on timeout or cancellation.
    fn wait(&self, is_done: &mut dyn FnMut() -> bool) -> Result<()> {
        let mut interval = MIN_POLL_INTERVAL;
        while !is_done() {
            self.check()?;
            let start = Instant::now();
            thread::park_timeout(interval);
            // An early wake-up means that an I/O thread is about to finish, so poll again soon.
            interval = if start.elapsed() < interval {
                MIN_POLL_INTERVAL
            } else {
                MAX_POLL_INTERVAL.min(interval + interval / 4)
            };
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        check_cancelled(Span::NONE)?;
        if self.start.elapsed().as_secs() >= self.limits.get(Limit::ProgramSeconds) as u64 {
            let what = format!("{} takes too long", self.name);
            return Err(self.limits.exceeded(Limit::ProgramSeconds, &what, Span::NONE));
        }
        Ok(())
    }
}

/// Reads from or writes to a child's pipe, and returns the bytes that it has read.
type IoTask = Box<dyn FnOnce() -> io::Result<Vec<u8>> + Send>;

/// Runs `task` on a new thread, which unparks the calling thread when it is done.
pub fn spawn_io_thread(task: IoTask) -> io::Result<JoinHandle<io::Result<Vec<u8>>>> {
    let waiter = thread::current();
    thread::Builder::new().spawn(move || {
        let result = task();
        waiter.unpark();
        result
    })
}

fn join_io_thread(finished: JoinHandle<io::Result<Vec<u8>>>) -> io::Result<Vec<u8>> {
    finished.join().unwrap_or(Err(io::ErrorKind::BrokenPipe.into()))
}

/// Appends to `bytes` until the pipe closes or at least `limit` bytes have been read, and returns
/// the number of bytes read.
fn read_up_to(pipe: &mut dyn Read, limit: usize, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let mut chunk = [0; MAX_STDERR_BYTES];
    let start = bytes.len();
    while bytes.len() - start < limit {
        match pipe.read(&mut chunk) {
            Ok(0) => break,
            Ok(length) => bytes.extend_from_slice(&chunk[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(bytes.len() - start)
}

/// Reads from `pipe` until it closes or at least `limit` bytes have been read.
fn read_head(pipe: &mut dyn Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    read_up_to(pipe, limit, &mut bytes)?;
    Ok(bytes)
}

/// Reads `pipe` until it closes, and returns only the last `MAX_STDERR_BYTES` bytes.
fn read_tail(pipe: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut tail = Vec::new();
    while read_up_to(pipe, MAX_STDERR_BYTES, &mut tail)? > 0 {
        tail = tail[tail.len().saturating_sub(MAX_STDERR_BYTES)..].to_vec();
    }
    Ok(tail)
}

fn input_error(message: String) -> Problem {
    Problem::new(message, Span::NONE).or_kind(DiagnosticKind::Input)
}

/// Builds the error for a program that exited unsuccessfully, with the end of its standard error.
fn exit_status_error(name: &str, status: ExitStatus, stderr: &[u8]) -> Problem {
    let stderr = String::from_utf8_lossy(stderr);
    let lines: Vec<&str> = stderr.trim_end().lines().collect();
    let mut message = format!("{name} failed ({status})");
    for line in &lines[lines.len().saturating_sub(MAX_STDERR_LINES)..] {
        message += "\n";
        message += line;
    }
    input_error(message)
}

/// A running program and its descendants. Dropping the group kills them all, unless it was
/// [released](Self::release).
struct ProcessGroup {
    program: Child,
    /// On Unix, a shell that kills the process group when its standard input closes. That also
    /// happens if mist itself is killed.
    watchdog: Option<Child>,
    is_released: bool,
}

impl ProcessGroup {
    fn start(command: &mut Command) -> io::Result<ProcessGroup> {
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
    fn release(mut self) {
        self.is_released = true;
        if let Some(input) = self.watchdog.as_mut().and_then(|watchdog| watchdog.stdin.as_mut()) {
            let _ = input.write_all(b"\n");
        }
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        // `wait` closes the watchdog's standard input, which makes it kill the group unless it was
        // released.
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

/// Starts a watchdog shell in a new process group, and makes `command` join that group. A shell is
/// used because the standard library cannot signal a process group.
#[cfg(unix)]
fn spawn_watchdog(command: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", "read -r line || kill -s KILL 0"]).env_clear().process_group(0);
    let watchdog =
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    command.process_group(i32::try_from(watchdog.id()).unwrap_or_default());
    Some(watchdog)
}

#[cfg(not(unix))]
fn spawn_watchdog(_: &mut Command) -> Option<Child> {
    None
}
