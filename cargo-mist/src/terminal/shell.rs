//! Prints status lines, diagnostics and results in Cargo's style.

use super::github::{self, AnnotatedPosition};
use super::json::{diagnostic_json, message_json};
use super::paths::with_paths_from_cwd;
use super::progress::{self, ProgressLine};
use super::style::{SUCCESS, colorize};
use super::timings;
use crate::failure::{CommandResult, Failure};
use clap::{ArgAction, Args, ColorChoice, ValueEnum};
use mist_build::Diagnostic;
use serde_json::{Value, json};
use std::borrow::Cow;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many warnings `--deny-warnings` has met in this command, or in this run of `watch`.
static DENIED_WARNINGS: AtomicUsize = AtomicUsize::new(0);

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
    /// Fail if there is a warning, and then write no output
    #[arg(long, global = true)]
    deny_warnings: bool,
    /// Show where the time went: by data file, schema, `let`, template, macro and program
    #[arg(long, global = true)]
    timings: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MessageFormat {
    Human,
    /// One line per diagnostic
    Short,
    #[value(aliases = ["json-diagnostic-short", "json-diagnostic-rendered-ansi"])]
    Json,
    /// Annotations for GitHub Actions, on standard output
    Github,
}

/// How severe a diagnostic is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Level {
    Error,
    Warning,
}

