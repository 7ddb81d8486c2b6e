//! What expressions compute with. Every value carries its place in the data, and the data's own
//! lists, tables and texts are read where they are.

mod changes;
mod list;
pub(super) mod memory;
mod miss;
mod number;
mod table;
mod text;

pub(super) use changes::Changes;
pub(super) use list::{Items, List, Part, Shape};
pub(super) use miss::{Miss, Site, Unit};
pub(super) use number::{Number, Whole};
pub(super) use table::{Entries, Flavour, Key, Table};
pub(super) use text::{Fit, Form, Made, Text};

use mist_base::span::Span;
use mist_base::value::{Value as Data, ValueKind as DataKind};
use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Value {
    pub kind: Kind,
    /// The data that it is, or was computed from.
    pub place: Span,
}

#[derive(Clone)]
pub(crate) enum Kind {
    /// Without a reason it is harmless, as `x if false` and an argument that was left out are.
    Undefined(Option<Rc<Miss>>),
    Null,
    Bool(bool),
    Int(i64),
    /// A whole number that is too large for `Int`.
    Wide(Whole),
    /// With the number of digits that the data has after the point.
    Float(f64, u8),
    Text(Text),
    List(List),
    Table(Table),
    Object(Rc<dyn Object>),
}

/// A macro, a loop, or anything else that has state and is no data.
pub(crate) trait Object {
    /// How it prints.
    fn label(&self) -> String;
    fn attribute(&self, name: &str) -> Option<Value>;
    fn is_callable(&self) -> bool;
    fn as_any(&self) -> &dyn Any;

    /// Those that an editor offers.
    fn attribute_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// A macro's signature, and the place of its name.
    fn definition(&self) -> Option<(String, Span)> {
        None
    }

    /// Calls it, or its method of that name, if that needs no template.
    fn advance(&self, _method: Option<&str>) -> Option<Value> {
        None
    }
}

impl Value {
    pub(crate) const NULL: Value = Value::new(Kind::Null);
    pub(crate) const ABSENT: Value = Value::new(Kind::Undefined(None));

    pub(crate) const fn new(kind: Kind) -> Value {
        Value { kind, place: Span::NONE }
    }

    /// What a search gives that finds nothing.
    pub(crate) fn missing() -> Value {
        Value::missed(Miss { site: None, key: None, record: None })
    }

    pub(crate) fn missed(miss: Miss) -> Value {
        Value::new(Kind::Undefined(Some(Rc::new(miss))))
    }

    pub(crate) const fn bool(flag: bool) -> Value {
        Value::new(Kind::Bool(flag))
    }

    pub(crate) const fn int(number: i64) -> Value {
        Value::new(Kind::Int(number))
    }

    pub(crate) const fn count(number: usize) -> Value {
        Value::int(number as i64)
    }

    pub(crate) const fn float(number: f64) -> Value {
        Value::new(Kind::Float(number, 0))
    }

    pub(crate) fn whole(number: Whole) -> Value {
        Value::new(number.small().map_or(Kind::Wide(number), Kind::Int))
    }

    pub(crate) fn string(text: String) -> Value {
        Value::new(Kind::Text(Text::made(Made::new(text))))
    }

    pub(crate) fn text(text: &str) -> Value {
        Value::string(text.to_owned())
    }

    pub(crate) fn list(items: Vec<Value>) -> Value {
        Value::shaped(items, Shape::List)
    }

    pub(crate) fn tuple(items: Vec<Value>) -> Value {
        Value::shaped(items, Shape::Tuple)
    }

    pub(crate) fn shaped(items: Vec<Value>, shape: Shape) -> Value {
        Value::new(Kind::List(List::Made(Rc::new(Items::new(items)), shape)))
    }

    pub(crate) fn table(entries: Entries) -> Value {
        Value::new(Kind::Table(Table::Made(Rc::new(entries))))
    }

    pub(crate) fn object(object: Rc<dyn Object>) -> Value {
        Value::new(Kind::Object(object))
    }

    pub(crate) fn from_data(data: &Data, changes: &Rc<Changes>) -> Value {
        // Readers share one empty list or table among many records, which must not all change.
        let identity = |address: usize, length: usize| {
            if length == 0 { std::ptr::from_ref(data) as usize + 1 } else { address }
        };
        let kind = match &data.kind {
            DataKind::String(buffer, window) => Kind::Text(Text::of_data(buffer, *window)),
            DataKind::Number(buffer, window) => Value::from_digits(window.of(buffer)).kind,
            DataKind::Bool(flag) => Kind::Bool(*flag),
            DataKind::Null => Kind::Null,
            DataKind::List(items) => {
                let identity = identity(Arc::as_ptr(items) as usize, items.len());
                Kind::List(List::Data(items.clone(), changes.clone(), identity))
            }
            DataKind::Table(table) => {
                let identity = identity(Arc::as_ptr(table) as usize, table.len());
                Kind::Table(Table::Data(table.clone(), changes.clone(), identity))
            }
        };
        Value { kind, place: data.span }
    }

