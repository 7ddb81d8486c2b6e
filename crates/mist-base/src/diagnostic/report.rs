//! Diagnostics as users see them.

use super::suggest::Suggestion;
use crate::span::{Location, printable};
use std::fmt;

/// How many calls are shown from each end of a long chain.
const CHAIN_ENDS: usize = 5;

/// What a [`Diagnostic`] is about, for callers that match on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// A key or a value of the manifest, or of a renderer's settings.
    Manifest,
    /// The content of a data file.
    Data,
    /// A template or a `let`, as it is written or as it runs.
    Template,
    /// A name that neither the data nor the templates have.
    Undefined,
    /// One of the limits.
    Limit,
    /// A feature of this library that is needed and off.
    FeatureOff,
    /// An input that cannot be read or decoded.
    Input,
    /// An output that cannot be named, formatted or written.
    Output,
    /// Anything else. A later release may give it a kind of its own.
    Other,
}

impl DiagnosticKind {
    /// As JSON messages spell it, such as `feature-off`.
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

/// An error or a warning. It displays as rustc's do.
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

/// A further place that a [`Diagnostic`] is about, such as a line of the data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub(crate) message: String,
    pub(crate) location: Location,
}

impl Note {
    /// What is there.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place.
    pub fn location(&self) -> &Location {
        &self.location
    }
}

/// One link in a chain of templates.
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

    /// Where it was called from.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "in `{}`", printable(&self.template))?;
        if let Some(location) = &self.location {
            write!(f, ", called at {location}")?;
        }
        Ok(())
    }
}

impl Diagnostic {
    /// `false` for a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// What it is about.
    pub fn kind(&self) -> DiagnosticKind {
        self.kind
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is wrong, if a file holds the cause.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_deref()
    }

    /// The templates that led there, innermost first.
    pub fn chain(&self) -> &[Call] {
        &self.chain
    }

    /// The further places that it is about.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The cure, where it is known.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

/// What mist's own crates do with a [`Diagnostic`]. These are not inherent methods, because
/// `mist-build` re-exports the type, and would then have to keep them stable.
pub trait DiagnosticExt {
    /// An error at a location that is already resolved, or at none.
    fn error(kind: DiagnosticKind, message: String, location: Option<&Location>) -> Self;
    fn with_help(self, help: &str) -> Self;
    fn with_note(self, message: &str, location: Location) -> Self;
    fn into_error(self) -> Self;
    fn into_warning(self) -> Self;
    /// The correction of a likely typo, if the help names one.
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
        write!(f, "{level}: {}", indented(&self.message))?;
        let gutter = self.location.as_deref().map_or(" ".to_owned(), Location::gutter);
        if let Some(location) = &self.location {
            write!(f, "\n{}", location.excerpt())?;
        }
        let hidden = CHAIN_ENDS..self.chain.len().saturating_sub(CHAIN_ENDS);
        for (depth, call) in self.chain.iter().enumerate() {
            if hidden.len() < 2 || !hidden.contains(&depth) {
                write!(f, "\n{gutter} = note: {call}")?;
            } else if depth == hidden.start {
                write!(f, "\n{gutter} = note: … {} more calls …", hidden.len())?;
            }
        }
        if let Some(help) = &self.help {
            write!(f, "\n{gutter} = help: {}", indented(help))?;
        }
        for note in &self.notes {
            write!(f, "\nnote: {}\n{}", indented(&note.message), note.location.excerpt())?;
        }
        Ok(())
    }
}

/// Later lines are indented, so that none can pass for a message or a Cargo directive.
fn indented(text: &str) -> String {
    text.split('\n').map(printable).collect::<Vec<_>>().join("\n  > ")
}

/// A failed run: its errors, and the warnings that came with them.
#[derive(Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

/// Makes the [`Error`] of a failed run. It is no constructor, as that would be public API.
pub fn error_from(diagnostics: Vec<Diagnostic>) -> Error {
    Error { diagnostics }
}

impl Error {
    /// Every error and warning, in the order found.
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
        for (position, diagnostic) in self.diagnostics.iter().enumerate() {
            write!(f, "{}{diagnostic}", if position == 0 { "" } else { "\n\n" })?;
        }
        Ok(())
    }
}

/// The same as `Display`, since this is what `?` in `main` and `unwrap` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
