//! Starts the Python child process for VeerTL, exchanges messages with it, and stops it.

use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::limits::{Limit, Limits, check_cancelled};
use mist_base::span::Span;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

/// The programs to try, in order, if `MIST_PYTHON` is not set. On Windows, the launcher `py` may be
/// the only one on the `PATH`.
const PYTHON_PROGRAMS: &[&str] =
    if cfg!(windows) { &["python3", "python", "py"] } else { &["python3", "python"] };
const SUPPORT_SCRIPT: &str = include_str!("support.py");
/// The argument of `python -c`, which removes the working directory from the import path and then
/// runs `support.py` from standard input. Every Python version can parse it, so an unsupported
/// version gets far enough to print its version number.
const BOOTSTRAP_SCRIPT: &str = "import sys; sys.path[:] = filter(None, sys.path); \
    sys.version_info < (3, 8) and sys.exit('this is Python ' + sys.version.split()[0]); \
    exec(compile(sys.stdin.buffer.read(int(sys.argv.pop())), '<mist>', 'exec'))";
/// The first line that `support.py` prints. Any output before it comes from the user's startup
/// scripts, and is discarded.
const READY_LINE: &[u8] = b"mist is ready\n";
/// How long Python gets to terminate itself and its child processes before it is killed.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(500);

/// A message from `support.py`, such as a finished output or an error report.
pub(crate) struct PythonMessage {
    pub kind: String,
    pub body: String,
}

pub(crate) struct PythonProcess {
    child: Child,
    /// Sends text to Python's standard input. When that pipe closes, even because mist was killed,
    /// Python terminates itself and the processes that it started.
    stdin: Option<Sender<String>>,
    messages: Receiver<PythonMessage>,
    deadline: Instant,
    limits: Limits,
    /// The start of the main template, which is where errors about the process itself point.
    template_span: Span,
    template_name: String,
}

impl PythonProcess {
    /// Starts the first Python that works, and waits until `support.py` is running in it.
    pub(crate) fn start(template_span: Span, context: &mut RenderContext) -> Result<PythonProcess> {
        let configured = context
            .session
            .env_var("MIST_PYTHON", template_span)?
            .filter(|program| !program.is_empty());
        let mut failures = Vec::new();
        for program in
            configured.as_deref().map_or(PYTHON_PROGRAMS.to_vec(), |program| vec![program])
        {
            match PythonProcess::spawn(program, template_span, context) {
                Ok(mut python) => match python.receive()? {
                    Some(_) => return Ok(python),
                    None => {
                        failures.push(format!("`{program}` is not a working Python 3.8 or later"))
                    }
                },
                Err(error) => failures.push(format!("cannot run `{program}`: {error}")),
            }
        }
        Err(Problem::new(
            format!("VeerTL templates need Python, but {}", failures.join(", and ")),
            template_span,
        )
        .help("install Python 3.8 or later as `python3`, or set MIST_PYTHON to the path of one"))
    }

    fn spawn(
        program: &str,
        template_span: Span,
        context: &RenderContext,
    ) -> io::Result<PythonProcess> {
        // A relative path is made absolute, because operating systems differ on whether it starts
        // at the parent's or the child's working directory.
        let is_path = program.contains(std::path::is_separator);
        let mut command =
            Command::new(if is_path { std::path::absolute(program)? } else { program.into() });
        command
            .args((program == "py").then_some("-3"))
            .args(["-B", "-c", BOOTSTRAP_SCRIPT, &SUPPORT_SCRIPT.len().to_string()])
            .env("PYTHONHASHSEED", "0")
            .env("PYTHONUTF8", "1");
        // PYTHONOPTIMIZE would disable a template's assertions, and PYTHONPYCACHEPREFIX would hide
        // which source file a cached module belongs to.
        command.env_remove("PYTHONOPTIMIZE").env_remove("PYTHONPYCACHEPREFIX");
        if let Some(manifest_dir) = context.session.vfs.disk_path(Path::new("")) {
            command
                .env("PWD", mist_base::input::real_path(&manifest_dir))
                .current_dir(manifest_dir);
        }
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let limits = context.limits();
        let (stdin_sender, stdin_receiver) = channel::<String>();
        let (message_sender, messages) = channel();
        let deadline =
            Instant::now() + Duration::from_secs(limits.get(Limit::PythonSeconds) as u64);
        let template_name = context.session.vfs.source_map.name(template_span.file).to_owned();
        let python = PythonProcess {
            child,
            stdin: Some(stdin_sender),
            messages,
            deadline,
            limits,
            template_span,
            template_name,
        };
        // Each pipe gets a thread, so that a blocked pipe stalls neither the other nor the timeout.
        let (mut stdin, stdout) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        std::thread::Builder::new().spawn(move || {
            stdin_receiver.iter().try_for_each(|text| stdin.write_all(text.as_bytes()))
        })?;
        std::thread::Builder::new()
            .spawn(move || read_messages(&mut BufReader::new(stdout), &message_sender))?;
        python.send(SUPPORT_SCRIPT.to_owned());
        Ok(python)
    }

