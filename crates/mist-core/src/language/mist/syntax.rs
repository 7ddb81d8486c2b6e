//! The syntax trees of a MiST group's templates, and the table of the names that they use.

use mist_base::filter::Filter;
use mist_base::span::{Source, Span};
use mist_base::value::{DataPath, Map};

/// The name given to the template for output paths. It is not a valid unquoted name, so it does
/// not collide with the names of parameters.
pub(crate) const OUTPUT_PATH_TEMPLATE: &str = "<output>";

/// The help text for an `if` whose condition looks like an expression, which MiST does not have.
pub(crate) const USE_LET_HELP: &str = "compute it with `let` in the group, as in \
    `let.both = \"a and b\"`, and test that name";

/// The index of a name in [`TemplateSet::symbols`].
pub(crate) type SymbolId = usize;

/// Parsed templates that can refer to each other by name.
#[derive(Default)]
pub(crate) struct TemplateSet {
    /// The name of every template, and every name that a template mentions.
    pub symbols: Map<Symbol>,
    pub placeholder_count: usize,
}

/// An interned name, which refers to a template or to a parameter in the data.
pub(crate) struct Symbol {
    pub path: DataPath,
    /// The body of the template that has this name, or `None` if the name is a parameter.
    pub template: Option<Vec<Node>>,
}

impl TemplateSet {
    pub(crate) fn intern(&mut self, name: &str) -> SymbolId {
        self.symbols.index_of(name).unwrap_or_else(|| {
            let path = DataPath::new(name);
            self.symbols.push(path.name.clone(), Span::NONE, Symbol { path, template: None })
        })
    }

    /// Interns a name that has quoted parts. A dot inside a part does not separate two parts.
    pub(crate) fn intern_parts(&mut self, parts: &[&str]) -> SymbolId {
        if !parts.iter().any(|part| part.contains('.')) {
            return self.intern(&parts.join("."));
        }
        let key = format!("{parts:?}");
        self.symbols.index_of(&key).unwrap_or_else(|| {
            let path = DataPath::from_parts(parts);
            self.symbols.push(key.into(), Span::NONE, Symbol { path, template: None })
        })
    }

    /// Adds the template `name`, which hides any parameter of the same name.
    pub(crate) fn define(&mut self, name: &str, body: Vec<Node>) -> SymbolId {
        let id = self.intern(name);
        self.symbols.value_mut(id).template = Some(body);
        id
    }

    pub(crate) fn symbol(&self, id: SymbolId) -> &Symbol {
        &self.symbols.entries()[id].value
    }

    pub(crate) fn template_names(&self) -> Vec<&str> {
        let templates =
            self.symbols.entries().iter().filter(|entry| entry.value.template.is_some());
        templates.map(|entry| &*entry.key).collect()
    }
}

pub(crate) enum Node {
    Text(Source),
    Print(Placeholder),
    If { condition: Box<Condition>, then: Vec<Node>, otherwise: Vec<Node> },
}

/// The condition of an `if`: `name` or `concat(name)`, optionally after `not`.
pub(crate) struct Condition {
    pub operand: Placeholder,
    pub is_negated: bool,
    /// The condition `not x` read as the single name "not x", since names may contain spaces.
    /// If a template or parameter has that name, it is tested instead of the negated operand.
    pub as_single_name: Option<Placeholder>,
    /// Whether the operand has spaces outside quotes, so that it may be meant as an expression.
    pub has_unquoted_spaces: bool,
}

/// The step `each(list)` or `entries(table)`, which evaluates a placeholder once per element.
#[derive(Clone, Copy)]
pub(crate) struct LoopStep {
    pub collection: SymbolId,
    /// Whether the step is `entries` rather than `each`.
    pub is_entries: bool,
}

/// A reference to a template or parameter and the steps after it, as in `<$name : join(, )$>`.
pub(crate) struct Placeholder {
    /// The placeholder's index among all placeholders of the template set.
    pub id: usize,
    pub span: Span,
    pub symbol: SymbolId,
    pub loop_step: Option<LoopStep>,
    pub steps: Vec<PlaceholderStep>,
}

/// An operation that follows a colon in a placeholder, and transforms the placeholder's values.
pub(crate) enum PlaceholderStep {
    Filter(Filter),
    Count,
    Index,
    Indent(usize),
    Join(Source),
    /// Tests whether any of the values is true. The parser turns `if concat(name)` into this step.
    AnyTrue,
}
