//! The values that StringTemplate expressions evaluate to. Null is represented as `None`.

use super::syntax::{Dictionary, DictionaryValue, GroupIndex, Template};
use mist_base::span::{Source, Span};
use mist_base::value::{Table, Value, ValueKind};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::{Rc, Weak};

/// A table in the data that has this key is an instance of the template that the key names.
pub(crate) const TEMPLATE_KEY: &str = "$template";

/// The value of a StringTemplate expression. It borrows from the data and from the templates.
#[derive(Clone)]
pub(crate) enum Object<'a> {
    String(TracedString<'a>),
    Bool(bool, Span),
    List(ObjectList<'a>),
    Table(&'a Table),
    Dictionary(&'a Dictionary),
    Instance(Rc<TemplateInstance<'a>>),
    /// A table in the data that has the key [`TEMPLATE_KEY`], and the value of that key.
    TemplateRecord(&'a Table, &'a Value),
}

impl<'a> Object<'a> {
    pub(crate) fn from_value(value: &'a Value) -> Option<Object<'a>> {
        Some(match &value.kind {
            ValueKind::Null => return None,
            ValueKind::Bool(flag) => Object::Bool(*flag, value.span),
            ValueKind::String(buffer, window) | ValueKind::Number(buffer, window) => {
                Object::String(TracedString::Data(window.slice(buffer), value.span))
            }
            ValueKind::List(items) => Object::List(ObjectList::Data(items)),
            ValueKind::Table(table) => match table.get(TEMPLATE_KEY) {
                Some(name) => Object::TemplateRecord(table, name),
                None => Object::Table(table),
            },
        })
    }

    /// Evaluates a value of a group file's map. `key` is the key that was looked up, if any.
    pub(crate) fn from_dictionary_value(
        value: &'a DictionaryValue,
        dictionary: &Dictionary,
        key: Option<Object<'a>>,
    ) -> Option<Object<'a>> {
        match value {
            DictionaryValue::Template(template) => Some(Object::Instance(Rc::new(
                TemplateInstance::new(template, dictionary.group, template.span, None),
            ))),
            DictionaryValue::Key => key.or_else(|| Some(Object::computed_string("", Span::NONE))),
            DictionaryValue::Null => None,
        }
    }

    /// Returns the list of the keys of a group file's map.
    pub(crate) fn dictionary_keys(dictionary: &'a Dictionary) -> Object<'a> {
        let key = |index: usize| {
            Some(Object::String(TracedString::Data(
                &dictionary.entries.entries()[index].key,
                Span::NONE,
            )))
        };
        Object::computed_list(java_hash_map_order(dictionary).into_iter().map(key).collect())
    }

    pub(crate) fn computed_string(text: &str, data_span: Span) -> Object<'a> {
        Object::String(TracedString::Computed(text.into(), data_span))
    }

    pub(crate) fn computed_list(items: Vec<Option<Object<'a>>>) -> Object<'a> {
        Object::List(ObjectList::Computed(Rc::new(items)))
    }

    pub(crate) fn is_true(&self) -> bool {
        match self {
            Object::Bool(flag, _) => *flag,
            Object::List(list) => list.len() > 0,
            Object::Table(table) => !table.is_empty(),
            _ => true,
        }
    }

    /// Returns the elements of a list, or the values of a table or map. Returns `None` if the
    /// object is not a collection.
    pub(crate) fn as_list(&self) -> Option<ObjectList<'a>> {
        match self {
            Object::List(list) => Some(list.clone()),
            Object::Table(table) => Some(ObjectList::TableValues(table)),
            Object::Dictionary(dictionary) => {
                let value = |index: usize| {
                    Object::from_dictionary_value(
                        &dictionary.entries.entries()[index].value,
                        dictionary,
                        None,
                    )
                };
                Some(ObjectList::Computed(Rc::new(
                    java_hash_map_order(dictionary).into_iter().map(value).collect(),
                )))
            }
            _ => None,
        }
    }

    /// Returns the elements of a collection, and wraps any other object in a list of one element.
    pub(crate) fn to_list(&self) -> ObjectList<'a> {
        self.as_list().unwrap_or_else(|| ObjectList::Computed(Rc::new(vec![Some(self.clone())])))
    }
}

/// Returns the indexes of a map's entries in the iteration order of Java's `HashMap`, in which
/// StringTemplate 3.2.1 stores them.
fn java_hash_map_order(dictionary: &Dictionary) -> Vec<usize> {
    let entries = dictionary.entries.entries();
    let buckets = (entries.len() * 4).div_ceil(3).next_power_of_two().max(16);
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|&index| {
        let hash = entries[index]
            .key
            .encode_utf16()
            .fold(0u32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
        (hash ^ hash >> 16) as usize % buckets
    });
    order
}

/// A string that knows where it came from, so that output can be traced to templates and data.
#[derive(Clone)]
pub(crate) enum TracedString<'a> {
    /// Text that is written in a template.
    Literal(&'a Source),
    /// A string borrowed from the data, and its span.
    Data(&'a str, Span),
    /// A string built during evaluation, and the span of the first data that went into it.
    Computed(Rc<str>, Span),
}

impl TracedString<'_> {
    pub(crate) fn as_str(&self) -> &str {
        match self {
            TracedString::Literal(source) => source.text(),
            TracedString::Data(text, _) => text,
            TracedString::Computed(text, _) => text,
        }
    }

    pub(crate) fn data_span(&self) -> Span {
        match self {
            TracedString::Literal(_) => Span::NONE,
            TracedString::Data(_, span) | TracedString::Computed(_, span) => *span,
        }
    }
}

/// A list of objects, whose elements may be null.
#[derive(Clone)]
pub(crate) enum ObjectList<'a> {
    Data(&'a [Value]),
    TableKeys(&'a Table),
    TableValues(&'a Table),
    Computed(Rc<Vec<Option<Object<'a>>>>),
    /// The value of a list literal `[a, b]`. It differs from a computed list only when it is
    /// converted to a string, where it has no brackets or commas.
    Literal(Rc<Vec<Option<Object<'a>>>>),
    /// A range of a shared list that has no nulls, so that `rest` and `trunc` need not copy it.
    Slice(Rc<Vec<Object<'a>>>, Range<usize>),
}

impl<'a> ObjectList<'a> {
    pub(crate) fn len(&self) -> usize {
        match self {
            ObjectList::Data(items) => items.len(),
            ObjectList::TableKeys(table) | ObjectList::TableValues(table) => table.len(),
            ObjectList::Computed(items) | ObjectList::Literal(items) => items.len(),
            ObjectList::Slice(_, range) => range.len(),
        }
    }

    /// Returns the element at `index`, or `None` if it is null or `index` is out of range.
    pub(crate) fn get(&self, index: usize) -> Option<Object<'a>> {
        match self {
            ObjectList::Data(items) => Object::from_value(items.get(index)?),
            ObjectList::TableKeys(table) => {
                let (key, span) = (index < table.len()).then(|| table.key(index))?;
                Some(Object::String(TracedString::Data(key, span)))
            }
            ObjectList::TableValues(table) => {
                Object::from_value((index < table.len()).then(|| table.value(index))?)
            }
            ObjectList::Computed(items) | ObjectList::Literal(items) => items.get(index)?.clone(),
            ObjectList::Slice(items, range) => items[range.clone()].get(index).cloned(),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Option<Object<'a>>> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// A template together with its arguments. Its body is not evaluated until it is written.
pub(crate) struct TemplateInstance<'a> {
    pub template: &'a Template,
    /// The group at which the lookup starts for the templates that this instance calls.
    pub lookup_group: GroupIndex,
    /// The table in the data that supplies the attributes of the main template, or of an instance
    /// that comes from a `$template` record.
    pub attributes: Option<&'a Table>,
    pub arguments: RefCell<Vec<(&'a str, Option<Object<'a>>)>>,
    /// The instance's index in an application such as `list:t()`, which gives `i` and `i0`.
    pub iteration: Option<usize>,
    /// Whether the call had the argument `...`, so that unset arguments do not hide outer
    /// attributes.
    pub passes_through: bool,
    /// The span of the expression that created the instance.
    pub span: Span,
    /// The scope in which the instance was created. The instance is converted to a string in this
    /// scope, as by `+`, if the scope that it was last written in is gone.
    pub creation_scope: Option<Scope<'a>>,
    /// The scope in which the instance was last written.
    pub last_scope: RefCell<Weak<ScopeFrame<'a>>>,
}

impl<'a> TemplateInstance<'a> {
    pub(crate) fn new(
        template: &'a Template,
        lookup_group: GroupIndex,
        span: Span,
        creation_scope: Option<&Scope<'a>>,
    ) -> Self {
        TemplateInstance {
            template,
            lookup_group,
            attributes: None,
            arguments: RefCell::default(),
            iteration: None,
            passes_through: false,
            span,
            creation_scope: creation_scope.cloned(),
            last_scope: RefCell::default(),
        }
    }

    pub(crate) fn set_argument(&self, name: &'a str, value: Option<Object<'a>>) {
        let mut arguments = self.arguments.borrow_mut();
        match arguments.iter_mut().find(|(known, _)| *known == name) {
            Some((_, old)) => *old = value,
            None => arguments.push((name, value)),
        }
    }

    /// Returns this instance's own value for the attribute `name`, ignoring enclosing templates.
    pub(crate) fn own_attribute(&self, name: &str) -> Option<Object<'a>> {
        let attribute = self
            .attributes
            .and_then(|table| table.get(name))
            .filter(|_| self.template.accepts(name));
        if let Some(object) = attribute.and_then(Object::from_value) {
            return Some(object);
        }
        if let Some((_, value)) = self.arguments.borrow().iter().find(|(known, _)| *known == name) {
            return value.clone();
        }
        match (name, self.iteration) {
            ("i", Some(index)) => {
                Some(Object::computed_string(&(index + 1).to_string(), Span::NONE))
            }
            ("i0", Some(index)) => Some(Object::computed_string(&index.to_string(), Span::NONE)),
            _ => None,
        }
    }
}

/// A template instance that is being written, linked to the frame of the template that writes it.
/// StringTemplate's scoping is dynamic, so attributes are looked up along this chain.
pub(crate) struct ScopeFrame<'a> {
    pub instance: Rc<TemplateInstance<'a>>,
    pub outer: Option<Scope<'a>>,
}

pub(crate) type Scope<'a> = Rc<ScopeFrame<'a>>;

impl<'a> ScopeFrame<'a> {
    /// Iterates over the instances in the scope chain, innermost first.
    pub(crate) fn instances(&self) -> impl Iterator<Item = &TemplateInstance<'a>> {
        std::iter::successors(Some(self), |frame| frame.outer.as_deref())
            .map(|frame| &*frame.instance)
    }
}