impl Level {
    fn name(self) -> &'static str {
        match self {
            Level::Error => "error",
            Level::Warning => "warning",
        }
    }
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
        if flags.timings {
            mist_base::timings::enable();
        }
        Shell { flags }
    }

    pub(crate) fn is_json(&self) -> bool {
        self.flags.message_format == MessageFormat::Json
    }

    pub(crate) fn is_short(&self) -> bool {
        self.flags.message_format == MessageFormat::Short
    }

    pub(crate) fn is_github(&self) -> bool {
        self.flags.message_format == MessageFormat::Github
    }

    pub(crate) fn denies_warnings(&self) -> bool {
        self.flags.deny_warnings
    }

    /// Returns a shell whose warnings fail nothing, even with `--deny-warnings`.
    pub(crate) fn allowing_warnings(&self) -> Shell {
        Shell { flags: ShellFlags { deny_warnings: false, ..self.flags } }
    }

    /// Counts a warning for `--deny-warnings`. The methods that print mist's own warnings call
    /// this.
    pub(crate) fn count_warning(&self) {
        DENIED_WARNINGS.fetch_add(usize::from(self.denies_warnings()), Ordering::Relaxed);
    }

    /// Fails if `--deny-warnings` has met a warning.
    pub(crate) fn fail_on_denied_warnings(&self) -> CommandResult {
        match DENIED_WARNINGS.load(Ordering::Relaxed) {
            0 => Ok(()),
            1 => Err(Failure::new("--deny-warnings makes the warning above an error")),
            _ => Err(Failure::new("--deny-warnings makes the warnings above errors")),
        }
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
        let _ = anstream::stderr().write_all(self.as_text(&format!("{text}\n")).as_bytes());
    }

    /// Keeps GitHub Actions, which reads both streams, from taking any of `text` for a command.
    fn as_text<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if self.is_github() { github::escape_commands(text).into() } else { text.into() }
    }

    /// Prints a status line such as "Finished …", with `verb` aligned and coloured as by Cargo.
    pub(crate) fn status(&self, verb: &str, message: impl Display) {
        if !self.is_quiet() {
            self.eprintln(format_args!("{SUCCESS}{verb:>12}{SUCCESS:#} {message}"));
        }
    }

    /// Writes styled text to standard output, without the styles if colours are off.
    pub(crate) fn print(&self, text: &str) -> CommandResult {
        write_stdout(&mut anstream::stdout(), &self.as_text(text))
    }

    /// Writes `text` to standard output whether or not colours are on, and byte for byte unless
    /// GitHub Actions would take it for a command.
    pub(crate) fn print_raw(&self, text: &str) -> CommandResult {
        write_stdout(&mut std::io::stdout(), &self.as_text(text))
    }

    /// Prints `message` on a line of its own if the message format is JSON.
    pub(crate) fn json(&self, message: impl FnOnce() -> Value) {
        if self.is_json() {
            let _ = self.print_raw(&format!("{}\n", message()));
        }
    }

    pub(crate) fn warn(&self, message: impl Display) {
        self.print_message(Level::Warning, &message.to_string(), None);
    }

    /// Prints a warning of the subcommand's own about `manifest`. GitHub shows it at `position`.
    pub(crate) fn manifest_warning(
        &self,
        manifest: &Path,
        position: &AnnotatedPosition,
        message: &str,
        help: &str,
    ) {
        let mut json = message_json(Level::Warning.name(), message, Some(help));
        json["manifest"] = manifest.to_string_lossy().into();
        self.emit(
            Level::Warning,
            json,
            Some(position),
            &render(Level::Warning, message, Some(help)),
        );
    }

    /// Prints diagnostics that belong to no manifest, and whose paths start at the current
    /// directory.
    pub(crate) fn diagnostics(&self, diagnostics: &[Diagnostic]) {
        diagnostics.iter().for_each(|diagnostic| self.diagnostic(None, diagnostic));
    }

    /// Prints the diagnostics of `manifest`. Their paths start at its directory, and so they stay
    /// in JSON, but the text shows them from the current directory.
    pub(crate) fn manifest_diagnostics(&self, manifest: &Path, diagnostics: &[Diagnostic]) {
        diagnostics.iter().for_each(|diagnostic| self.diagnostic(Some(manifest), diagnostic));
    }

    fn diagnostic(&self, manifest: Option<&Path>, diagnostic: &Diagnostic) {
        let level = if diagnostic.is_error() { Level::Error } else { Level::Warning };
        let shown = match manifest {
            Some(manifest) => with_paths_from_cwd(manifest, diagnostic),
            None => diagnostic.clone(),
        };
        let rendered = shown.to_string();
        if self.is_short() {
            if level == Level::Warning {
                self.count_warning();
            }
            let location = shown.location().map_or(String::new(), |at| format!("{at}: "));
            let heading = colorize(rendered.lines().next().unwrap_or_default());
            // The sheet comes last, so that tools still find `path:line:column:` at the start.
            let sheet = shown.location().and_then(|at| at.sheet());
            let sheet =
                sheet.map_or(String::new(), |name| format!(" (sheet `{}`)", name.escape_debug()));
            return self.eprintln(format_args!("{location}{heading}{sheet}"));
        }
        let mut json = diagnostic_json(diagnostic);
        json["manifest"] = manifest.map(Path::to_string_lossy).into();
        // Any file of the current directory can stand for the manifest that there is not.
        let base = manifest.unwrap_or(Path::new("mist.toml"));
        let position = AnnotatedPosition::of_diagnostic(base, diagnostic);
        self.emit(level, json, position.as_ref(), &rendered);
    }

    /// Prints the workflow command with which GitHub shows `rendered` at `position`.
    pub(crate) fn annotate(
        &self,
        level: Level,
        position: Option<&AnnotatedPosition>,
        rendered: &str,
    ) {
        let command = github::command(level.name(), position, rendered);
        let _ = write_stdout(&mut std::io::stdout(), &command);
    }

    /// Prints `failure` as an error.
    pub(crate) fn failure(&self, failure: &Failure) {
        match failure {
            Failure::AlreadyReported => {}
            Failure::Message { message, help } => {
                self.print_message(Level::Error, message, help.as_deref())
            }
            Failure::Library(error) => self.diagnostics(error.diagnostics()),
            Failure::Manifest { manifest, error } => {
                self.manifest_diagnostics(manifest, error.diagnostics())
            }
        }
    }

    /// Prints a failure that does not end the command. A message of the subcommand's own becomes a
    /// warning.
    pub(crate) fn warn_of(&self, failure: &Failure) {
        match failure {
            Failure::Message { message, help } => {
                self.print_message(Level::Warning, message, help.as_deref())
            }
            other => self.failure(other),
        }
    }

    /// Prints what `--timings` has measured since the previous call, if anything.
    pub(crate) fn print_timings(&self) {
        let measured = mist_base::timings::take();
        if self.is_json() {
            measured.iter().for_each(|timing| self.json(|| timings::timing_json(timing)));
        } else if !measured.is_empty() {
            let max_rows = if self.is_verbose() { usize::MAX } else { timings::MAX_ROWS };
            self.eprintln(timings::table(&measured, max_rows));
        }
    }

    /// Reports how a command, or one run of `watch`, has ended, and returns its exit code.
    pub(crate) fn finish(&self, result: CommandResult) -> ExitCode {
        self.print_timings();
        let result = result.and_then(|()| self.fail_on_denied_warnings());
        if let Err(failure) = &result {
            self.failure(failure);
        }
        DENIED_WARNINGS.store(0, Ordering::Relaxed);
        self.json(|| json!({"reason": "finished", "success": result.is_ok()}));
        if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
    }

    fn print_message(&self, level: Level, message: &str, help: Option<&str>) {
        let json = message_json(level.name(), message, help);
        self.emit(level, json, None, &render(level, message, help));
    }

    /// Prints a diagnostic as its `json` message, as an annotation at `position`, or as the
    /// `rendered` text.
    fn emit(
        &self,
        level: Level,
        mut json: Value,
        position: Option<&AnnotatedPosition>,
        rendered: &str,
    ) {
        if level == Level::Warning {
            self.count_warning();
        }
        if self.is_json() {
            json["rendered"] = rendered.into();
            self.json(|| json);
        } else if self.is_github() {
            self.annotate(level, position, rendered);
        } else {
            self.eprintln(format_args!("{}\n", colorize(rendered)));
        }
    }
}

/// Renders a message of the subcommand's own, which has no source location.
fn render(level: Level, message: &str, help: Option<&str>) -> String {
    let help_line = help.map_or(String::new(), |help| format!("\n  = help: {help}"));
    format!("{}: {message}{help_line}", level.name())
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
