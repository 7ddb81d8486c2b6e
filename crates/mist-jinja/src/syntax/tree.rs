//! A parsed template. Runs of operators, filters and `elif` are lists and not nested, so that
//! the depth of a tree is only that of its brackets and blocks.

use crate::value::{Miss, Shape, Site, Unit, Value};
use mist_base::span::Span;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Template {
    /// As an `include` spells it.
    pub name: Arc<str>,
    pub body: Scoped,
    /// All of them, however deep.
    pub blocks: Vec<Rc<Block>>,
}

/// The names that a template, a loop, a macro, a `with` or a block binds, by their slots.
#[derive(Default)]
pub(crate) struct Scope {
    pub names: Vec<Rc<str>>,
}

impl Scope {
    pub(crate) fn slot(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| **known == *name)
    }
}

pub(crate) struct Scoped {
    pub scope: Rc<Scope>,
    pub statements: Vec<Statement>,
}

/// A name that is read.
pub(crate) struct Name {
    pub site: Rc<Site>,
    /// Its slot in each scope around it, innermost first. The first that is set has its value.
    pub slots: RefCell<Vec<Option<usize>>>,
    /// Made once, as a name may be missing on every turn of a loop.
    pub miss: Rc<Miss>,
    pub meaning: Cell<Option<usize>>,
}

pub(crate) struct Statement {
    pub action: Action,
    /// The opening tag, or the text.
    pub span: Span,
    /// An editor's probe is in it, however deep.
    pub has_probe: bool,
}

pub(crate) enum Action {
    Text(Rc<Unit>, Range<usize>),
    Print(Expression),
    Do(Expression),
    If(Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    For(Rc<For>),
    Break,
    Continue,
    Return(Expression),
    Set(Target, Expression),
    /// A `set` block, or without a target a `filter` block.
    Capture(Option<Target>, Vec<Link>, Vec<Statement>),
    With(Vec<(Target, Expression)>, Scoped),
    Autoescape(Expression, Vec<Statement>),
    Macro(usize, Rc<Macro>),
    Block(Rc<Block>),
    Extends(Expression),
    Include(Box<Include>),
    Import(Box<Import>),
}

pub(crate) enum Target {
    Slot(usize, Span),
    /// The namespace, and the name as text.
    Attribute(Expression, Value),
    Several(Vec<Target>, Span),
}

pub(crate) struct For {
    pub target: Target,
    pub list: Expression,
    pub condition: Option<Expression>,
    pub is_recursive: bool,
    /// Slot 0 is `loop`.
    pub body: Scoped,
    pub otherwise: Vec<Statement>,
}

pub(crate) struct Macro {
    pub name: Arc<str>,
    /// They have the first slots.
    pub parameters: Vec<Parameter>,
    pub body: Scoped,
    /// The slots of `caller`, `varargs` and `kwargs`, where the body reads them.
    pub caller: Option<usize>,
    pub varargs: Option<usize>,
    pub kwargs: Option<usize>,
    pub span: Span,
    pub name_at: Span,
}

pub(crate) struct Parameter {
    /// What it is where a call leaves it out.
    pub miss: Rc<Miss>,
    pub default: Option<Expression>,
}

pub(crate) struct Block {
    pub name: Arc<str>,
    pub is_scoped: bool,
    pub is_required: bool,
    pub body: Scoped,
}

pub(crate) struct Include {
    pub template: Expression,
    pub is_optional: bool,
    /// `None` where the tag does not say.
    pub has_context: Option<bool>,
}

pub(crate) struct Import {
    pub template: Expression,
    /// Without a name, the target gets the whole module.
    pub targets: Vec<(Option<Rc<Site>>, Target)>,
    pub has_context: Option<bool>,
}

pub(crate) struct Expression {
    pub form: Form,
    pub span: Span,
}

pub(crate) enum Form {
    Constant(Value),
    Name(Rc<Name>),
    List(Vec<Expression>, Shape),
    Table(Vec<(Expression, Expression)>),
    Comprehension(Box<Comprehension>),
    Not(Box<Expression>),
    /// [`Operator::Add`] or [`Operator::Subtract`], before one operand.
    Signed(Operator, Box<Expression>),
    /// From left to right.
    Operations(Box<Expression>, Vec<(Operator, Expression)>),
    Comparisons(Box<Expression>, Vec<(Relation, Expression)>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Choice(Box<Choice>),
    Call(Rc<Name>, Arguments),
    Chain(Box<Expression>, Vec<Link>),
    /// `self.name()`.
    Block(Rc<str>),
    /// `super()`, so many templates up.
    Super(usize),
}

pub(crate) struct Choice {
    pub condition: Expression,
    pub then: Expression,
    pub otherwise: Option<Expression>,
}

pub(crate) struct Comprehension {
    /// Only for a table.
    pub key: Option<Expression>,
    pub item: Expression,
    pub clauses: Vec<Clause>,
    pub scope: Rc<Scope>,
}

pub(crate) enum Clause {
    For(Target, Expression),
    If(Expression),
}

/// What follows a value, and makes another of it.
pub(crate) struct Link {
    pub step: Step,
    pub site: Rc<Site>,
    /// From its word to the end of its arguments.
    pub span: Span,
    /// What the evaluator has found the site's word to mean.
    pub meaning: Cell<Option<usize>>,
}

pub(crate) enum Step {
    Attribute,
    Item(Expression),
    Slice(Box<[Option<Expression>; 3]>),
    Call(Arguments),
    Method(Arguments),
    Filter(Arguments),
    Test { arguments: Arguments, is_negated: bool },
}

pub(crate) type Arguments = Vec<Argument>;

pub(crate) enum Argument {
    Plain(Expression),
    /// The name is text.
    Named(Value, Expression),
    /// `*list`
    Spread(Expression),
    /// `**table`
    SpreadNamed(Expression),
    /// The body of a `call` block.
    Caller(Rc<Macro>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Join,
    Multiply,
    Divide,
    FloorDivide,
    Remainder,
    Power,
}

impl Operator {
    /// With how tightly each binds.
    pub(super) const ALL: [(&str, Operator, u8); 8] = [
        ("+", Operator::Add, 0),
        ("-", Operator::Subtract, 0),
        ("~", Operator::Join, 1),
        ("*", Operator::Multiply, 2),
        ("/", Operator::Divide, 2),
        ("//", Operator::FloorDivide, 2),
        ("%", Operator::Remainder, 2),
        ("**", Operator::Power, 3),
    ];

    pub(crate) fn sign(self) -> &'static str {
        Operator::ALL[self as usize].0
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    NotIn,
}
