//! The syntax tree. Chains of operators, filters and `elif` are flat lists, so that only brackets
//! and blocks add to the depth of the tree.

use crate::value::{AccessPath, FailedLookup, JinjaValue, ListShape, SourceUnit};
use mist_base::span::Span;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct Template {
    /// The template's name, as an `include` writes it.
    pub name: Arc<str>,
    pub body: ScopedBody,
    /// Every `block` of the template, including nested ones.
    pub blocks: Vec<Rc<Block>>,
}

/// The variables that a template, loop, macro, `with` or block binds. A variable's index in `names`
/// is its slot.
#[derive(Default)]
pub(crate) struct Scope {
    pub names: Vec<Rc<str>>,
}

impl Scope {
    pub(crate) fn slot(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| **known == *name)
    }
}

/// Statements that have a scope of their own.
pub(crate) struct ScopedBody {
    pub scope: Rc<Scope>,
    pub statements: Vec<Statement>,
}

/// A use of a variable in an expression.
pub(crate) struct Variable {
    pub access: Rc<AccessPath>,
    /// The variable's slot in each enclosing scope, innermost first. The first slot that is set
    /// holds its value.
    pub slots: RefCell<Vec<Option<usize>>>,
    /// The reason to give if the variable is undefined. It is allocated once, since that may happen
    /// in every iteration of a loop.
    pub failed_lookup: Rc<FailedLookup>,
    pub callable_id: Cell<Option<usize>>,
}

pub(crate) struct Statement {
    pub kind: StatementKind,
    /// The span of the statement's opening tag, or of the literal text.
    pub span: Span,
    /// Whether the statement contains, at any depth, the probe that an editor has put at the
    /// cursor.
    pub has_probe: bool,
}