    /// Writes `text` to Python's standard input. A failure is ignored here, because
    /// [`next_message`](Self::next_message) reports that Python has exited.
    pub(crate) fn send(&self, text: String) {
        let _ = self.stdin.as_ref().map(|stdin| stdin.send(text));
    }

    /// Waits for the next message from Python, and fails if Python exits first.
    pub(crate) fn next_message(&mut self) -> Result<PythonMessage> {
        self.receive()?.ok_or_else(|| {
            let status = self.stop().map_or("killed".to_owned(), |status| status.to_string());
            Problem::new(
                format!("Python ended before `{}` was finished ({status})", self.template_name),
                self.template_span,
            )
        })
    }

    /// Waits for the next message, and returns `None` if Python has exited. Fails if the time limit
    /// is reached or the run is cancelled.
    fn receive(&mut self) -> Result<Option<PythonMessage>> {
        let mut has_exited = false;
        while Instant::now() < self.deadline {
            check_cancelled(self.template_span)?;
            match self.messages.recv_timeout(Duration::from_millis(100)) {
                Ok(message) => return Ok(Some(message)),
                // Python's exit is polled, since a process that it forked may keep the pipe open.
                Err(RecvTimeoutError::Timeout) if !has_exited => {
                    has_exited = !matches!(self.child.try_wait(), Ok(None))
                }
                Err(_) => return Ok(None),
            }
        }
        Err(self.limits.exceeded(
            Limit::PythonSeconds,
            &format!("`{}` has run for too long", self.template_name),
            self.template_span,
        ))
    }

    /// Closes Python's standard input, which tells it to exit, and kills it if it does not.
    fn stop(&mut self) -> Option<std::process::ExitStatus> {
        self.stdin = None;
        let start = Instant::now();
        while start.elapsed() < SHUTDOWN_TIMEOUT && matches!(self.child.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let _ = self.child.kill();
        self.child.wait().ok()
    }
}

impl Drop for PythonProcess {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Forwards Python's messages to `sender` until the pipe closes. After [`READY_LINE`], each message
/// is a header line with its kind and length, followed by a body of that many bytes.
fn read_messages(pipe: &mut dyn BufRead, sender: &Sender<PythonMessage>) -> Option<()> {
    let mut line = Vec::new();
    while !line.ends_with(READY_LINE) {
        line.clear();
        pipe.take(1 << 16).read_until(b'\n', &mut line).ok().filter(|&length| length > 0)?;
    }
    sender.send(PythonMessage { kind: "ready".to_owned(), body: String::new() }).ok()?;
    loop {
        let mut header = String::new();
        let mut body = String::new();
        pipe.read_line(&mut header).ok()?;
        let (kind, length) = header.trim_end().split_once(' ')?;
        let length: usize = length.parse().ok()?;
        pipe.take(length as u64).read_to_string(&mut body).ok().filter(|&read| read == length)?;
        sender.send(PythonMessage { kind: kind.to_owned(), body }).ok()?;
    }
}
