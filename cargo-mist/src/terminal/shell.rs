//! All output to the terminal, in Cargo's style.

use super::json::{diagnostic_json, message_json};
use super::progress::{self, Ticker};
use super::style::{GOOD, paint};
use crate::failure::{Failure, Outcome};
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
pub(crate) struct ShellOptions {
    /// Print no status lines
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// Name every file, also those that are unchanged
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    /// When to use colours [default: auto]
    #[arg(long, global = true, value_name = "WHEN")]
    color: Option<ColorChoice>,
    /// With json, results and diagnostics go to standard output, an object a line
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    message_format: MessageFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MessageFormat {
    Human,
    /// A line a diagnostic
    Short,
    #[value(aliases = ["json-diagnostic-short", "json-diagnostic-rendered-ansi"])]
    Json,
}

fn color_from_environment() -> ColorChoice {
    std::env::var("CARGO_TERM_COLOR").ok().and_then(|when| when.parse().ok()).unwrap_or_default()
}

/// Help and usage errors are printed before the options are known.
pub(crate) fn color_for_help(words: &[OsString]) -> ColorChoice {
    let words: Vec<&str> =
        words.iter().filter_map(|word| word.to_str()).flat_map(|word| word.split('=')).collect();
    let chosen =
        words.windows(2).find(|pair| pair[0] == "--color").and_then(|pair| pair[1].parse().ok());
    chosen.unwrap_or_else(color_from_environment)
}

#[derive(Clone, Copy)]
pub(crate) struct Shell {
    options: ShellOptions,
}

impl Shell {
    pub(crate) fn new(options: ShellOptions) -> Shell {
        let choice = match options.color.unwrap_or_else(color_from_environment) {
            ColorChoice::Auto => anstream::ColorChoice::Auto,
            ColorChoice::Always => anstream::ColorChoice::Always,
            ColorChoice::Never => anstream::ColorChoice::Never,
        };
        choice.write_global();
        Shell { options }
    }

    pub(crate) fn is_json(&self) -> bool {
        self.options.message_format == MessageFormat::Json
    }

    pub(crate) fn is_short(&self) -> bool {
        self.options.message_format == MessageFormat::Short
    }

    pub(crate) fn is_verbose(&self) -> bool {
        self.options.verbose > 0
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.options.quiet
    }

    pub(crate) fn has_colors(&self) -> bool {
        anstream::AutoStream::choice(&std::io::stderr()) != anstream::ColorChoice::Never
    }

    /// Shows on a terminal what a long run is doing, until the result is dropped.
    pub(crate) fn ticker(&self) -> Option<Ticker> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        (!self.is_quiet() && !is_dumb && std::io::stderr().is_terminal()).then(Ticker::start)
    }

    /// Writes a line to standard error. If that fails, there is nowhere to say so.
    pub(crate) fn say(&self, text: impl Display) {
        let _cleared = progress::clear();
        let _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
    }

    pub(crate) fn status(&self, verb: &str, message: impl Display) {
        if !self.is_quiet() {
            self.say(format_args!("{GOOD}{verb:>12}{GOOD:#} {message}"));
        }
    }

    /// Writes styled text to standard output.
    pub(crate) fn print(&self, text: &str) -> Outcome {
        write_result(&mut anstream::stdout(), text)
    }

    /// Writes to standard output with no regard for colours.
    pub(crate) fn print_exactly(&self, text: &str) -> Outcome {
        write_result(&mut std::io::stdout(), text)
    }

    /// Emits `message` if JSON was asked for.
    pub(crate) fn json(&self, message: impl FnOnce() -> Value) {
        if self.is_json() {
            let _ = self.print_exactly(&format!("{}\n", message()));
        }
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.own_diagnostic("warning", &message.to_string(), None);
    }

    pub(crate) fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            let rendered = diagnostic.to_string();
            if self.is_short() {
                let place = diagnostic.location().map_or(String::new(), |at| format!("{at}: "));
                self.say(format_args!(
                    "{place}{}",
                    paint(rendered.lines().next().unwrap_or_default())
                ));
            } else {
                self.emit(diagnostic_json(diagnostic), &rendered);
            }
        }
    }

    pub(crate) fn failure(&self, failure: &Failure) {
        match failure {
            Failure::Shown => {}
            Failure::Job { message, help } => {
                self.own_diagnostic("error", message, help.as_deref())
            }
            Failure::Library(error) => self.diagnostics(error.diagnostics()),
        }
    }

    /// Shows a failure that does not end the command.
    pub(crate) fn caution(&self, failure: &Failure) {
        match failure {
            Failure::Job { message, help } => {
                self.own_diagnostic("warning", message, help.as_deref())
            }
            other => self.failure(other),
        }
    }

    /// Reports how a command, or one run of `watch`, has ended.
    pub(crate) fn finish(&self, outcome: Outcome) -> ExitCode {
        if let Err(failure) = &outcome {
            self.failure(failure);
        }
        self.json(|| json!({"reason": "finished", "success": outcome.is_ok()}));
        if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn own_diagnostic(&self, level: &str, message: &str, help: Option<&str>) {
        let cure = help.map_or(String::new(), |help| format!("\n  = help: {help}"));
        self.emit(message_json(level, message, help), &format!("{level}: {message}{cure}"));
    }

    fn emit(&self, mut message: Value, rendered: &str) {
        if self.is_json() {
            message["rendered"] = rendered.into();
            self.json(|| message);
        } else {
            self.say(format_args!("{}\n", paint(rendered)));
        }
    }
}

/// A reader that has seen enough and closed the pipe is no error.
fn write_result(stream: &mut dyn Write, text: &str) -> Outcome {
    match stream.write_all(text.as_bytes()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format_args!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// `path` from the current folder, if it lies inside.
pub(crate) fn short(path: &Path) -> &Path {
    let inside = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok());
    inside.map_or(path, |rest| if rest.as_os_str().is_empty() { Path::new(".") } else { rest })
}
