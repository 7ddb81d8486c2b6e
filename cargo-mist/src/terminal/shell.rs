//! Prints status lines, diagnostics and results in Cargo's style.

use super::json::{diagnostic_json, message_json};
use super::progress::{self, ProgressLine};
use super::style::{SUCCESS, colorize};
use crate::failure::{CommandResult, Failure};
use clap::{ArgAction, Args, ColorChoice, ValueEnum};
use mist_build::Diagnostic;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub(crate) struct ShellFlags {
    /// Print no status lines
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// List every file, even those that are unchanged
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    /// When to use colours [default: auto]
    #[arg(long, global = true, value_name = "WHEN")]
    color: Option<ColorChoice>,
    /// With json, results and diagnostics go to standard output, one object per line
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    message_format: MessageFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MessageFormat {
    Human,
    /// One line per diagnostic
    Short,
    #[value(aliases = ["json-diagnostic-short", "json-diagnostic-rendered-ansi"])]
    Json,
}

fn color_from_environment() -> ColorChoice {
    std::env::var("CARGO_TERM_COLOR").ok().and_then(|when| when.parse().ok()).unwrap_or_default()
}

/// Finds the colour choice in the raw `args`, because clap prints help and usage errors before the
/// flags have been parsed.
pub(crate) fn color_for_help(args: &[OsString]) -> ColorChoice {
    let args: Vec<&str> =
        args.iter().filter_map(|arg| arg.to_str()).flat_map(|arg| arg.split('=')).collect();
    let chosen =
        args.windows(2).find(|pair| pair[0] == "--color").and_then(|pair| pair[1].parse().ok());
    chosen.unwrap_or_else(color_from_environment)
}

/// Prints to the terminal as `--quiet`, `--verbose`, `--color` and `--message-format` ask.
#[derive(Clone, Copy)]
pub(crate) struct Shell {
    flags: ShellFlags,
}

impl Shell {
    pub(crate) fn new(flags: ShellFlags) -> Shell {
        let choice = match flags.color.unwrap_or_else(color_from_environment) {
            ColorChoice::Auto => anstream::ColorChoice::Auto,
            ColorChoice::Always => anstream::ColorChoice::Always,
            ColorChoice::Never => anstream::ColorChoice::Never,
        };
        choice.write_global();
        Shell { flags }
    }

    pub(crate) fn is_json(&self) -> bool {
        self.flags.message_format == MessageFormat::Json
    }

    pub(crate) fn is_short(&self) -> bool {
        self.flags.message_format == MessageFormat::Short
    }

    pub(crate) fn is_verbose(&self) -> bool {
        self.flags.verbose > 0
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.flags.quiet
    }

    pub(crate) fn has_colors(&self) -> bool {
        anstream::AutoStream::choice(&std::io::stderr()) != anstream::ColorChoice::Never
    }

    /// Shows the progress line until the result is dropped, if standard error is a terminal.
    pub(crate) fn progress_line(&self) -> Option<ProgressLine> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        (!self.is_quiet() && !is_dumb && std::io::stderr().is_terminal()).then(ProgressLine::start)
    }

    /// Writes a line to standard error. A failure is ignored, since there is nowhere to report it.
    pub(crate) fn eprintln(&self, text: impl Display) {
        let _cleared = progress::clear();
        let _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
    }

    /// Prints a status line such as "Finished …", with `verb` aligned and coloured as by Cargo.
    pub(crate) fn status(&self, verb: &str, message: impl Display) {
        if !self.is_quiet() {
            self.eprintln(format_args!("{SUCCESS}{verb:>12}{SUCCESS:#} {message}"));
        }
    }

    /// Writes styled text to standard output, without the styles if colours are off.
    pub(crate) fn print(&self, text: &str) -> CommandResult {
        write_stdout(&mut anstream::stdout(), text)
    }

    /// Writes `text` to standard output byte for byte, whether or not colours are on.
    pub(crate) fn print_raw(&self, text: &str) -> CommandResult {
        write_stdout(&mut std::io::stdout(), text)
    }

    /// Prints `message` on a line of its own if the message format is JSON.
    pub(crate) fn json(&self, message: impl FnOnce() -> Value) {
        if self.is_json() {
            let _ = self.print_raw(&format!("{}\n", message()));
        }
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.print_message("warning", &message.to_string(), None);
    }

    pub(crate) fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            let rendered = diagnostic.to_string();
            if self.is_short() {
                let location = diagnostic.location().map_or(String::new(), |at| format!("{at}: "));
                // The sheet goes last, since tools match `file:line:column: error`.
                let sheet = diagnostic.location().and_then(|at| at.sheet());
                let sheet = sheet
                    .map_or(String::new(), |name| format!(" (sheet `{}`)", name.escape_debug()));
                self.eprintln(format_args!(
                    "{location}{}{sheet}",
                    colorize(rendered.lines().next().unwrap_or_default())
                ));
            } else {
                self.emit(diagnostic_json(diagnostic), &rendered);
            }
        }
    }

    /// Prints `failure` as an error.
    pub(crate) fn failure(&self, failure: &Failure) {
        match failure {
            Failure::AlreadyReported => {}
            Failure::Message { message, help } => {
                self.print_message("error", message, help.as_deref())
            }
            Failure::Library(error) => self.diagnostics(error.diagnostics()),
        }
    }

    /// Prints a failure that does not end the command. A message of the subcommand's own becomes a
    /// warning.
    pub(crate) fn warn_of(&self, failure: &Failure) {
        match failure {
            Failure::Message { message, help } => {
                self.print_message("warning", message, help.as_deref())
            }
            other => self.failure(other),
        }
    }

    /// Reports how a command, or one run of `watch`, has ended, and returns its exit code.
    pub(crate) fn finish(&self, result: CommandResult) -> ExitCode {
        if let Err(failure) = &result {
            self.failure(failure);
        }
        self.json(|| json!({"reason": "finished", "success": result.is_ok()}));
        if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn print_message(&self, level: &str, message: &str, help: Option<&str>) {
        let help_line = help.map_or(String::new(), |help| format!("\n  = help: {help}"));
        self.emit(message_json(level, message, help), &format!("{level}: {message}{help_line}"));
    }

    /// Prints a diagnostic either as the JSON `message` or as the `rendered` text.
    fn emit(&self, mut message: Value, rendered: &str) {
        if self.is_json() {
            message["rendered"] = rendered.into();
            self.json(|| message);
        } else {
            self.eprintln(format_args!("{}\n", colorize(rendered)));
        }
    }
}

/// Writes and flushes `text`. A closed pipe is no error, since its reader may have seen enough.
fn write_stdout(stream: &mut dyn Write, text: &str) -> CommandResult {
    match stream.write_all(text.as_bytes()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format_args!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Returns `path` relative to the current directory if it lies inside, or else as it is.
pub(crate) fn relative_to_cwd(path: &Path) -> &Path {
    let inside = std::env::current_dir().ok().and_then(|cwd| path.strip_prefix(cwd).ok());
    inside.map_or(path, |rest| if rest.as_os_str().is_empty() { Path::new(".") } else { rest })
}
