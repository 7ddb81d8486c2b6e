//! The syntax tree of a VeerTL template, with its includes in place.

use mist_base::span::{Source, Span};

#[derive(Default)]
pub(crate) struct Module {
    pub body: Vec<Node>,
    /// Functions and blocks in the order written, wherever they stand.
    pub functions: Vec<Function>,
}

/// Python text whose brackets and quotes are balanced, and the directive that holds it.
#[derive(Clone)]
pub(crate) struct Code {
    pub text: String,
    pub span: Span,
}

pub(crate) struct Function {
    pub name: String,
    /// With their brackets.
    pub parameters: Code,
    pub body: Vec<Node>,
}

pub(crate) enum Node {
    Text(Source),
    Print(Code),
    /// The lines of a run of `%%`, and whether each starts inside a string.
    Suite(Vec<(Code, bool)>),
    If {
        branches: Vec<(Code, Vec<Node>)>,
        otherwise: Vec<Node>,
    },
    Loop(Loop),
    Break(Span),
    Continue(Span),
    Return(Code),
}

pub(crate) struct Loop {
    pub kind: LoopKind,
    /// The items of a `for`, or else the condition.
    pub head: Code,
    pub body: Vec<Node>,
    /// For a `for` that has no items.
    pub otherwise: Vec<Node>,
}

pub(crate) enum LoopKind {
    For { targets: String },
    While,
    DoWhile,
}
