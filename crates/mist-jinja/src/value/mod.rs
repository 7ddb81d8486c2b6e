//! The values that Jinja expressions compute with.
//!
//! They differ from the data's [`Value`] in that they can be undefined, can be changed in place and
//! can be macros. Every value carries a span in the data. Lists, tables and strings that come from
//! the data are read in place, not copied.

mod data_copies;
mod failed_lookup;
mod list;
pub(super) mod memory;
mod number;
mod string;
mod table;

pub(super) use data_copies::DataCopies;
pub(super) use failed_lookup::{AccessPath, FailedLookup, SourceUnit};
pub(super) use list::{JinjaList, ListShape, OwnedList, ViewKind};
pub(super) use number::{Integer, Number};
pub(super) use string::{JinjaString, SpanFit, StringBuffer, StringForm};
pub(super) use table::{JinjaTable, OwnedTable, TableKey, TableKind};

use mist_base::span::Span;
use mist_base::value::{Value, ValueKind};
use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

/// A value of a running template, with its origin in the data.
#[derive(Clone)]
pub(crate) struct JinjaValue {
    pub kind: JinjaKind,
    /// The span of the data that this value is, or was computed from.
    pub span: Span,
}

/// The type and the content of a [`JinjaValue`].
#[derive(Clone)]
pub(crate) enum JinjaKind {
    /// An undefined value, with the lookup that failed. With `None` it is never an error to use, as
    /// for `x if false` or an omitted argument.
    Undefined(Option<Rc<FailedLookup>>),
    Null,
    Bool(bool),
    Int(i64),
    /// An integer that does not fit `i64`.
    BigInt(Integer),
    /// A float, with the number of digits after the point as the data writes it.
    Float(f64, u8),
    String(JinjaString),
    List(JinjaList),
    Table(JinjaTable),
    Object(Rc<dyn JinjaObject>),
}

/// The rank of a list or table in an order where each is above all that it contains. The runtime's
/// check for cycles assigns it.
#[derive(Clone, Copy)]
pub(crate) struct Height {
    pub value: i64,
    pub generation: u32,
}

/// A value that has behaviour or state instead of data, such as a macro or `loop`.
pub(crate) trait JinjaObject {
    /// Returns the text that printing the object gives.
    fn label(&self) -> String;
    fn attribute(&self, name: &str) -> Option<JinjaValue>;
    fn is_callable(&self) -> bool;
    fn as_any(&self) -> &dyn Any;

    /// Returns the names of the attributes that an editor offers as completions.
    fn attribute_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// For a macro, returns its signature and the span of its name.
    fn definition(&self) -> Option<(String, Span)> {
        None
    }

    /// Calls the object, or the named method of it, if that needs no evaluator. `cycler` and
    /// `joiner` work this way.
    fn call_without_arguments(&self, _method: Option<&str>) -> Option<JinjaValue> {
        None
    }
}

impl JinjaValue {
    pub(crate) const NULL: JinjaValue = JinjaValue::new(JinjaKind::Null);
    /// The undefined value that stands for something deliberately left out, such as an optional
    /// argument.
    pub(crate) const OMITTED: JinjaValue = JinjaValue::new(JinjaKind::Undefined(None));

    pub(crate) const fn new(kind: JinjaKind) -> JinjaValue {
        JinjaValue { kind, span: Span::NONE }
    }

    /// Returns the undefined value for a search that finds nothing, such as `[] | first`.
    pub(crate) fn not_found() -> JinjaValue {
        JinjaValue::undefined(FailedLookup::new(None, None, None))
    }

    pub(crate) fn undefined(lookup: FailedLookup) -> JinjaValue {
        JinjaValue::new(JinjaKind::Undefined(Some(Rc::new(lookup))))
    }

    pub(crate) const fn bool(flag: bool) -> JinjaValue {
        JinjaValue::new(JinjaKind::Bool(flag))
    }

    pub(crate) const fn int(number: i64) -> JinjaValue {
        JinjaValue::new(JinjaKind::Int(number))
    }

    pub(crate) const fn from_usize(number: usize) -> JinjaValue {
        JinjaValue::int(number as i64)
    }

    pub(crate) const fn float(number: f64) -> JinjaValue {
        JinjaValue::new(JinjaKind::Float(number, 0))
    }

    pub(crate) fn integer(number: Integer) -> JinjaValue {
        JinjaValue::new(number.to_i64().map_or(JinjaKind::BigInt(number), JinjaKind::Int))
    }