    /// What no number here can hold stays text.
    pub(crate) fn from_digits(digits: &str) -> Value {
        if let Ok(small) = digits.parse() {
            return Value::int(small);
        }
        let unsigned = digits.trim_start_matches(['+', '-']);
        if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
            let size = unsigned.parse().ok();
            if let Some(whole) = size.and_then(|size| Whole::new(digits.starts_with('-'), size)) {
                return Value::whole(whole);
            }
        } else if let Ok(fraction) = digits.parse::<f64>() {
            if !fraction.is_infinite() || digits.ends_with("inf") {
                let decimals = digits.split_once('.').map_or("", |(_, decimals)| decimals);
                let count = if decimals.contains(['e', 'E']) { 0 } else { decimals.len() };
                return Value::new(Kind::Float(fraction, count.min(255) as u8));
            }
        }
        Value::text(digits).in_form(Form::Digits)
    }

    pub(crate) fn at(mut self, place: Span) -> Value {
        self.place = place;
        self
    }

    pub(crate) fn or_at(mut self, place: Span) -> Value {
        if self.place.is_none() {
            self.place = place;
        }
        self
    }

    /// The place of the first of `values` that has one.
    pub(crate) fn first_place(mut values: &[Value]) -> Span {
        while let [value, rest @ ..] = values {
            if !value.place.is_none() {
                return value.place;
            }
            values = rest;
        }
        Span::NONE
    }

    pub(crate) fn in_form(mut self, form: Form) -> Value {
        if let Kind::Text(text) = &mut self.kind {
            text.form = form;
        }
        self
    }

    pub(crate) fn is_safe(&self) -> bool {
        matches!(&self.kind, Kind::Text(Text { form: Form::Safe, .. }))
    }

    pub(crate) fn is_undefined(&self) -> bool {
        matches!(self.kind, Kind::Undefined(_))
    }

    /// It was left out, rather than looked for in vain.
    pub(crate) fn is_absent(&self) -> bool {
        matches!(self.kind, Kind::Undefined(None))
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.kind, Kind::Null)
    }

    /// Null or undefined.
    pub(crate) fn is_nothing(&self) -> bool {
        matches!(self.kind, Kind::Null | Kind::Undefined(_))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self.kind, Kind::Int(_) | Kind::Wide(_) | Kind::Float(..))
    }

    pub(crate) fn is_scalar(&self) -> bool {
        !matches!(self.kind, Kind::List(_) | Kind::Table(_) | Kind::Object(_))
    }

    pub(crate) fn is_true(&self) -> bool {
        match &self.kind {
            Kind::Undefined(_) | Kind::Null => false,
            Kind::Bool(flag) => *flag,
            Kind::Int(number) => *number != 0,
            Kind::Float(number, _) => *number != 0.0,
            Kind::Text(text) => text.len() > 0,
            Kind::List(list) => list.len() > 0,
            Kind::Table(table) => table.len() > 0,
            Kind::Wide(_) | Kind::Object(_) => true,
        }
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        if let Kind::Text(text) = &self.kind { Some(text.as_str()) } else { None }
    }

    /// For a value that is known to be text.
    pub(crate) fn str(&self) -> &str {
        if let Kind::Text(text) = &self.kind { text.as_str() } else { "" }
    }

    pub(crate) fn as_list(&self) -> Option<&List> {
        if let Kind::List(list) = &self.kind { Some(list) } else { None }
    }

    pub(crate) fn as_table(&self) -> Option<&Table> {
        if let Kind::Table(table) = &self.kind { Some(table) } else { None }
    }

    pub(crate) fn as_object<T: 'static>(&self) -> Option<&T> {
        if let Kind::Object(object) = &self.kind { object.as_any().downcast_ref() } else { None }
    }

    /// A boolean counts as 0 or 1.
    pub(crate) fn as_number(&self) -> Option<Number> {
        Some(match self.kind {
            Kind::Bool(flag) => Number::Whole(Whole::from(i64::from(flag))),
            Kind::Int(number) => Number::Whole(Whole::from(number)),
            Kind::Wide(number) => Number::Whole(number),
            Kind::Float(number, _) => Number::Fraction(number),
            _ => return None,
        })
    }

    /// Only for a number that is whole by its kind.
    pub(crate) fn as_whole(&self) -> Option<Whole> {
        match self.kind {
            Kind::Int(number) => Some(Whole::from(number)),
            Kind::Wide(number) => Some(number),
            _ => None,
        }
    }

    /// For an index or a count, which `true` and `2.0` can be too.
    pub(crate) fn as_index(&self) -> Option<i64> {
        match self.kind {
            Kind::Int(number) => Some(number),
            _ => self.as_number()?.exactly_whole()?.small(),
        }
    }

    /// Notes that a list or table now holds this value, and says whether it can hold others.
    fn hold(&self) -> bool {
        match &self.kind {
            Kind::List(List::Made(items, _)) => items.is_held.set(true),
            Kind::Table(Table::Made(entries)) | Kind::List(List::Keyed(entries, _)) => {
                entries.is_held.set(true);
            }
            Kind::List(_) | Kind::Table(_) | Kind::Object(_) | Kind::Undefined(Some(_)) => {}
            _ => return false,
        }
        true
    }
}
