//! Running a program of the user's within the limits, for its standard output.

use super::process_group::ProcessGroup;
use super::{Session, build_folders};
use crate::diagnostic::{Cancel, DiagnosticKind, Limit, Limits, Problem, Result, Span};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

const LONGEST_PAUSE: Duration = Duration::from_millis(20);
/// So long may the standard error of a program that has failed take to end.
const LAST_WORDS: Duration = Duration::from_millis(500);
const ERROR_BYTES: usize = 8 << 10;
const ERROR_LINES: usize = 30;
/// Marks of the programs that this process runs below, to catch one that leads to itself.
const ANCESTORS: &str = "MIST_RUNNING";

/// `words` is the program and its arguments. An error has no place.
pub(crate) fn run(words: &[String], input: Option<Vec<u8>>, session: &Session) -> Result<Vec<u8>> {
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
    let (Some(stdout), Some(stderr)) = (program.stdout.take(), program.stderr.take()) else {
        return Err(unusable(io::ErrorKind::BrokenPipe.into()));
    };
    let printed = beside(Box::new(move || read_up_to(stdout, most + 1))).map_err(unusable)?;
    let complaints = beside(Box::new(move || read_end(stderr))).map_err(unusable)?;
    let clock = Clock { start: Instant::now(), limits: session.limits, name: &name };
    let bytes = loop {
        match printed.recv_timeout(LONGEST_PAUSE) {
            Ok(outcome) => break outcome.map_err(unusable)?,
            Err(RecvTimeoutError::Timeout) => clock.check()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(unusable(io::ErrorKind::BrokenPipe.into()));
            }
        }
    };
    if bytes.len() > most {
        return Err(session.limits.exceeded(
            Limit::InputBytes,
            &format!("{name} prints too much"),
            Span::NONE,
        ));
    }
    let mut pause = Duration::from_micros(50);
    let status = loop {
        if let Some(status) = group.program.try_wait().map_err(unusable)? {
            break status;
        }
        clock.check()?;
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(pause + pause / 4);
    };
    if status.success() {
        group.release();
        return Ok(bytes);
    }
    drop(group);
    let said = complaints.recv_timeout(LAST_WORDS).ok().and_then(io::Result::ok);
    Err(failed(&name, status, &said.unwrap_or_default()))
}

fn command(words: &[String], name: &str, session: &Session) -> Result<Command> {
    let Some(folder) = session.sources.on_disk(Path::new("")) else {
        return Err(failure(format!("{name} needs a folder to run in")));
    };
    // Systems differ in the folder that a relative program starts from.
    let program = Path::new(&words[0]);
    let is_path = program.components().count() > 1;
    let mut command = Command::new(if is_path { folder.join(program) } else { program.to_owned() });
    command.args(&words[1..]).current_dir(&folder);
    session.environment.apply(&mut command);

    let mut hasher = DefaultHasher::new();
    (words, &folder).hash(&mut hasher);
    let mark = format!("{:016x};", hasher.finish());
    let ancestors = std::env::var(ANCESTORS).unwrap_or_default();
    if ancestors.contains(&mark) {
        return Err(failure(format!("{name} leads to a run of mist that needs it again"))
            .help("the program must not depend on the package that it gives data to"));
    }
    command.env(ANCESTORS, ancestors + &mark);

    if let Some([_, out_dir]) = build_folders() {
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
    fn check(&self) -> Result<()> {
        Cancel::check(Span::NONE)?;
        if self.start.elapsed().as_secs() >= self.limits.get(Limit::ProgramSeconds) as u64 {
            let what = format!("{} takes too long", self.name);
            return Err(self.limits.exceeded(Limit::ProgramSeconds, &what, Span::NONE));
        }
        Ok(())
    }
}

type Transfer = Box<dyn FnOnce() -> io::Result<Vec<u8>> + Send>;

/// Nobody joins the thread, as a process that has left the group could keep its pipe open.
fn beside(transfer: Transfer) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || _ = sender.send(transfer()))?;
    Ok(receiver)
}

fn read_up_to(pipe: impl Read, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    pipe.take(most as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_end(mut pipe: impl Read) -> io::Result<Vec<u8>> {
    let mut end = Vec::new();
    while pipe.by_ref().take(ERROR_BYTES as u64).read_to_end(&mut end)? > 0 {
        end.drain(..end.len().saturating_sub(ERROR_BYTES));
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
