//! The public form of errors and warnings, and how they are displayed.

use super::suggest::Suggestion;
use crate::span::{Location, escape_controls};
use std::fmt;

/// How many calls are shown at each end of a long template backtrace.
const CALLS_SHOWN_PER_END: usize = 5;

/// The category of a [`Diagnostic`], for callers that match on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// A key or a value in the manifest, or in a renderer's settings, is invalid.
    Manifest,
    /// The content of a data file is invalid.
    Data,
    /// A template or a `let` expression has a syntax error, or failed while it was evaluated.
    Template,
    /// A template uses a name that neither the data nor the templates define.
    Undefined,
    /// One of the limits under `[limits]` was exceeded.
    Limit,
    /// A Cargo feature of this library is needed but not enabled.
    FeatureOff,
    /// An input cannot be read or decoded.
    Input,
    /// An output cannot be named, formatted or written.
    Output,
    /// The diagnostic fits no other category. A later release may give it a kind of its own.
    Other,
}

impl DiagnosticKind {
    /// The kind's name in JSON messages, such as `feature-off`.
    pub fn name(self) -> &'static str {
        match self {
            DiagnosticKind::Manifest => "manifest",
            DiagnosticKind::Data => "data",
            DiagnosticKind::Template => "template",
            DiagnosticKind::Undefined => "undefined",
            DiagnosticKind::Limit => "limit",
            DiagnosticKind::FeatureOff => "feature-off",
            DiagnosticKind::Input => "input",
            DiagnosticKind::Output => "output",
            DiagnosticKind::Other => "other",
        }
    }
}

/// An error or a warning. It displays in the style of rustc's diagnostics.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub(crate) is_error: bool,
    pub(crate) kind: DiagnosticKind,
    pub(crate) message: String,
    pub(crate) location: Option<Box<Location>>,
    pub(crate) chain: Vec<Call>,
    pub(crate) notes: Vec<Note>,
    pub(crate) help: Option<String>,
    pub(crate) suggestion: Option<Box<Suggestion>>,
}

/// A secondary location of a [`Diagnostic`], such as the line of data that caused it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub(crate) message: String,
    pub(crate) location: Location,
}

impl Note {
    /// The note's text, which says what is at its location.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The location that the note points at.
    pub fn location(&self) -> &Location {
        &self.location
    }
}

/// One call in the chain of template calls that led to a diagnostic.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    pub(crate) template: String,
    pub(crate) location: Option<Location>,
}

impl Call {
    /// The name of the template that was called.
    pub fn template(&self) -> &str {
        &self.template
    }

    /// The location of the call, if it is in a file.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "in `{}`", escape_controls(&self.template))?;
        if let Some(location) = &self.location {
            write!(f, ", called at {location}")?;
        }
        Ok(())
    }
}

impl Diagnostic {
    /// Returns `true` for an error, and `false` for a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// The diagnostic's category.
    pub fn kind(&self) -> DiagnosticKind {
        self.kind
    }

    /// The description of what is wrong, without the location, notes or help.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The location of the cause, if it is in a file.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_deref()
    }

    /// The template calls that led to the diagnostic, innermost first.
    pub fn chain(&self) -> &[Call] {
        &self.chain
    }

    /// The diagnostic's secondary locations, each with its own message.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Advice on how to fix the problem, if there is any.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

/// Methods of [`Diagnostic`] for mist's own crates. They are not inherent methods, because
/// `mist-build` re-exports the type, and would then have to keep them stable.
pub trait DiagnosticExt {
    /// Creates an error from an already resolved location, or with no location.
    fn error(kind: DiagnosticKind, message: String, location: Option<&Location>) -> Self;
    fn with_help(self, help: &str) -> Self;
    fn with_note(self, message: &str, location: Location) -> Self;
    /// Moves the diagnostic to `location`, which the calls in `chain` have led to.
    fn with_location(self, location: &Location, chain: &[Call]) -> Self;
    /// Replaces the path of every location with what `new_path` makes of it.
    fn map_paths(self, new_path: &dyn Fn(&str) -> String) -> Self;
    fn into_error(self) -> Self;
    fn into_warning(self) -> Self;
    /// Returns the correction of a likely typo, if the help suggests one.
    fn suggestion(&self) -> Option<&Suggestion>;
}

