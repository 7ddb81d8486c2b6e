//! The syntax tree of StringTemplate groups.

use mist_base::diagnostic::Problem;
use mist_base::span::{Located, Source, Span};
use mist_base::value::Map;
use std::rc::Rc;
use std::sync::Arc;

/// A group's position in the chain of inheritance, where 0 is the most derived.
pub(crate) type Layer = usize;

pub(crate) struct Template {
    /// `None` for an anonymous template. A region is named `@template.region`.
    pub name: Option<Arc<str>>,
    /// `None` when it declares none at all, as in a `.st` file; it then takes any attribute.
    pub parameters: Option<Vec<Parameter>>,
    pub body: Vec<Chunk>,
    /// The group that it is written in.
    pub layer: Layer,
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

    pub(crate) fn shown_name(&self) -> &str {
        self.name.as_deref().unwrap_or("{…}")
    }
}

pub(crate) struct Parameter {
    pub name: String,
    pub default: Option<Template>,
}

pub(crate) enum Chunk {
    Text(Source),
    /// Apart from other text, because an expression that prints nothing may take it along.
    Newline(Source),
    Print(Print),
    If {
        branches: Vec<Branch>,
        otherwise: Option<Vec<Chunk>>,
    },
}

pub(crate) struct Print {
    pub value: Expression,
    pub indent: Option<Source>,
    pub options: Option<Box<Options>>,
    pub span: Span,
}

pub(crate) struct Branch {
    pub is_negated: bool,
    pub condition: Expression,
    pub body: Vec<Chunk>,
}

/// The options that have a value, in the order in which they are evaluated.
#[derive(Clone, Copy)]
pub(crate) enum Setting {
    Wrap,
    Null,
    Separator,
    Format,
}

#[derive(Default)]
pub(crate) struct Options {
    /// Counts the expressions with options, across all groups.
    pub id: usize,
    pub anchor: bool,
    /// By [`Setting`].
    pub values: [Option<Expression>; 4],
}

pub(crate) struct Expression {
    pub kind: Kind,
    pub span: Span,
}

pub(crate) enum Kind {
    Attribute(String),
    Text(Source),
    Anonymous(Box<Template>),
    /// The reference parses an anonymous value only when it is evaluated, so its errors wait too.
    Broken(Problem),
    /// `a.b` has the text `b` as its key, and `a.(b)` the attribute.
    Property {
        object: Box<Expression>,
        key: Box<Expression>,
    },
    Include(Box<Call>),
    Apply {
        list: Box<Expression>,
        alternating: Vec<Call>,
    },
    /// `a, b : {x, y | …}`. Its template's calls start at its own group, unless it is polymorphic.
    Parallel {
        lists: Vec<Expression>,
        template: Box<Template>,
        is_polymorphic: bool,
    },
    Function(Function, Box<Expression>),
    /// An empty place, as in `[a, , b]`, is a null element.
    List(Vec<Option<Expression>>),
    Concatenate(Vec<Expression>),
    /// `(a)`, which is rendered to text at once.
    Early(Box<Expression>),
}

#[derive(Clone, Copy)]
pub(crate) enum Function {
    First,
    Last,
    Rest,
    Trunc,
    Strip,
    Length,
}

pub(crate) struct Call {
    pub target: Target,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

pub(crate) enum Target {
    /// The name may start with `super.`.
    Named(String),
    Indirect(Expression),
    /// Applied to a value that is no list, a shared one has a single instance at a time.
    Anonymous {
        template: Template,
        is_shared: bool,
    },
}

pub(crate) enum Argument {
    Sole(Expression),
    Named(Located<String>, Expression),
    /// `...`
    PassThrough,
}

/// A map of a group file.
pub(crate) struct Dictionary {
    pub entries: Map<Entry>,
    pub layer: Layer,
}

/// The key under which the reference keeps a map's default, also in a map from the data.
pub(crate) const DEFAULT_KEY: &str = "_default_";

pub(crate) enum Entry {
    Template(Template),
    /// `key`: the key that was looked up.
    Key,
    Nothing,
}

/// One item of a group, in the order written.
pub(crate) enum Definition {
    /// `template() ::= …` or `@template.region() ::= …`
    Template(Rc<Template>),
    /// `<@region>…<@end>`, or `<@region()>`, which a definition in the same group may fill.
    Region {
        template: Rc<Template>,
        is_hole: bool,
    },
    /// `<@super.region()>`, with the region's full name.
    SuperRegion(Located<String>),
    Alias {
        name: Located<String>,
        target: Located<String>,
    },
    Dictionary(Located<String>, Dictionary),
}

#[derive(Default)]
pub(crate) struct Header {
    pub name: String,
    pub supergroup: Option<Located<String>>,
    pub interfaces: Vec<Located<String>>,
}

/// One line of an interface.
pub(crate) struct Signature {
    pub name: String,
    pub parameters: Vec<String>,
    pub is_optional: bool,
}
