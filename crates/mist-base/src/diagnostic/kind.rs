//! The sorts of error and warning.

/// What a [`Diagnostic`](super::report::Diagnostic) is about, for callers that match on it.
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
