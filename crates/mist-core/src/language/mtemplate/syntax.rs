//! The syntax tree of an mtemplate template.

use mist_base::filter::Filter;
use mist_base::span::{Source, Span};

pub(crate) enum Node {
    Text(Source),
    Print { reference: Reference, filters: Vec<Filter>, span: Span },
    If { condition: Reference, then: Vec<Node>, otherwise: Vec<Node> },
    For { variable: String, collection: Reference, body: Vec<Node> },
}

/// A path such as `users.amy.groups[0]`.
pub(crate) struct Reference {
    pub text: String,
    pub name: String,
    pub steps: Vec<Step>,
    pub span: Span,
}

pub(crate) struct Step {
    pub selector: Selector,
    /// The length of the reference's text before this step.
    pub after: usize,
}

pub(crate) enum Selector {
    Field(String),
    Index(usize),
}
