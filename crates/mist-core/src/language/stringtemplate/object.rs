//! What expressions evaluate to. Null is `None`.

use super::syntax::{Dictionary, Layer, Template};
use mist_base::span::{Source, Span};
use mist_base::value::{Table, Value, ValueKind};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::{Rc, Weak};

/// The key that makes a table of the data an instance of a template.
pub(crate) const TEMPLATE_KEY: &str = "$template";

#[derive(Clone)]
pub(crate) enum Object<'a> {
    Text(Text<'a>),
    Bool(bool, Span),
    List(List<'a>),
    Table(&'a Table),
    Dictionary(&'a Dictionary),
    Instance(Rc<Instance<'a>>),
    /// A table with [`TEMPLATE_KEY`], and that key's value.
    Record(&'a Table, &'a Value),
}

impl<'a> Object<'a> {
    pub(crate) fn of(value: &'a Value) -> Option<Object<'a>> {
        Some(match &value.kind {
            ValueKind::Null => return None,
            ValueKind::Bool(flag) => Object::Bool(*flag, value.span),
            ValueKind::String(buffer, window) | ValueKind::Number(buffer, window) => {
                Object::Text(Text::Data(window.slice(buffer), value.span))
            }
            ValueKind::List(items) => Object::List(List::Data(items)),
            ValueKind::Table(table) => match table.get(TEMPLATE_KEY) {
                Some(name) => Object::Record(table, name),
                None => Object::Table(table),
            },
        })
    }

    pub(crate) fn made(text: &str, data: Span) -> Object<'a> {
        Object::Text(Text::Made(text.into(), data))
    }

    pub(crate) fn list(items: Vec<Option<Object<'a>>>) -> Object<'a> {
        Object::List(List::Made(Rc::new(items)))
    }

    pub(crate) fn is_true(&self) -> bool {
        match self {
            Object::Bool(flag, _) => *flag,
            Object::List(list) => list.len() > 0,
            Object::Table(table) => !table.is_empty(),
            _ => true,
        }
    }
}

#[derive(Clone)]
pub(crate) enum Text<'a> {
    Literal(&'a Source),
    Data(&'a str, Span),
    /// With the data that went into it.
    Made(Rc<str>, Span),
}

impl Text<'_> {
    pub(crate) fn as_str(&self) -> &str {
        match self {
            Text::Literal(source) => source.text(),
            Text::Data(text, _) => text,
            Text::Made(text, _) => text,
        }
    }

    pub(crate) fn data(&self) -> Span {
        match self {
            Text::Literal(_) => Span::NONE,
            Text::Data(_, span) | Text::Made(_, span) => *span,
        }
    }
}

#[derive(Clone)]
pub(crate) enum List<'a> {
    Data(&'a [Value]),
    Keys(&'a Table),
    Values(&'a Table),
    Made(Rc<Vec<Option<Object<'a>>>>),
    /// From `[a, b]`. It differs from the others only in how `+` spells it.
    Joined(Rc<Vec<Option<Object<'a>>>>),
    /// A part of a list without nulls, of which `rest` and `trunc` need no copy.
    Dense(Rc<Vec<Object<'a>>>, Range<usize>),
}

impl<'a> List<'a> {
    pub(crate) fn len(&self) -> usize {
        match self {
            List::Data(items) => items.len(),
            List::Keys(table) | List::Values(table) => table.len(),
            List::Made(items) | List::Joined(items) => items.len(),
            List::Dense(_, part) => part.len(),
        }
    }

    /// `None` also past the end.
    pub(crate) fn get(&self, position: usize) -> Option<Object<'a>> {
        match self {
            List::Data(items) => Object::of(items.get(position)?),
            List::Keys(table) => {
                let (key, span) = (position < table.len()).then(|| table.key(position))?;
                Some(Object::Text(Text::Data(key, span)))
            }
            List::Values(table) => {
                Object::of((position < table.len()).then(|| table.value(position))?)
            }
            List::Made(items) | List::Joined(items) => items.get(position)?.clone(),
            List::Dense(items, part) => items[part.clone()].get(position).cloned(),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Option<Object<'a>>> {
        (0..self.len()).map(|position| self.get(position))
    }
}

/// A template with its arguments, not yet written.
pub(crate) struct Instance<'a> {
    pub template: &'a Template,
    /// The group in which the search for the templates that it calls starts.
    pub group: Layer,
    /// The data's table, for the main template and for a record.
    pub attributes: Option<&'a Table>,
    pub arguments: RefCell<Vec<(&'a str, Option<Object<'a>>)>>,
    /// Its turn in an application, which gives `i` and `i0`.
    pub index: Option<usize>,
    pub passes_through: bool,
    /// Where it was made.
    pub at: Span,
    /// Text is made of it, as by `+`, in the scope that it was last written in, else in this one.
    pub home: Option<Scope<'a>>,
    pub last_scope: RefCell<Weak<Frame<'a>>>,
}

impl<'a> Instance<'a> {
    pub(crate) fn new(
        template: &'a Template,
        group: Layer,
        at: Span,
        home: Option<&Scope<'a>>,
    ) -> Self {
        Instance {
            template,
            group,
            attributes: None,
            arguments: RefCell::default(),
            index: None,
            passes_through: false,
            at,
            home: home.cloned(),
            last_scope: RefCell::default(),
        }
    }

    pub(crate) fn set(&self, name: &'a str, value: Option<Object<'a>>) {
        let mut arguments = self.arguments.borrow_mut();
        match arguments.iter_mut().find(|(known, _)| *known == name) {
            Some((_, old)) => *old = value,
            None => arguments.push((name, value)),
        }
    }

    /// Its own value for `name`, without those of the templates around it.
    pub(crate) fn get(&self, name: &str) -> Option<Object<'a>> {
        let attribute = self
            .attributes
            .and_then(|table| table.get(name))
            .filter(|_| self.template.accepts(name));
        if let Some(object) = attribute.and_then(Object::of) {
            return Some(object);
        }
        if let Some((_, value)) = self.arguments.borrow().iter().find(|(known, _)| *known == name) {
            return value.clone();
        }
        match (name, self.index) {
            ("i", Some(index)) => Some(Object::made(&(index + 1).to_string(), Span::NONE)),
            ("i0", Some(index)) => Some(Object::made(&index.to_string(), Span::NONE)),
            _ => None,
        }
    }
}

/// An instance that is being written, within the one that writes it. Scoping is dynamic.
pub(crate) struct Frame<'a> {
    pub instance: Rc<Instance<'a>>,
    pub outer: Option<Scope<'a>>,
}

pub(crate) type Scope<'a> = Rc<Frame<'a>>;

impl<'a> Frame<'a> {
    /// From this instance outwards.
    pub(crate) fn instances(&self) -> impl Iterator<Item = &Instance<'a>> {
        std::iter::successors(Some(self), |frame| frame.outer.as_deref())
            .map(|frame| &*frame.instance)
    }
}
