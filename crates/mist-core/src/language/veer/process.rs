//! The Python child process, and the messages that it sends.

use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::limits::{Limit, Limits, check_cancelled};
use mist_base::span::Span;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

/// On Windows, the launcher may be the only one on the path.
const PROGRAMS: &[&str] =
    if cfg!(windows) { &["python3", "python", "py"] } else { &["python3", "python"] };
const SUPPORT: &str = include_str!("support.py");
/// Any Python can parse this, so an old one gets as far as saying that it is too old. It keeps
/// the working folder off the import path.
const BOOTSTRAP: &str = "import sys; sys.path[:] = filter(None, sys.path); \
    sys.version_info < (3, 8) and sys.exit('this is Python ' + sys.version.split()[0]); \
    exec(compile(sys.stdin.buffer.read(int(sys.argv.pop())), '<mist>', 'exec'))";
/// What start-up scripts print before this line is not ours.
const GREETING: &[u8] = b"mist is ready\n";
/// How long Python gets to end its own children.
const GRACE: Duration = Duration::from_millis(500);

pub(crate) struct Message {
    pub kind: String,
    pub text: String,
}

pub(crate) struct Python {
    child: Child,
    /// When this closes, also because we are killed, Python ends itself and all that it started.
    input: Option<Sender<String>>,
    messages: Receiver<Message>,
    deadline: Instant,
    limits: Limits,
    /// The template's start and name, for errors that have no better place.
    at: Span,
    name: String,
}

impl Python {
    pub(crate) fn start(at: Span, context: &mut RenderContext) -> Result<Python> {
        let chosen =
            context.session.env_var("MIST_PYTHON", at)?.filter(|program| !program.is_empty());
        let mut reasons = Vec::new();
        for program in chosen.as_deref().map_or(PROGRAMS.to_vec(), |program| vec![program]) {
            match Python::spawn(program, at, context) {
                Ok(mut python) => match python.receive()? {
                    Some(_) => return Ok(python),
                    None => {
                        reasons.push(format!("`{program}` is not a working Python 3.8 or later"))
                    }
                },
                Err(error) => reasons.push(format!("cannot run `{program}`: {error}")),
            }
        }
        Err(Problem::new(
            format!("VeerTL templates need Python, but {}", reasons.join(", and ")),
            at,
        )
        .help("install Python 3.8 or later as `python3`, or set MIST_PYTHON to the path of one"))
    }

    fn spawn(program: &str, at: Span, context: &RenderContext) -> io::Result<Python> {
        // Systems differ on which working folder a relative path starts at.
        let has_folder = program.contains(std::path::is_separator);
        let mut command =
            Command::new(if has_folder { std::path::absolute(program)? } else { program.into() });
        command
            .args((program == "py").then_some("-3"))
            .args(["-B", "-c", BOOTSTRAP, &SUPPORT.len().to_string()])
            .env("PYTHONHASHSEED", "0")
            .env("PYTHONUTF8", "1");
        // One would drop a template's assertions, and the other hide which modules are read.
        command.env_remove("PYTHONOPTIMIZE").env_remove("PYTHONPYCACHEPREFIX");
        if let Some(folder) = context.session.vfs.disk_path(Path::new("")) {
            command.current_dir(folder);
        }
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let limits = context.limits();
        let (input, to_send) = channel::<String>();
        let (received, messages) = channel();
        let deadline =
            Instant::now() + Duration::from_secs(limits.get(Limit::PythonSeconds) as u64);
        let name = context.session.vfs.source_map.name(at.file).to_owned();
        let python = Python { child, input: Some(input), messages, deadline, limits, at, name };
        // A thread for each pipe, so that neither can block us or the other.
        let (mut stdin, stdout) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        std::thread::Builder::new()
            .spawn(move || to_send.iter().try_for_each(|text| stdin.write_all(text.as_bytes())))?;
        std::thread::Builder::new()
            .spawn(move || read_messages(&mut BufReader::new(stdout), &received))?;
        python.send(SUPPORT.to_owned());
        Ok(python)
    }

    /// If Python has gone, [`next`](Self::next) says so.
    pub(crate) fn send(&self, text: String) {
        let _ = self.input.as_ref().map(|input| input.send(text));
    }

    pub(crate) fn next(&mut self) -> Result<Message> {
        self.receive()?.ok_or_else(|| {
            let status = self.stop().map_or("killed".to_owned(), |status| status.to_string());
            Problem::new(
                format!("Python ended before `{}` was finished ({status})", self.name),
                self.at,
            )
        })
    }

    /// `None` when Python has ended.
    fn receive(&mut self) -> Result<Option<Message>> {
        let mut has_ended = false;
        while Instant::now() < self.deadline {
            check_cancelled(self.at)?;
            match self.messages.recv_timeout(Duration::from_millis(100)) {
                Ok(message) => return Ok(Some(message)),
                // A process that it forked may still hold the pipe open.
                Err(RecvTimeoutError::Timeout) if !has_ended => {
                    has_ended = !matches!(self.child.try_wait(), Ok(None))
                }
                Err(_) => return Ok(None),
            }
        }
        Err(self.limits.exceeded(
            Limit::PythonSeconds,
            &format!("`{}` has run for too long", self.name),
            self.at,
        ))
    }

    fn stop(&mut self) -> Option<std::process::ExitStatus> {
        self.input = None;
        let start = Instant::now();
        while start.elapsed() < GRACE && matches!(self.child.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let _ = self.child.kill();
        self.child.wait().ok()
    }
}

impl Drop for Python {
    fn drop(&mut self) {
        self.stop();
    }
}

/// After the greeting, a message is a line with its kind and length, and then that many bytes.
fn read_messages(pipe: &mut dyn BufRead, received: &Sender<Message>) -> Option<()> {
    let mut line = Vec::new();
    while !line.ends_with(GREETING) {
        line.clear();
        pipe.take(1 << 16).read_until(b'\n', &mut line).ok().filter(|&length| length > 0)?;
    }
    received.send(Message { kind: "ready".to_owned(), text: String::new() }).ok()?;
    loop {
        let mut header = String::new();
        let mut text = String::new();
        pipe.read_line(&mut header).ok()?;
        let (kind, length) = header.trim_end().split_once(' ')?;
        let length: usize = length.parse().ok()?;
        pipe.take(length as u64).read_to_string(&mut text).ok().filter(|&read| read == length)?;
        received.send(Message { kind: kind.to_owned(), text }).ok()?;
    }
}
