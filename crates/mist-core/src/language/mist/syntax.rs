//! The syntax tree of a MiST group.

use mist_base::filter::Filter;
use mist_base::span::{Source, Span};
use mist_base::value::{DataPath, Map};

/// A position in [`TemplateSet::names`].
pub(crate) type NameId = usize;

#[derive(Default)]
pub(crate) struct TemplateSet {
    /// Every template, and every name that a template mentions.
    pub names: Map<Name>,
    pub placeholders: usize,
}

pub(crate) struct Name {
    pub path: DataPath,
    /// A name without a template is a parameter.
    pub template: Option<Vec<Node>>,
}

impl TemplateSet {
    pub(crate) fn intern(&mut self, name: &str) -> NameId {
        self.names.index_of(name).unwrap_or_else(|| {
            let path = DataPath::new(name);
            self.names.push(path.name.clone(), Span::NONE, Name { path, template: None })
        })
    }

    /// For a name with quoted parts, whose dots do not all divide it.
    pub(crate) fn intern_parts(&mut self, parts: &[&str]) -> NameId {
        if !parts.iter().any(|part| part.contains('.')) {
            return self.intern(&parts.join("."));
        }
        let key = format!("{parts:?}");
        self.names.index_of(&key).unwrap_or_else(|| {
            let path = DataPath::from_parts(parts);
            self.names.push(key.into(), Span::NONE, Name { path, template: None })
        })
    }

    pub(crate) fn name(&self, id: NameId) -> &Name {
        &self.names.entries()[id].value
    }

    pub(crate) fn template_names(&self) -> Vec<&str> {
        let templates = self.names.entries().iter().filter(|entry| entry.value.template.is_some());
        templates.map(|entry| &*entry.key).collect()
    }
}

pub(crate) enum Node {
    Text(Source),
    Print(Placeholder),
    If { condition: Box<Condition>, then: Vec<Node>, otherwise: Vec<Node> },
}

pub(crate) struct Condition {
    pub tested: Placeholder,
    pub is_negated: bool,
    /// `not name` read as one name, which wins where it exists.
    pub namesake: Option<Placeholder>,
    /// The name has spaces outside quotes, so it may be meant as an expression.
    pub is_spaced: bool,
}

/// The step `each(list)` or `entries(table)`.
#[derive(Clone, Copy)]
pub(crate) struct Repeat {
    pub over: NameId,
    pub by_entries: bool,
}

pub(crate) struct Placeholder {
    /// Counts the group's placeholders.
    pub id: usize,
    pub span: Span,
    pub name: NameId,
    pub each: Option<Repeat>,
    pub steps: Vec<Step>,
}

pub(crate) enum Step {
    Filter(Filter),
    Count,
    Index,
    Indent(usize),
    Join(Source),
    /// `concat(name)` in a condition.
    Any,
}
