//! All output to the terminal, in Cargo's style.

use crate::failure::{Failure, Outcome};
use crate::progress;
use anstyle::{AnsiColor, Style};
use clap::{ArgAction, Args, ColorChoice, ValueEnum};
use mist_build::{Call, Diagnostic, Location, Note};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTE: Style = AnsiColor::Cyan.on_default().bold();
const CAUTION: Style = AnsiColor::Yellow.on_default().bold();
const GUTTER: Style = AnsiColor::BrightBlue.on_default().bold();

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub struct ShellOptions {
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
    Json,
}

fn color_from_environment() -> ColorChoice {
    std::env::var("CARGO_TERM_COLOR").ok().and_then(|when| when.parse().ok()).unwrap_or_default()
}

/// Help and usage errors are printed before the options are known.
pub fn color_for_help(words: &[OsString]) -> ColorChoice {
    let words: Vec<&str> =
        words.iter().filter_map(|word| word.to_str()).flat_map(|word| word.split('=')).collect();
    let chosen =
        words.windows(2).find(|pair| pair[0] == "--color").and_then(|pair| pair[1].parse().ok());
    chosen.unwrap_or_else(color_from_environment)
}

#[derive(Clone, Copy)]
pub struct Shell {
    options: ShellOptions,
}

impl Shell {
    pub fn new(options: ShellOptions) -> Shell {
        let choice = match options.color.unwrap_or_else(color_from_environment) {
            ColorChoice::Auto => anstream::ColorChoice::Auto,
            ColorChoice::Always => anstream::ColorChoice::Always,
            ColorChoice::Never => anstream::ColorChoice::Never,
        };
        choice.write_global();
        Shell { options }
    }

    pub fn is_json(&self) -> bool {
        self.options.message_format == MessageFormat::Json
    }

    pub fn is_verbose(&self) -> bool {
        self.options.verbose > 0
    }

    pub fn is_quiet(&self) -> bool {
        self.options.quiet
    }

    pub fn has_colors(&self) -> bool {
        anstream::AutoStream::choice(&std::io::stderr()) != anstream::ColorChoice::Never
    }

    pub fn shows_progress(&self) -> bool {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        !self.is_quiet() && !is_dumb && std::io::stderr().is_terminal()
    }

    /// Writes a line to standard error. If that fails, there is nowhere to say so.
    pub fn say(&self, text: impl Display) {
        let _cleared = progress::clear();
        let _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
    }

    pub fn status(&self, verb: &str, message: impl Display) {
        if !self.is_quiet() {
            self.say(format_args!("{GOOD}{verb:>12}{GOOD:#} {message}"));
        }
    }

    /// Writes styled text to standard output.
    pub fn print(&self, text: &str) -> Outcome {
        write_result(&mut anstream::stdout(), text)
    }

    /// Writes to standard output with no regard for colours.
    pub fn print_exactly(&self, text: &str) -> Outcome {
        write_result(&mut std::io::stdout(), text)
    }

    /// Emits `message` if JSON was asked for.
    pub fn json(&self, message: impl FnOnce() -> Value) {
        if self.is_json() {
            let _ = self.print_exactly(&format!("{}\n", message()));
        }
    }

    pub fn warn(&self, message: impl Display) {
        self.own_diagnostic("warning", &message.to_string(), None);
    }

    pub fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            let level = if diagnostic.is_error() { "error" } else { "warning" };
            let mut message = diagnostic_json(level, diagnostic.message(), diagnostic.help());
            message["location"] = location_json(diagnostic.location());
            message["chain"] = chain_json(diagnostic.chain());
            message["notes"] = diagnostic.notes().iter().map(note_json).collect();
            self.emit(message, &diagnostic.to_string());
        }
    }

    pub fn failure(&self, failure: &Failure) {
        match failure {
            Failure::Shown => {}
            Failure::Job { message, help } => {
                self.own_diagnostic("error", message, help.as_deref())
            }
            Failure::Library(error) => self.diagnostics(error.diagnostics()),
        }
    }

    /// Shows a failure that does not end the command.
    pub fn caution(&self, failure: &Failure) {
        match failure {
            Failure::Job { message, help } => {
                self.own_diagnostic("warning", message, help.as_deref())
            }
            other => self.failure(other),
        }
    }

    /// Reports how a command, or one run of `watch`, has ended.
    pub fn finish(&self, outcome: Outcome) -> ExitCode {
        if let Err(failure) = &outcome {
            self.failure(failure);
        }
        self.json(|| json!({"reason": "finished", "success": outcome.is_ok()}));
        if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn own_diagnostic(&self, level: &str, message: &str, help: Option<&str>) {
        let cure = help.map_or(String::new(), |help| format!("\n  = help: {help}"));
        self.emit(diagnostic_json(level, message, help), &format!("{level}: {message}{cure}"));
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

/// Colours a diagnostic or an excerpt as rustc would.
pub fn paint(rendered: &str) -> String {
    let accent = match rendered.split(':').next() {
        Some("error") => BAD,
        Some("warning") => CAUTION,
        _ => NOTE,
    };
    let paint_line = |line: &str| {
        let body = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
        let sign = ["-->", "|", "="].into_iter().find(|sign| body.starts_with(sign));
        match (sign, line.split_once(':')) {
            (Some(sign), _) => {
                let (gutter, rest) = line.split_at(line.len() - body.len() + sign.len());
                let is_marker = gutter.trim() == "|" && rest.ends_with('^');
                let style = if is_marker { accent } else { Style::new() };
                format!("{GUTTER}{gutter}{GUTTER:#}{style}{rest}{style:#}")
            }
            (None, Some((level, rest))) if !line.starts_with(' ') => {
                let bold = Style::new().bold();
                format!("{accent}{level}{accent:#}{bold}:{rest}{bold:#}")
            }
            _ => line.to_owned(),
        }
    };
    rendered.lines().map(paint_line).collect::<Vec<_>>().join("\n")
}

fn diagnostic_json(level: &str, message: &str, help: Option<&str>) -> Value {
    json!({
        "reason": "diagnostic",
        "level": level,
        "message": message,
        "location": null,
        "chain": [],
        "notes": [],
        "help": help,
    })
}

pub fn location_json(location: Option<&Location>) -> Value {
    location.map_or(
        Value::Null,
        |at| json!({"file": at.path(), "line": at.line(), "column": at.column()}),
    )
}

fn note_json(note: &Note) -> Value {
    json!({"message": note.message(), "location": location_json(Some(note.location()))})
}

pub fn chain_json(chain: &[Call]) -> Value {
    chain
        .iter()
        .map(
            |call| json!({"template": call.template(), "location": location_json(call.location())}),
        )
        .collect()
}

/// `path` from the current folder, if it lies inside.
pub fn short(path: &Path) -> &Path {
    let inside = std::env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok());
    inside.map_or(path, |rest| if rest.as_os_str().is_empty() { Path::new(".") } else { rest })
}
