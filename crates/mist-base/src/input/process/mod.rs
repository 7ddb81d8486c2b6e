//! Runs a user's program within the time and size limits, and captures its standard output.

mod batch_file;
mod group;
mod standard_input;

use super::environment::build_script_directories;
use super::paths::{absolute, real_path};
use super::session::Session;
use crate::diagnostic::{DiagnosticKind, Problem, Result};
use crate::limits::{Limit, Limits, check_cancelled};
use crate::span::Span;
use batch_file::find_batch_file;
pub use group::ProcessGroup;
use standard_input::StandardInput;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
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
/// returns its standard output. It is an error if the program reads none of `input`. Errors have no
/// span, so the caller should add one.
pub fn run(command_line: &[String], input: Option<Vec<u8>>, session: &Session) -> Result<Vec<u8>> {
    let name = format!("`{}`", command_line.join(" "));
    let mut command = build_command(command_line, &name, session)?;
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let io_error = |error: io::Error| {
        let problem = input_error(format!("cannot run `{}`: {error}", command_line[0]));
        match error.kind() {
            io::ErrorKind::NotFound => problem.help(
                "no shell is used: write the program and each argument as an item of the list",
            ),
            io::ErrorKind::InvalidInput if cfg!(windows) => {
                problem.help("an argument of a `.cmd` or `.bat` file cannot contain a line break")
            }
            _ => problem,
        }
    };
    let mut input = input.map(StandardInput::new).transpose().map_err(|error| {
        input_error(format!("cannot prepare the standard input of {name}: {error}"))
    })?;
    command
        .stdin(input.as_ref().map_or(Ok(Stdio::null()), StandardInput::handle).map_err(io_error)?);
    let mut group = ProcessGroup::start(&mut command).map_err(io_error)?;
    let limit = session.limits.get(Limit::InputBytes);
    let program = &mut group.program;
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
        if input.as_mut().is_some_and(StandardInput::was_ignored) {
            return Err(input_error(format!("{name} did not read its standard input")).help(
                "the text is not in a file yet; many programs read it from their standard input \
                 when they are given `-`, or no path",
            ));
        }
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
    let mut program = if is_path { directory.join(program) } else { program.to_owned() };
    if cfg!(windows) {
        let search_path = session.environment.get("PATH", Span::NONE).ok().flatten();
        if let Some(file) = find_batch_file(&program, search_path.unwrap_or_default().as_ref()) {
            program = absolute(&file);
        }
    }
    let mut command = Command::new(program);
    command.args(&command_line[1..]).current_dir(&directory);
    session.environment.apply(&mut command);
    command.env("PWD", real_path(&directory));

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
