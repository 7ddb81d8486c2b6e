//! The syntax tree of StringTemplate groups.

use mist_base::diagnostic::Problem;
use mist_base::span::{Located, Source, Span};
use mist_base::value::Map;
use std::rc::Rc;
use std::sync::Arc;

/// The index of a group in the inheritance chain. Group 0 is the most derived, and each group's
/// supergroup has the next index.
pub(crate) type GroupIndex = usize;

pub(crate) struct Template {
    /// The template's name, or `None` if it is anonymous. A region is named `@template.region`.
    pub name: Option<Arc<str>>,
    /// The template's formal arguments. A template without an argument list, such as a `.st` file,
    /// has `None` here and accepts any attribute.
    pub parameters: Option<Vec<Parameter>>,
    pub body: Vec<Chunk>,
    /// The group in which the template is defined.
    pub group: GroupIndex,
    pub span: Span,
}

impl Template {
    pub(crate) fn parameters(&self) -> &[Parameter] {
        self.parameters.as_deref().unwrap_or_default()
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        self.parameters().iter().any(|parameter| parameter.name == name)
    }

    pub(crate) fn accepts(&self, name: &str) -> bool {
        self.parameters.is_none() || self.declares(name)
    }

    pub(crate) fn display_name(&self) -> &str {
        self.name.as_deref().unwrap_or("{…}")
    }
}

/// A formal argument of a template.
pub(crate) struct Parameter {
    pub name: String,
    pub default: Option<Template>,
}

/// One piece of a template's body.
pub(crate) enum Chunk {
    Text(Source),
    /// A newline is a chunk of its own, because it is dropped after an expression that is alone on
    /// its line and prints nothing.
    Newline(Source),
    Print(PrintChunk),
    If {
        branches: Vec<IfBranch>,
        otherwise: Option<Vec<Chunk>>,
    },
}

/// An expression between delimiters whose value is printed, such as `<names; separator=", ">`.
pub(crate) struct PrintChunk {
    pub value: Expression,
    /// The whitespace before the expression, which indents every line that the expression prints.
    pub indent: Option<Source>,
    pub options: Option<Box<PrintOptions>>,
    pub span: Span,
}

/// The condition and body of an `if` or `elseif`.
pub(crate) struct IfBranch {
    pub is_negated: bool,
    pub condition: Expression,
    pub body: Vec<Chunk>,
}

/// The expression options that take a value, in the order in which they are evaluated.
#[derive(Clone, Copy)]
pub(crate) enum OptionName {
    Wrap,
    Null,
    Separator,
    Format,
}

/// The options after the `;` of an expression.
#[derive(Default)]
pub(crate) struct PrintOptions {
    /// The index of this list of options among those of all groups.
    pub id: usize,
    pub anchor: bool,
    /// The expression given for each option, indexed by [`OptionName`].
    pub values: [Option<Expression>; 4],
}

pub(crate) struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

pub(crate) enum ExpressionKind {
    Attribute(String),
    String(Source),
    /// An anonymous template `{…}` that is used as a value.
    Anonymous(Box<Template>),
    /// An anonymous template with a syntax error. StringTemplate 3.2.1 parses such a value only
    /// when it is evaluated, so the error is reported only then.
    DeferredError(Problem),
    /// A property access. The key of `a.b` is the string "b", and that of `a.(b)` the attribute
    /// `b`.
    Property {
        object: Box<Expression>,
        key: Box<Expression>,
    },
    Include(Box<TemplateCall>),
    /// `list:t()` applies a template to each element, and `list:t(),u()` alternates between two.
    Apply {
        list: Box<Expression>,
        alternating: Vec<TemplateCall>,
    },
    /// `a, b : {x, y | …}` applies an anonymous template to several lists in parallel.
    ParallelApply {
        lists: Vec<Expression>,
        template: Box<Template>,
        /// Whether calls in the template see the overrides of derived groups. If not, their lookup
        /// starts at the group in which the template is written.
        is_polymorphic: bool,
    },
    Function(ListFunction, Box<Expression>),
    /// A list literal. An omitted element, as in `[a, , b]`, is `None` and evaluates to null.
    List(Vec<Option<Expression>>),
    Concatenate(Vec<Expression>),
    /// `(a)` renders `a` to a string immediately, instead of when the result is written.
    EarlyEvaluation(Box<Expression>),
}

/// The built-in functions, such as `first(list)`.
#[derive(Clone, Copy)]
pub(crate) enum ListFunction {
    First,
    Last,
    Rest,
    Trunc,
    Strip,
    Length,
}

/// A template and its arguments, either included as in `t(x)` or applied as in `list:t(x)`.
pub(crate) struct TemplateCall {
    pub target: CallTarget,
    pub arguments: Vec<CallArgument>,
    pub span: Span,
}

pub(crate) enum CallTarget {
    /// A template's name, which may start with `super.`.
    Named(String),
    /// An expression that computes the template's name, as in `(name)()`.
    Indirect(Expression),
    Anonymous {
        template: Template,
        /// Whether applying the template to a single value reuses its previous instance, as
        /// StringTemplate 3.2.1 does.
        reuses_instance: bool,
    },
}

pub(crate) enum CallArgument {
    /// An unnamed argument, which is allowed if the template has exactly one formal argument.
    Unnamed(Expression),
    Named(Located<String>, Expression),
    /// The argument `...`, which lets the called template see the caller's attributes even where
    /// its formal arguments would hide them.
    PassThrough,
}

/// A map that a group file defines, as in `types ::= ["int": "i32", default: key]`.
pub(crate) struct Dictionary {
    pub entries: Map<DictionaryValue>,
    pub group: GroupIndex,
}

/// The key under which StringTemplate 3.2.1 stores a map's default value. It also gives a table in
/// the data a default.
pub(crate) const DEFAULT_KEY: &str = "_default_";

pub(crate) enum DictionaryValue {
    Template(Template),
    /// The keyword `key`, which evaluates to the key that was looked up.
    Key,
    Null,
}

/// Something that a group defines or requires. The parser lists these in source order.
pub(crate) enum GroupItem {
    /// A definition such as `template() ::= …` or `@template.region() ::= …`.
    Template(Rc<Template>),
    /// A region that a template marks with `<@region>…<@end>` or `<@region()>`.
    Region {
        template: Rc<Template>,
        /// Whether the region is written `<@region()>`, so that the same group may define its body.
        is_hole: bool,
    },
    /// A use of `<@super.region()>`, with the region's full name, which must exist.
    SuperRegion(Located<String>),
    Alias {
        name: Located<String>,
        target: Located<String>,
    },
    Dictionary(Located<String>, Dictionary),
}

/// The first statement of a group file, as in `group Name : Supergroup implements Interface;`.
#[derive(Default)]
pub(crate) struct GroupHeader {
    pub name: String,
    pub supergroup: Option<Located<String>>,
    pub interfaces: Vec<Located<String>>,
}

/// The name and formal arguments of a template that an interface file (`.sti`) requires.
pub(crate) struct TemplateSignature {
    pub name: String,
    pub parameters: Vec<String>,
    pub is_optional: bool,
}
