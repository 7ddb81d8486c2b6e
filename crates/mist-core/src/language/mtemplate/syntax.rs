//! The syntax tree of an mtemplate template.

use mist_base::filter::Filter;
use mist_base::span::{Source, Span};

pub(crate) enum Node {
    Text(Source),
    Print { path: VariablePath, filters: Vec<Filter>, span: Span },
    If { condition: VariablePath, then: Vec<Node>, otherwise: Vec<Node> },
    For { variable: String, collection: VariablePath, body: Vec<Node> },
}

/// A variable and the fields and indexes that follow it, such as `users.amy.groups[0]`.
pub(crate) struct VariablePath {
    /// The whole path as the template spells it, for error messages.
    pub text: String,
    pub variable: String,
    pub segments: Vec<PathSegment>,
    pub span: Span,
}

/// One `.field` or `[index]` of a variable path.
pub(crate) struct PathSegment {
    pub selector: Selector,
    /// The byte offset of this segment in the path's text, so that errors can quote its parent.
    pub offset: usize,
}

pub(crate) enum Selector {
    Field(String),
    Index(usize),
}
