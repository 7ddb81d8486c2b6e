//! The syntax tree of a VeerTL template. Included files are already expanded in it.

use mist_base::span::{Source, Span};

#[derive(Default)]
pub(crate) struct ParsedTemplate {
    pub body: Vec<Node>,
    /// Every `%function` and `%block` in source order, however deeply it is nested, because all of
    /// them are defined before the body runs.
    pub functions: Vec<FunctionDefinition>,
}

/// A piece of Python source, and the span of the directive or placeholder that contains it. Except
/// in a `%%` line, its brackets and quotes are balanced.
#[derive(Clone)]
pub(crate) struct PythonCode {
    pub text: String,
    pub span: Span,
}

/// A `%function`, or a `%block`, which is a function without parameters.
pub(crate) struct FunctionDefinition {
    pub name: String,
    /// The function's Python parameter list, including the parentheses.
    pub parameters: PythonCode,
    pub body: Vec<Node>,
}

pub(crate) enum Node {
    Text(Source),
    Print(PythonCode),
    /// Consecutive `%%` lines, which run as one suite of Python statements.
    Suite(Vec<SuiteLine>),
    If {
        branches: Vec<(PythonCode, Vec<Node>)>,
        otherwise: Vec<Node>,
    },
    Loop(Loop),
    Break(Span),
    Continue(Span),
    Return(PythonCode),
}

/// One `%%` line of Python code.
pub(crate) struct SuiteLine {
    pub code: PythonCode,
    /// Whether the line continues a multi-line string, which indenting the line would change.
    pub starts_in_string: bool,
}

pub(crate) struct Loop {
    pub kind: LoopKind,
    /// The iterable of a `%for` loop, or the condition of a `%while` or `%do` loop.
    pub expression: PythonCode,
    pub body: Vec<Node>,
    /// The `%else` branch of a `%for` loop, which runs if the iterable has no items.
    pub otherwise: Vec<Node>,
}

pub(crate) enum LoopKind {
    For { targets: String },
    While,
    DoWhile,
}