    pub(crate) fn string(text: String) -> JinjaValue {
        JinjaValue::new(JinjaKind::String(JinjaString::owned(StringBuffer::new(text))))
    }

    pub(crate) fn from_str(text: &str) -> JinjaValue {
        JinjaValue::string(text.to_owned())
    }

    pub(crate) fn list(items: Vec<JinjaValue>) -> JinjaValue {
        JinjaValue::list_with_shape(items, ListShape::List)
    }

    pub(crate) fn tuple(items: Vec<JinjaValue>) -> JinjaValue {
        JinjaValue::list_with_shape(items, ListShape::Tuple)
    }

    pub(crate) fn list_with_shape(items: Vec<JinjaValue>, shape: ListShape) -> JinjaValue {
        JinjaValue::new(JinjaKind::List(JinjaList::Owned(Rc::new(OwnedList::new(items)), shape)))
    }

    pub(crate) fn table(entries: OwnedTable) -> JinjaValue {
        JinjaValue::new(JinjaKind::Table(JinjaTable::Owned(Rc::new(entries))))
    }

    pub(crate) fn object(object: Rc<dyn JinjaObject>) -> JinjaValue {
        JinjaValue::new(JinjaKind::Object(object))
    }

    /// Wraps a value of the data without copying its content. `copies` holds the lists and tables
    /// of the data that the template has changed.
    pub(crate) fn from_data(data: &Value, copies: &Rc<DataCopies>) -> JinjaValue {
        // Data formats share one empty list or table among many records. Each use gets its own
        // identity, so that changing one does not change them all.
        let identity = |address: usize, length: usize| {
            if length == 0 { std::ptr::from_ref(data) as usize + 1 } else { address }
        };
        let kind = match &data.kind {
            ValueKind::String(buffer, window) => {
                JinjaKind::String(JinjaString::from_data(buffer, *window))
            }
            ValueKind::Number(buffer, window) => JinjaValue::from_digits(window.slice(buffer)).kind,
            ValueKind::Bool(flag) => JinjaKind::Bool(*flag),
            ValueKind::Null => JinjaKind::Null,
            ValueKind::List(items) => {
                let identity = identity(Arc::as_ptr(items) as usize, items.len());
                JinjaKind::List(JinjaList::Data(items.clone(), copies.clone(), identity))
            }
            ValueKind::Table(table) => {
                let identity = identity(Arc::as_ptr(table) as usize, table.len());
                JinjaKind::Table(JinjaTable::Data(table.clone(), copies.clone(), identity))
            }
        };
        JinjaValue { kind, span: data.span }
    }

