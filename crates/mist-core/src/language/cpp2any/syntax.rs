//! The syntax tree of a C++2Any template.

use mist_base::filter::Filter;
use mist_base::span::{Source, Span};

pub(crate) enum Node {
    Text(Source),
    /// The syntax `$,`, which prints a comma except in the last occurrence of its section.
    Comma(Source),
    Variable(Variable),
    Section(Section),
}

/// A variable expansion, such as `$NAME`, `${IID_$NAME}` or `${BASE|snake-none}`.
pub(crate) struct Variable {
    /// The variable's name, or the literal prefix of a computed name. `__` is the scope operator
    /// only in this literal part, never in text that comes from the data.
    pub literal_name: String,
    /// The nodes that render the rest of a computed name, such as `$NAME` in `${IID_$NAME}`.
    pub computed_suffix: Vec<Node>,
    pub filters: Vec<Filter>,
    /// The operator and the word of a conditional expansion, such as `${NAME+word}`.
    pub conditional: Option<(ConditionalForm, Vec<Node>)>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(crate) enum ConditionalForm {
    /// `${NAME+word}` prints the word if the variable is set, and nothing otherwise.
    IfSet,
    /// `${NAME-word}` prints the variable if it is set, and the word otherwise.
    Default,
    /// `${NAME!word}` prints the word if the variable is not set, and nothing otherwise.
    IfUnset,
}

/// A `{{{ NAME … }}}` section, whose body is rendered once for each record under `NAME`.
pub(crate) struct Section {
    pub name: String,
    pub is_optional: bool,
    pub may_repeat: bool,
    /// The section parameter `{+…}`, which is printed between two occurrences.
    pub separator: Option<Vec<Node>>,
    /// The section parameter `{0…}`, which is printed if the section does not occur.
    pub alternative: Vec<Node>,
    pub layout: SectionLayout,
    pub body: Vec<Node>,
    /// The span of the section's `{{{` and name.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SectionLayout {
    /// The section shares its first line with other text.
    Inline,
    /// The section's header and its `}}}` are each alone on a line, and those lines are not
    /// printed.
    Block { is_multiline: bool },
}
