//! What went wrong, while its places are still spans.

use super::report::{Call, Diagnostic, DiagnosticKind, Note};
use super::suggest::{Suggestion, list, nearest};
use crate::span::{SourceMap, Span};
use std::sync::Arc;

pub type Result<T> = std::result::Result<T, Problem>;

/// A template, and the place that it was called from.
#[derive(Clone)]
pub struct CallFrame {
    pub template: Arc<str>,
    pub at: Span,
}

impl CallFrame {
    pub fn resolve(&self, files: &SourceMap) -> Call {
        Call { template: self.template.to_string(), location: files.locate(self.at) }
    }
}

/// Boxed, so that a `Result` stays small on the paths that succeed.
#[derive(Clone)]
pub struct Problem(Box<Details>);

#[derive(Clone)]
struct Details {
    is_error: bool,
    /// Unless it is given, that of the stage that the problem leaves first.
    kind: Option<DiagnosticKind>,
    message: String,
    span: Span,
    /// Innermost first.
    chain: Vec<CallFrame>,
    notes: Vec<(String, Span)>,
    help: Option<String>,
    suggestion: Option<Box<Suggestion>>,
}

impl Problem {
    pub fn new(message: impl Into<String>, span: Span) -> Problem {
        Problem(Box::new(Details {
            is_error: true,
            kind: None,
            message: message.into(),
            span,
            chain: Vec::new(),
            notes: Vec::new(),
            help: None,
            suggestion: None,
        }))
    }

    pub fn feature_off(what: &str, feature: &str, span: Span) -> Problem {
        let version = env!("CARGO_PKG_VERSION");
        Problem::new(format!("{what} needs the `{feature}` feature of mist-build"), span)
            .or_kind(DiagnosticKind::FeatureOff)
            .help(format!(
                "in Cargo.toml, under [build-dependencies]: \
             mist-build = {{ version = \"{version}\", features = [\"{feature}\"] }}"
            ))
    }

    pub fn help(mut self, help: impl Into<String>) -> Problem {
        self.0.help = Some(help.into());
        self.0.suggestion = None;
        self
    }

    /// Suggests `replacement` for the mistyped name `written`, both as help and as a quick fix.
    pub fn did_you_mean(self, written: &str, replacement: &str) -> Problem {
        let mut problem = self.help(format!("did you mean `{replacement}`?"));
        let suggestion =
            Suggestion { written: written.to_owned(), replacement: replacement.to_owned() };
        problem.0.suggestion = Some(Box::new(suggestion));
        problem
    }

    /// Adds a sentence to the help, and keeps any suggestion.
    pub fn more_help(mut self, sentence: &str) -> Problem {
        let help = self.0.help.take().map(|help| format!("{help} {sentence}"));
        self.0.help = help.or_else(|| Some(sentence.to_owned()));
        self
    }

    /// Points at a further place, such as the data that is at fault, if a file holds it.
    pub fn note(mut self, message: impl Into<String>, at: Span) -> Problem {
        if !at.is_none() {
            self.0.notes.push((message.into(), at));
        }
        self
    }

    /// The same, unless it points at a further place already.
    pub fn or_note(self, message: &str, at: Span) -> Problem {
        if self.has_notes() { self } else { self.note(message, at) }
    }

    pub fn reworded(mut self, message: String) -> Problem {
        self.0.message = message;
        self
    }

    /// Helps with the nearest of `known` to `name`, or else with a list of them.
    pub fn suggest(self, name: &str, known: &[&str]) -> Problem {
        match nearest(name, known) {
            Some(near) => self.did_you_mean(name, near),
            None if known.is_empty() => self,
            None => self.help(format!("the known names are {}", list(known))),
        }
    }

    pub fn warning(mut self) -> Problem {
        self.0.is_error = false;
        self
    }

    pub fn is_error(&self) -> bool {
        self.0.is_error
    }

    pub fn kind(&self) -> Option<DiagnosticKind> {
        self.0.kind
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn has_notes(&self) -> bool {
        !self.0.notes.is_empty()
    }

    /// Adds the next outer template to the chain.
    pub fn within(mut self, template: &Arc<str>, at: Span) -> Problem {
        self.0.chain.push(CallFrame { template: template.clone(), at });
        self
    }

    pub fn or_kind(mut self, kind: DiagnosticKind) -> Problem {
        self.0.kind.get_or_insert(kind);
        self
    }

    pub fn moved_to(mut self, span: Span) -> Problem {
        self.0.span = span;
        self
    }

    /// Gives a place to a problem that has none.
    pub fn or_at(mut self, span: Span) -> Problem {
        if self.0.span.is_none() {
            self.0.span = span;
        }
        self
    }

    /// For a problem that no file holds.
    pub fn without_location(&self) -> Diagnostic {
        self.resolve(&SourceMap::default())
    }

    pub fn resolve(&self, files: &SourceMap) -> Diagnostic {
        let notes = self
            .0
            .notes
            .iter()
            .filter_map(|(message, at)| {
                Some(Note { message: message.clone(), location: files.locate(*at)? })
            })
            .collect();
        let mut chain = Vec::new();
        for frame in &self.0.chain {
            chain.push(frame.resolve(files));
        }
        Diagnostic {
            notes,
            is_error: self.0.is_error,
            kind: self.0.kind.unwrap_or(DiagnosticKind::Other),
            message: self.0.message.clone(),
            location: files.locate(self.0.span).map(Box::new),
            chain,
            help: self.0.help.clone(),
            suggestion: self.0.suggestion.clone(),
        }
    }
}

/// Warnings, and errors after which it was worth going on to find more, in the order found.
#[derive(Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    pub fn push(&mut self, problem: Problem) {
        self.0.push(problem);
    }

    pub fn extend(&mut self, problems: impl IntoIterator<Item = Problem>) {
        for problem in problems {
            self.push(problem);
        }
    }

    pub fn all(&self) -> &[Problem] {
        &self.0
    }

    pub fn take(&mut self) -> Vec<Problem> {
        std::mem::take(&mut self.0)
    }

    pub fn has_error(&self) -> bool {
        self.0.iter().any(Problem::is_error)
    }

    /// Stops a stage that has noted errors, with the last of them.
    pub fn stop_on_error(&mut self) -> Result<()> {
        match self.0.iter().rposition(Problem::is_error) {
            Some(last) => Err(self.0.remove(last)),
            None => Ok(()),
        }
    }

    /// Gives `kind` to those that have none.
    pub fn classify(&mut self, kind: DiagnosticKind) {
        for problem in self.take() {
            self.push(problem.or_kind(kind));
        }
    }
}