    /// Converts the digits of a number in the data. A number that is too large for any numeric type
    /// stays a string.
    pub(crate) fn from_digits(digits: &str) -> JinjaValue {
        if let Ok(number) = digits.parse() {
            return JinjaValue::int(number);
        }
        let unsigned = digits.trim_start_matches(['+', '-']);
        if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
            let magnitude = unsigned.parse().ok();
            if let Some(integer) =
                magnitude.and_then(|magnitude| Integer::new(digits.starts_with('-'), magnitude))
            {
                return JinjaValue::integer(integer);
            }
        } else if let Ok(float) = digits.parse::<f64>() {
            if !float.is_infinite() || digits.ends_with("inf") {
                let decimals = digits.split_once('.').map_or("", |(_, decimals)| decimals);
                let count = if decimals.contains(['e', 'E']) { 0 } else { decimals.len() };
                return JinjaValue::new(JinjaKind::Float(float, count.min(255) as u8));
            }
        }
        JinjaValue::from_str(digits).with_form(StringForm::OversizedNumber)
    }

    pub(crate) fn with_span(mut self, span: Span) -> JinjaValue {
        self.span = span;
        self
    }

    /// Gives the value `span` unless it already has a span.
    pub(crate) fn or_span(mut self, span: Span) -> JinjaValue {
        if self.span.is_none() {
            self.span = span;
        }
        self
    }

    /// Returns the first span that any of `values` has.
    pub(crate) fn first_span(mut values: &[JinjaValue]) -> Span {
        while let [value, rest @ ..] = values {
            if !value.span.is_none() {
                return value.span;
            }
            values = rest;
        }
        Span::NONE
    }

    /// Sets the form of a string. Other values are returned unchanged.
    pub(crate) fn with_form(mut self, form: StringForm) -> JinjaValue {
        if let JinjaKind::String(text) = &mut self.kind {
            text.form = form;
        }
        self
    }

    /// Whether the value is a string that `autoescape` must leave unchanged.
    pub(crate) fn is_safe(&self) -> bool {
        matches!(&self.kind, JinjaKind::String(JinjaString { form: StringForm::Safe, .. }))
    }

    pub(crate) fn is_undefined(&self) -> bool {
        matches!(self.kind, JinjaKind::Undefined(_))
    }

    /// Whether the value is undefined because it was left out, rather than because a lookup failed.
    pub(crate) fn is_omitted(&self) -> bool {
        matches!(self.kind, JinjaKind::Undefined(None))
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.kind, JinjaKind::Null)
    }

    pub(crate) fn is_null_or_undefined(&self) -> bool {
        matches!(self.kind, JinjaKind::Null | JinjaKind::Undefined(_))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self.kind, JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..))
    }

    pub(crate) fn is_scalar(&self) -> bool {
        !matches!(self.kind, JinjaKind::List(_) | JinjaKind::Table(_) | JinjaKind::Object(_))
    }

    pub(crate) fn is_truthy(&self) -> bool {
        match &self.kind {
            JinjaKind::Undefined(_) | JinjaKind::Null => false,
            JinjaKind::Bool(flag) => *flag,
            JinjaKind::Int(number) => *number != 0,
            JinjaKind::Float(number, _) => *number != 0.0,
            JinjaKind::String(text) => text.len() > 0,
            JinjaKind::List(list) => list.len() > 0,
            JinjaKind::Table(table) => table.len() > 0,
            JinjaKind::BigInt(_) | JinjaKind::Object(_) => true,
        }
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        if let JinjaKind::String(text) = &self.kind { Some(text.as_str()) } else { None }
    }

    /// Returns the content of a string, or `""` for any other value. Use it where the value is
    /// known to be a string.
    pub(crate) fn str_or_empty(&self) -> &str {
        if let JinjaKind::String(text) = &self.kind { text.as_str() } else { "" }
    }

    pub(crate) fn as_list(&self) -> Option<&JinjaList> {
        if let JinjaKind::List(list) = &self.kind { Some(list) } else { None }
    }

    pub(crate) fn as_table(&self) -> Option<&JinjaTable> {
        if let JinjaKind::Table(table) = &self.kind { Some(table) } else { None }
    }

    /// If the value is an imported module, returns the text that its template has printed.
    pub(crate) fn module_text(&self) -> Option<&JinjaValue> {
        match &self.kind {
            JinjaKind::Table(JinjaTable::Owned(table)) => table.module_text.as_deref(),
            _ => None,
        }
    }

    pub(crate) fn as_object<T: 'static>(&self) -> Option<&T> {
        if let JinjaKind::Object(object) = &self.kind {
            object.as_any().downcast_ref()
        } else {
            None
        }
    }

    /// Returns the value as a number. A boolean counts as 0 or 1.
    pub(crate) fn as_number(&self) -> Option<Number> {
        Some(match self.kind {
            JinjaKind::Bool(flag) => Number::Integer(Integer::from(i64::from(flag))),
            JinjaKind::Int(number) => Number::Integer(Integer::from(number)),
            JinjaKind::BigInt(number) => Number::Integer(number),
            JinjaKind::Float(number, _) => Number::Float(number),
            _ => return None,
        })
    }

    /// Returns the value if its type is integer. Booleans and floats give `None`.
    pub(crate) fn as_integer(&self) -> Option<Integer> {
        match self.kind {
            JinjaKind::Int(number) => Some(Integer::from(number)),
            JinjaKind::BigInt(number) => Some(number),
            _ => None,
        }
    }

    /// Returns the value as an index or a count. As in Python, `true` counts as 1; a float such as
    /// `2.0` is accepted too.
    pub(crate) fn as_index(&self) -> Option<i64> {
        match self.kind {
            JinjaKind::Int(number) => Some(number),
            _ => self.as_number()?.to_exact_integer()?.to_i64(),
        }
    }

    /// Records that a list or table now contains this value. Returns whether this value can itself
    /// contain others.
    fn mark_contained(&self) -> bool {
        match &self.kind {
            JinjaKind::List(JinjaList::Owned(items, _)) => items.is_contained.set(true),
            JinjaKind::Table(JinjaTable::Owned(entries))
            | JinjaKind::List(JinjaList::TableView(entries, _)) => {
                entries.is_contained.set(true);
            }
            JinjaKind::List(_)
            | JinjaKind::Table(_)
            | JinjaKind::Object(_)
            | JinjaKind::Undefined(Some(_)) => {}
            _ => return false,
        }
        true
    }
}
