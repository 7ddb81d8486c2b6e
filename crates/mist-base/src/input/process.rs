//! Running a program of the user's within the limits, for its standard output.

use super::environment::build_directories;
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

const SHORTEST_PAUSE: Duration = Duration::from_micros(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);
/// So long may the standard error of a program that has failed take to end.
const LAST_WORDS: Duration = Duration::from_millis(500);
const ERROR_BYTES: usize = 8 << 10;
const ERROR_LINES: usize = 30;
/// Marks of the programs that this process runs below, to catch one that leads to itself.
const ANCESTORS: &str = "MIST_RUNNING";

/// `words` is the program and its arguments. An error has no place.
pub fn run(words: &[String], input: Option<Vec<u8>>, session: &Session) -> Result<Vec<u8>> {
    let name = format!("`{}`", words.join(" "));
    let mut command = command(words, &name, session)?;
    command.stdin(if input.is_some() { Stdio::piped() } else { Stdio::null() });
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let unusable = |error: io::Error| {
        let problem = failure(format!("cannot run `{}`: {error}", words[0]));
        match error.kind() {
            io::ErrorKind::NotFound => problem.help(
                "no shell is used: write the program and each argument as an item of the list",
            ),
            _ => problem,
        }
    };
    let mut group = ProcessGroup::start(&mut command).map_err(unusable)?;
    let most = session.limits.get(Limit::InputBytes);
    let program = &mut group.program;
    if let (Some(mut pipe), Some(input)) = (program.stdin.take(), input) {
        // A program need not read all of it.
        beside(Box::new(move || pipe.write_all(&input).map(|()| Vec::new()))).map_err(unusable)?;
    }
    let (Some(mut stdout), Some(mut stderr)) = (program.stdout.take(), program.stderr.take())
    else {
        return Err(unusable(io::ErrorKind::BrokenPipe.into()));
    };
    let printed = beside(Box::new(move || read_start(&mut stdout, most + 1))).map_err(unusable)?;
    let complaints = beside(Box::new(move || read_end(&mut stderr))).map_err(unusable)?;
    let clock = Clock { start: Instant::now(), limits: session.limits, name: &name };
    // A process that has left the group could keep a pipe open, so no thread is waited for blindly.
    clock.wait(&mut || printed.is_finished())?;
    let bytes = outcome_of(printed).map_err(unusable)?;
    if bytes.len() > most {
        return Err(session.limits.exceeded(
            Limit::InputBytes,
            &format!("{name} prints too much"),
            Span::NONE,
        ));
    }
    clock.wait(&mut || !matches!(group.program.try_wait(), Ok(None)))?;
    let status = group.program.wait().map_err(unusable)?;
    if status.success() {
        group.release();
        return Ok(bytes);
    }
    drop(group);
    let ended = Instant::now();
    clock.wait(&mut || complaints.is_finished() || ended.elapsed() > LAST_WORDS)?;
    let said = if complaints.is_finished() { outcome_of(complaints) } else { Ok(Vec::new()) };
    Err(failed(&name, status, &said.unwrap_or_default()))
}

fn command(words: &[String], name: &str, session: &Session) -> Result<Command> {
    let Some(folder) = session.vfs.on_disk(Path::new("")) else {
        return Err(failure(format!("{name} needs a folder to run in")));
    };
    // Systems differ in the folder that a relative program starts from.
    let program = Path::new(&words[0]);
    let is_path = program.components().count() > 1;
    let mut command = Command::new(if is_path { folder.join(program) } else { program.to_owned() });
    command.args(&words[1..]).current_dir(&folder);
    session.environment.apply(&mut command);

    let mut hasher = DefaultHasher::new();
    format!("{words:?} {folder:?}").hash(&mut hasher);
    let mark = format!("{:016x};", hasher.finish());
    let ancestors = std::env::var(ANCESTORS).unwrap_or_default();
    if ancestors.contains(&mark) {
        return Err(failure(format!("{name} leads to a run of mist that needs it again"))
            .help("the program must not depend on the package that it gives data to"));
    }
    command.env(ANCESTORS, ancestors + &mark);

    if let Some([_, out_dir]) = build_directories() {
        // The build holds the lock on its own folder, and its flags are for another target.
        let target = out_dir.join(".mist-target");
        command.env("CARGO_TARGET_DIR", &target).env("CARGO_BUILD_BUILD_DIR", &target);
        for name in ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "CARGO_BUILD_TARGET"] {
            command.env_remove(name);
        }
    }
    Ok(command)
}

struct Clock<'a> {
    start: Instant,
    limits: Limits,
    name: &'a str,
}

impl Clock<'_> {
    fn wait(&self, is_over: &mut dyn FnMut() -> bool) -> Result<()> {
        let mut pause = SHORTEST_PAUSE;
        while !is_over() {
            self.check()?;
            let start = Instant::now();
            thread::park_timeout(pause);
            // A thread that wakes this one is about to end.
            pause = if start.elapsed() < pause {
                SHORTEST_PAUSE
            } else {
                LONGEST_PAUSE.min(pause + pause / 4)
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

type Transfer = Box<dyn FnOnce() -> io::Result<Vec<u8>> + Send>;

/// Moves bytes on a thread of its own, which wakes this one when it is done.
pub fn beside(transfer: Transfer) -> io::Result<JoinHandle<io::Result<Vec<u8>>>> {
    let waiter = thread::current();
    thread::Builder::new().spawn(move || {
        let outcome = transfer();
        waiter.unpark();
        outcome
    })
}

fn outcome_of(finished: JoinHandle<io::Result<Vec<u8>>>) -> io::Result<Vec<u8>> {
    finished.join().unwrap_or(Err(io::ErrorKind::BrokenPipe.into()))
}

/// Adds to `bytes`, and returns how many that were.
fn read_up_to(pipe: &mut dyn Read, most: usize, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let mut piece = [0; ERROR_BYTES];
    let start = bytes.len();
    while bytes.len() - start < most {
        match pipe.read(&mut piece) {
            Ok(0) => break,
            Ok(length) => bytes.extend_from_slice(&piece[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(bytes.len() - start)
}

fn read_start(pipe: &mut dyn Read, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    read_up_to(pipe, most, &mut bytes)?;
    Ok(bytes)
}

fn read_end(pipe: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut end = Vec::new();
    while read_up_to(pipe, ERROR_BYTES, &mut end)? > 0 {
        end = end[end.len().saturating_sub(ERROR_BYTES)..].to_vec();
    }
    Ok(end)
}

fn failure(message: String) -> Problem {
    Problem::new(message, Span::NONE).or_kind(DiagnosticKind::Input)
}

fn failed(name: &str, status: ExitStatus, said: &[u8]) -> Problem {
    let said = String::from_utf8_lossy(said);
    let lines: Vec<&str> = said.trim_end().lines().collect();
    let mut message = format!("{name} failed ({status})");
    for line in &lines[lines.len().saturating_sub(ERROR_LINES)..] {
        message += "\n";
        message += line;
    }
    failure(message)
}

/// Dropping it ends every process, unless it was [released](Self::release).
struct ProcessGroup {
    program: Child,
    /// It ends the group when its input closes, which also happens if this process is killed.
    watchdog: Option<Child>,
    is_released: bool,
}

impl ProcessGroup {
    fn start(command: &mut Command) -> io::Result<ProcessGroup> {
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
    fn release(mut self) {
        self.is_released = true;
        if let Some(input) = self.watchdog.as_mut().and_then(|watchdog| watchdog.stdin.as_mut()) {
            let _ = input.write_all(b"\n");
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
