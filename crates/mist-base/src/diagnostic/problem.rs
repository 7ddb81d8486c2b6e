//! The internal form of errors and warnings, which refers to files by span.

use super::report::{Call, Diagnostic, DiagnosticKind, Note};
use super::suggest::{Suggestion, closest_match, quoted_list};
use crate::span::{SourceMap, Span};
use std::sync::Arc;

pub type Result<T> = std::result::Result<T, Problem>;

/// One call in a template backtrace: the name of the called template, and the span of the call.
#[derive(Clone)]
pub struct CallFrame {
    pub template: Arc<str>,
    pub at: Span,
}

impl CallFrame {
    /// Converts this frame to its public form, with a line and column instead of a span.
    pub fn resolve(&self, source_map: &SourceMap) -> Call {
        Call { template: self.template.to_string(), location: source_map.locate(self.at) }
    }
}

/// An error or a warning whose spans have not yet been resolved to lines and columns. The details
/// are boxed to keep `Result` small on the success path.
#[derive(Clone)]
pub struct Problem(Box<ProblemDetails>);

#[derive(Clone)]
struct ProblemDetails {
    is_error: bool,
    /// `None` until a kind is assigned, either explicitly or by the first stage that the problem
    /// propagates out of.
    kind: Option<DiagnosticKind>,
    message: String,
    span: Span,
    /// The template calls that led to the problem, innermost first.
    chain: Vec<CallFrame>,
    notes: Vec<(String, Span)>,
    help: Option<String>,
    suggestion: Option<Box<Suggestion>>,
}

impl Problem {
    /// Creates an error at `span`, which may be [`Span::NONE`].
    pub fn new(message: impl Into<String>, span: Span) -> Problem {
        Problem(Box::new(ProblemDetails {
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

    /// Creates the error that `what` needs a Cargo feature of `mist-build` that is not enabled.
    pub fn feature_off(what: &str, feature: &str, span: Span) -> Problem {
        Problem::new(format!("{what} needs the `{feature}` feature of mist-build"), span)
            .or_kind(DiagnosticKind::FeatureOff)
            // `cargo add` keeps the dependency's other features, and its `path` or `git`.
            .help(format!("run `cargo add --build mist-build --features {feature}`"))
    }

    /// Sets the help text, replacing any earlier help and suggestion.
    pub fn help(mut self, help: impl Into<String>) -> Problem {
        self.0.help = Some(help.into());
        self.0.suggestion = None;
        self
    }

    /// Suggests `replacement` for the mistyped name `written`, both as help and as a quick fix.
    pub fn did_you_mean(self, written: &str, replacement: &str) -> Problem {
        self.help(format!("did you mean `{replacement}`?")).quick_fix(written, replacement)
    }

    /// Offers an editor to replace `written` with `replacement`. Call this after setting the help.
    pub fn quick_fix(mut self, written: &str, replacement: &str) -> Problem {
        let suggestion =
            Suggestion { written: written.to_owned(), replacement: replacement.to_owned() };
        self.0.suggestion = Some(Box::new(suggestion));
        self
    }

    /// Appends a sentence to the help text, and keeps any suggestion.
    pub fn append_help(mut self, sentence: &str) -> Problem {
        let help = self.0.help.take().map(|help| format!("{help} {sentence}"));
        self.0.help = help.or_else(|| Some(sentence.to_owned()));
        self
    }

    /// Adds a note that points at a second span, such as the offending data. It does nothing if
    /// `at` is [`Span::NONE`].
    pub fn note(mut self, message: impl Into<String>, at: Span) -> Problem {
        if !at.is_none() {
            self.0.notes.push((message.into(), at));
        }
        self
    }

    /// Adds a note that points at `at`, unless the problem already has a note.
    pub fn or_note(self, message: &str, at: Span) -> Problem {
        if self.has_notes() { self } else { self.note(message, at) }
    }

    pub fn with_message(mut self, message: String) -> Problem {
        self.0.message = message;
        self
    }

    /// Sets the help for an unknown `name`: the most similar of the `known` names if it looks like
    /// a typo, or else a list of them.
    pub fn suggest(self, name: &str, known: &[&str]) -> Problem {
        match closest_match(name, known) {
            Some(similar) => self.did_you_mean(name, similar),
            None if known.is_empty() => self,
            None => self.help(format!("the known names are {}", quoted_list(known))),
        }
    }

    pub fn into_warning(mut self) -> Problem {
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

    /// Records that the problem occurred inside a call of `template` at `at`. Calls are added from
    /// the innermost outwards, as the error propagates.
    pub fn in_call(mut self, template: &Arc<str>, at: Span) -> Problem {
        self.0.chain.push(CallFrame { template: template.clone(), at });
        self
    }

    /// Sets the problem's kind, unless it already has one.
    pub fn or_kind(mut self, kind: DiagnosticKind) -> Problem {
        self.0.kind.get_or_insert(kind);
        self
    }

    pub fn with_span(mut self, span: Span) -> Problem {
        self.0.span = span;
        self
    }

    /// Sets the problem's span, unless it already has one.
    pub fn or_span(mut self, span: Span) -> Problem {
        if self.0.span.is_none() {
            self.0.span = span;
        }
        self
    }

    /// Converts the problem to a diagnostic with no location, for a problem that concerns no file.
    pub fn without_location(&self) -> Diagnostic {
        self.resolve(&SourceMap::default())
    }

    /// Converts the problem to a diagnostic, looking up its spans in `source_map`.
    pub fn resolve(&self, source_map: &SourceMap) -> Diagnostic {
        let notes = self
            .0
            .notes
            .iter()
            .filter_map(|(message, at)| {
                Some(Note { message: message.clone(), location: source_map.locate(*at)? })
            })
            .collect();
        let chain = self.0.chain.iter().map(|frame| frame.resolve(source_map)).collect();
        Diagnostic {
            notes,
            is_error: self.0.is_error,
            kind: self.0.kind.unwrap_or(DiagnosticKind::Other),
            message: self.0.message.clone(),
            location: source_map.locate(self.0.span).map(Box::new),
            chain,
            help: self.0.help.clone(),
            suggestion: self.0.suggestion.clone(),
        }
    }
}

/// The warnings and recoverable errors found so far, in order. Collecting them lets one run report
/// several errors.
#[derive(Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    pub fn push(&mut self, problem: Problem) {
        self.0.push(problem);
    }

    pub fn extend(&mut self, problems: impl IntoIterator<Item = Problem>) {
        self.0.extend(problems);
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

    /// Removes the last collected error and returns it as `Err`, so that a stage can stop with `?`.
    /// Returns `Ok` if there are only warnings.
    pub fn stop_on_error(&mut self) -> Result<()> {
        match self.0.iter().rposition(Problem::is_error) {
            Some(last) => Err(self.0.remove(last)),
            None => Ok(()),
        }
    }

    /// Assigns `kind` to every collected problem that has no kind yet.
    pub fn set_default_kind(&mut self, kind: DiagnosticKind) {
        for problem in self.take() {
            self.push(problem.or_kind(kind));
        }
    }
}
