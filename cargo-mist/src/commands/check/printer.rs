//! Prints the events and the findings of a check in the chosen message format.

use super::json::SourceFiles;
use super::text::{self, MessageGroups};
use crate::check::{CheckEvent, CompilerMessage, Finding, TracedSpan};
use crate::failure::CommandResult;
use crate::terminal::style::colorize;
use crate::terminal::{AnnotatedPosition, Level, Shell};
use cargo_metadata::diagnostic::DiagnosticLevel;
use std::collections::HashSet;

/// How many stale files get a warning of their own in text. The rest are counted.
const MAX_STALE_FILES: usize = 10;
/// The column at which the verb of Cargo's status lines, such as `Checking`, ends.
const STATUS_VERB_END: usize = 12;

pub(super) struct Printer<'a> {
    shell: &'a Shell,
    /// rustc's text of every message so far. A file that two targets share gives each twice.
    seen: HashSet<String>,
    /// The messages from the first traced one on. They wait for the end, where their repetitions
    /// can be counted, and those about other code wait with them to keep rustc's order.
    waiting: MessageGroups,
    /// The last lines of rustc, and of Cargo, which must follow the waiting messages.
    rustc_summary: Vec<String>,
    cargo_summary: Vec<String>,
    source_files: SourceFiles,
    /// The position and the message of every annotation so far.
    annotations: HashSet<(Option<AnnotatedPosition>, String)>,
}

impl<'a> Printer<'a> {
    pub(super) fn new(shell: &'a Shell) -> Printer<'a> {
        Printer {
            shell,
            seen: HashSet::new(),
            waiting: MessageGroups::default(),
            rustc_summary: Vec::new(),
            cargo_summary: Vec::new(),
            source_files: SourceFiles::default(),
            annotations: HashSet::new(),
        }
    }

    pub(super) fn event(&mut self, event: CheckEvent) -> CommandResult {
        match event {
            CheckEvent::Status(line) => self.cargo_line(line),
            CheckEvent::Text(line) => self.shell.print_raw(&format!("{line}\n"))?,
            CheckEvent::Cargo(json) => self.shell.json(|| json),
            CheckEvent::Compiler { message, mut json } => {
                if message.diagnostic.level == DiagnosticLevel::Warning {
                    self.shell.count_warning();
                }
                if self.shell.is_json() {
                    self.source_files.add_origins(&message, &mut json);
                    self.shell.json(|| json);
                } else if self.seen.insert(text::rendered(&message).to_owned()) {
                    self.compiler_message(*message);
                }
            }
        }
        Ok(())
    }

    fn cargo_line(&mut self, line: String) {
        let plain = anstream::adapter::strip_str(&line).to_string();
        if plain.starts_with("warning:") {
            self.shell.count_warning();
        }
        // `--deny-warnings` keeps `--quiet` from Cargo, which would hide a build script's warnings.
        if self.shell.is_quiet() && self.shell.denies_warnings() && is_status_line(&plain) {
            return;
        }
        let is_summary = line.contains("could not compile") || line.contains("Finished");
        if is_summary || !self.cargo_summary.is_empty() {
            self.cargo_summary.push(line);
        } else {
            self.shell.eprintln(line);
        }
    }

    fn compiler_message(&mut self, message: CompilerMessage) {
        if message.diagnostic.level == DiagnosticLevel::FailureNote {
            self.rustc_summary.push(text::rendered(&message).to_owned());
        } else if self.shell.is_github() {
            self.annotate(&message);
        } else if self.shell.is_short() {
            self.shell.eprintln(text::render_short(&message));
        } else if message.traced_spans.is_empty() && self.waiting.is_empty() {
            self.print_in_full(&[&message]);
        } else {
            self.waiting.add(message);
        }
    }

    fn print_in_full(&self, duplicates: &[&CompilerMessage]) {
        let notes = colorize(&text::render_notes(duplicates));
        let separator = if notes.is_empty() { "" } else { "\n" };
        self.shell.eprintln(format_args!("{}{separator}{notes}\n", text::rendered(duplicates[0])));
    }

    fn annotate(&mut self, message: &CompilerMessage) {
        let position = annotated_position(message);
        if self.annotations.insert((position.clone(), message.diagnostic.message.clone())) {
            let level = match message.diagnostic.level {
                DiagnosticLevel::Error | DiagnosticLevel::Ice => Level::Error,
                _ => Level::Warning,
            };
            let rendered =
                format!("{}\n{}", text::rendered(message), text::render_notes(&[message]));
            self.shell.annotate(level, position.as_ref(), &rendered);
        }
    }

    /// Prints the messages that have waited, then `findings`, and last the summaries.
    pub(super) fn finish(self, findings: &[Finding]) {
        for duplicates in self.waiting.duplicates() {
            self.print_in_full(&duplicates);
        }
        print_findings(findings, self.shell);
        for line in self.rustc_summary.iter().chain(&self.cargo_summary) {
            self.shell.eprintln(line);
        }
    }
}

fn is_status_line(line: &str) -> bool {
    line.split_at_checked(STATUS_VERB_END).is_some_and(|(verb, rest)| {
        let verb = verb.trim_start();
        verb.starts_with(char::is_uppercase)
            && verb.chars().all(char::is_alphabetic)
            && rest.starts_with(' ')
    })
}

/// Chooses where to annotate `message`. For generated code that is the data which the marked text
/// was made from, or else the template. If only secondary spans have data it is the last of them,
/// since a repeated value is at fault where it repeats.
fn annotated_position(message: &CompilerMessage) -> Option<AnnotatedPosition> {
    let in_rust = message.position.clone().map(|(file, line, column)| AnnotatedPosition {
        file,
        line,
        column,
    });
    let spans = &message.traced_spans;
    let Some(primary) = spans.first().filter(|span| span.is_primary) else { return in_rust };
    let position = |span: &TracedSpan, location| {
        AnnotatedPosition::of_location(span.output.manifest(), location)
    };
    let with_data =
        [primary].into_iter().chain(spans.iter().rev()).find(|span| span.is_made_from_data);
    with_data
        .and_then(|span| position(span, span.data.first()?))
        .or_else(|| position(primary, primary.origin.template()?))
        .or(in_rust)
}

fn print_findings(findings: &[Finding], shell: &Shell) {
    let max_stale = if shell.is_json() || shell.is_github() { usize::MAX } else { MAX_STALE_FILES };
    let mut stale_count = 0;
    for finding in findings {
        match finding {
            Finding::Stale { manifest, file } => {
                stale_count += 1;
                if stale_count <= max_stale {
                    let help = "run `cargo mist generate`; until then, Cargo checks the old code";
                    shell.manifest_warning(manifest, &file.position(), &file.describe(), help);
                }
            }
            Finding::Warning { manifest, file, line, message, help } => {
                let position = AnnotatedPosition::start_of_line(file, *line);
                shell.manifest_warning(manifest, &position, message, help);
            }
            Finding::Diagnostic { manifest, diagnostic } => {
                shell.manifest_diagnostics(manifest, std::slice::from_ref(diagnostic));
            }
            Finding::Untraced(failure) => shell.warn_of(failure),
        }
    }
    if stale_count > max_stale {
        shell.warn(format_args!("{stale_count} generated files are out of date in all"));
    }
}