pub(crate) enum StatementKind {
    Text(Rc<SourceUnit>, Range<usize>),
    /// Where `trim-blocks` has removed a newline that may have been needed. It prints nothing, and
    /// serves only a warning.
    TrimmedNewline,
    Print(Expression),
    Do(Expression),
    If(Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    For(Rc<ForLoop>),
    Break,
    Continue,
    Return(Expression),
    Set(AssignTarget, Expression),
    /// A `set` block or, if it has no target, a `filter` block, with its filters and its body.
    Capture(Option<AssignTarget>, Vec<Postfix>, Vec<Statement>),
    With(Vec<(AssignTarget, Expression)>, ScopedBody),
    Autoescape(Expression, Vec<Statement>),
    /// The definition of a macro, with the slot of its name.
    Macro(usize, Rc<Macro>),
    Block(Rc<Block>),
    Extends(Expression),
    Include(Box<Include>),
    Import(Box<Import>),
    Indented(Box<IndentedTag>),
}

/// Under `auto-indent`, a `{{ … }}` or an `include` that only whitespace precedes on its line. The
/// ranges are of the text of `unit`, and are part of no [`StatementKind::Text`].
pub(crate) struct IndentedTag {
    pub content: IndentedContent,
    pub unit: Rc<SourceUnit>,
    /// The whitespace that starts each non-empty line that the tag prints.
    pub indentation: Range<usize>,
    /// Whether the indentation is printed even if the tag prints nothing, for the sake of what
    /// follows on the line.
    pub keeps_indentation: bool,
    /// The whitespace and the newline after a `{{ … }}` that is alone on its line. They are printed
    /// only if the tag prints something.
    pub line_end: Range<usize>,
}

pub(crate) enum IndentedContent {
    Print(Expression),
    Include(Box<Include>),
}

/// What `set`, `for`, `with` or `import` assigns to.
pub(crate) enum AssignTarget {
    Slot(usize, Span),
    /// An attribute of a namespace: the expression for the namespace, and the attribute's name as a
    /// string.
    Attribute(Expression, JinjaValue),
    /// An entry of a table or an item of a list: the expressions for its owner and for its key.
    Item(Box<[Expression; 2]>),
    Tuple(Vec<AssignTarget>, Span),
}

pub(crate) struct ForLoop {
    pub target: AssignTarget,
    pub iterable: Expression,
    pub condition: Option<Expression>,
    pub is_recursive: bool,
    /// The body of the loop. Slot 0 of its scope is the variable `loop`.
    pub body: ScopedBody,
    pub else_body: Vec<Statement>,
    /// The variables that `set` assigns in the body.
    pub assignments: Vec<Rc<LoopAssignment>>,
}

/// A variable that `set` assigns in the body of a loop, with the reads that do not see that value.
/// The parser fills the cells when it closes the scopes around the loop.
pub(crate) struct LoopAssignment {
    pub name: Rc<str>,
    /// The variable's slot in the loop's scope.
    pub slot: usize,
    /// The span of the target of the first such `set`.
    pub span: Span,
    /// A read in the body that comes before that `set` has ended.
    pub earlier_read: Option<Span>,
    /// A read that runs after the loop has ended.
    pub outside_read: Cell<Option<Span>>,
    /// Whether the rest of the body reads the variable.
    pub is_used_in_iteration: bool,
    /// Whether a `set` before the loop assigns a variable of the same name.
    pub hides_set_variable: Cell<bool>,
}

impl LoopAssignment {
    /// Whether the template seems to expect that the value outlasts its iteration. A parameter or a
    /// name of the data is often hidden on purpose, by a value that the iteration then uses.
    pub(crate) fn may_be_lost(&self) -> bool {
        (self.hides_set_variable.get() || !self.is_used_in_iteration)
            && (self.earlier_read.is_some() || self.outside_read.get().is_some())
    }
}

pub(crate) struct Macro {
    pub name: Arc<str>,
    /// The macro's parameters, which take the first slots of its scope.
    pub parameters: Vec<Parameter>,
    pub body: ScopedBody,
    /// The slots of the special variables `caller`, `varargs` and `kwargs`. Each is `None` unless
    /// the macro's body reads it.
    pub caller_slot: Option<usize>,
    pub varargs_slot: Option<usize>,
    pub kwargs_slot: Option<usize>,
    pub span: Span,
    pub name_span: Span,
}

pub(crate) struct Parameter {
    /// The reason to give when a call omits this parameter and the macro then uses it.
    pub failed_lookup: Rc<FailedLookup>,
    pub default: Option<Expression>,
}

pub(crate) struct Block {
    pub name: Arc<str>,
    pub is_scoped: bool,
    pub is_required: bool,
    pub body: ScopedBody,
}

pub(crate) struct Include {
    pub template: Expression,
    pub ignore_missing: bool,
    /// Whether the tag says `with context` or `without context`, or `None` if it says neither.
    pub with_context: Option<bool>,
}

pub(crate) struct Import {
    pub template: Expression,
    /// Each imported name with its target. A target without a name gets the whole module.
    pub targets: Vec<(Option<Rc<AccessPath>>, AssignTarget)>,
    pub with_context: Option<bool>,
}

pub(crate) struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

pub(crate) enum ExpressionKind {
    Constant(JinjaValue),
    Variable(Rc<Variable>),
    List(Vec<Expression>, ListShape),
    Table(Vec<(Expression, Expression)>),
    Comprehension(Box<Comprehension>),
    Not(Box<Expression>),
    /// A unary `+` or `-`, as [`Operator::Add`] or [`Operator::Subtract`].
    Unary(Operator, Box<Expression>),
    /// A chain of binary operators, to be applied from left to right.
    Operations(Box<Expression>, Vec<(Operator, Expression)>),
    Comparisons(Box<Expression>, Vec<(ComparisonOperator, Expression)>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Conditional(Box<Conditional>),
    Call(Rc<Variable>, Arguments),
    PostfixChain(Box<Expression>, Vec<Postfix>),
    /// A call of one of the template's own blocks, `self.name()`.
    Block(Rc<str>),
    /// A call of `super()`, with the number of inheritance levels to go up.
    Super(usize),
}

/// An inline conditional, `then if condition else otherwise`.
pub(crate) struct Conditional {
    pub condition: Expression,
    pub then: Expression,
    pub otherwise: Option<Expression>,
}

pub(crate) struct Comprehension {
    /// The key expression of a table comprehension, or `None` for a list comprehension.
    pub key: Option<Expression>,
    pub item: Expression,
    pub clauses: Vec<ComprehensionClause>,
    pub scope: Rc<Scope>,
}

pub(crate) enum ComprehensionClause {
    For(AssignTarget, Expression),
    If(Expression),
}

/// A postfix operator: an attribute, item, slice, call, method, filter or test that is applied to
/// the value before it.
pub(crate) struct Postfix {
    pub kind: PostfixKind,
    pub access: Rc<AccessPath>,
    /// The span from the operator's name to the end of its arguments.
    pub span: Span,
    /// Caches the id of the filter, test or method that the evaluator has resolved the name to.
    pub callable_id: Cell<Option<usize>>,
}

pub(crate) enum PostfixKind {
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
    Positional(Expression),
    /// A named argument. Its name is a string value, which is written at the span.
    Named(JinjaValue, Span, Expression),
    /// `*list`, which passes the items of a list as positional arguments.
    Spread(Expression),
    /// `**table`, which passes the entries of a table as named arguments.
    SpreadNamed(Expression),
    /// The body of a `call` block, which the macro receives as `caller`.
    Caller(Rc<Macro>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Concat,
    Multiply,
    Divide,
    FloorDivide,
    Remainder,
    Power,
}

impl Operator {
    /// Each binary operator with its symbol and its precedence, in the order of the variants.
    pub(super) const ALL: [(&str, Operator, u8); 8] = [
        ("+", Operator::Add, 0),
        ("-", Operator::Subtract, 0),
        ("~", Operator::Concat, 1),
        ("*", Operator::Multiply, 2),
        ("/", Operator::Divide, 2),
        ("//", Operator::FloorDivide, 2),
        ("%", Operator::Remainder, 2),
        ("**", Operator::Power, 3),
    ];

    pub(crate) fn symbol(self) -> &'static str {
        Operator::ALL[self as usize].0
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ComparisonOperator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    NotIn,
}