#[doc(hidden)]
impl DiagnosticExt for Diagnostic {
    fn error(kind: DiagnosticKind, message: String, location: Option<&Location>) -> Diagnostic {
        let location = location.cloned().map(Box::new);
        Diagnostic {
            is_error: true,
            kind,
            message,
            location,
            chain: Vec::new(),
            notes: Vec::new(),
            help: None,
            suggestion: None,
        }
    }

    fn with_help(self, help: &str) -> Diagnostic {
        Diagnostic { help: Some(help.to_owned()), ..self }
    }

    fn with_note(mut self, message: &str, location: Location) -> Diagnostic {
        self.notes.push(Note { message: message.to_owned(), location });
        self
    }

    fn with_location(self, location: &Location, chain: &[Call]) -> Diagnostic {
        Diagnostic { location: Some(Box::new(location.clone())), chain: chain.to_vec(), ..self }
    }

    fn map_paths(mut self, new_path: &dyn Fn(&str) -> String) -> Diagnostic {
        let calls = self.chain.iter_mut().filter_map(|call| call.location.as_mut());
        let notes = self.notes.iter_mut().map(|note| &mut note.location);
        for location in self.location.as_deref_mut().into_iter().chain(calls).chain(notes) {
            location.map_path(new_path);
        }
        self
    }

    fn into_error(self) -> Diagnostic {
        Diagnostic { is_error: true, ..self }
    }

    fn into_warning(self) -> Diagnostic {
        Diagnostic { is_error: false, ..self }
    }

    fn suggestion(&self) -> Option<&Suggestion> {
        self.suggestion.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.is_error { "error" } else { "warning" };
        write!(f, "{level}: {}", escape_and_indent(&self.message))?;
        let gutter = self.location.as_deref().map_or(" ".to_owned(), Location::gutter);
        if let Some(location) = &self.location {
            write!(f, "\n{}", location.excerpt())?;
        }
        let hidden = CALLS_SHOWN_PER_END..self.chain.len().saturating_sub(CALLS_SHOWN_PER_END);
        for (depth, call) in self.chain.iter().enumerate() {
            if hidden.len() < 2 || !hidden.contains(&depth) {
                write!(f, "\n{gutter} = note: {call}")?;
            } else if depth == hidden.start {
                write!(f, "\n{gutter} = note: … {} more calls …", hidden.len())?;
            }
        }
        if let Some(help) = &self.help {
            write!(f, "\n{gutter} = help: {}", escape_and_indent(help))?;
        }
        for note in &self.notes {
            write!(f, "\nnote: {}\n{}", escape_and_indent(&note.message), note.location.excerpt())?;
        }
        Ok(())
    }
}

/// Escapes control characters and indents every line but the first, so that users' text cannot pass
/// for another message or for a Cargo directive.
fn escape_and_indent(text: &str) -> String {
    text.split('\n').map(escape_controls).collect::<Vec<_>>().join("\n  > ")
}

/// The errors of a failed run, together with its warnings.
#[derive(Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

/// Creates the [`Error`] of a failed run. This is a free function because a constructor on the
/// re-exported type would be public API.
pub fn error_from(diagnostics: Vec<Diagnostic>) -> Error {
    Error { diagnostics }
}

impl Error {
    /// Every error and warning, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        error_from(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            write!(f, "{}{diagnostic}", if index == 0 { "" } else { "\n\n" })?;
        }
        Ok(())
    }
}

/// `Debug` prints the same as `Display`, because `unwrap` and `?` in `main` show errors with
/// `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
