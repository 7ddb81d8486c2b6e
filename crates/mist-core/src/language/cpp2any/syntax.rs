//! The syntax tree of a C++2Any template.

use mist_base::filter::Filter;
use mist_base::span::{Source, Span};

pub(crate) enum Node {
    Text(Source),
    /// `$,`
    Comma(Source),
    Variable(Variable),
    Section(Section),
}

pub(crate) struct Variable {
    /// Its start. Only here does `__` name a scope, never in text that comes from the data.
    pub name: String,
    /// The rest of a computed name.
    pub computed: Vec<Node>,
    pub filters: Vec<Filter>,
    pub form: Option<(Form, Vec<Node>)>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(crate) enum Form {
    /// `${NAME+word}`
    IfSet,
    /// `${NAME-word}`
    Default,
    /// `${NAME!word}`
    IfUnset,
}

pub(crate) struct Section {
    pub name: String,
    pub is_optional: bool,
    pub may_repeat: bool,
    pub separator: Option<Vec<Node>>,
    pub alternative: Vec<Node>,
    pub layout: Layout,
    pub body: Vec<Node>,
    /// Of its opening and name.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    Inline,
    Block { has_several_lines: bool },
}
