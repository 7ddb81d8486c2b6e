//! The data as MiniJinja sees it. Nothing is converted before it is asked for.

use super::notes::{Miss, Place};
use super::session::Session;
use crate::diagnostic::Buffer;
use crate::value::{Kind, Table, Value as Data};
use minijinja::Value;
use minijinja::value::{Enumerator, Object, ObjectRepr};
use std::fmt;
use std::sync::Arc;

/// Converts values, and tells the session of them if it takes notes.
#[derive(Clone)]
pub(crate) struct Reader(Option<Arc<Session>>);

impl Reader {
    pub(crate) fn new(session: &Arc<Session>) -> Reader {
        Reader(session.is_noting().then(|| session.clone()))
    }

    pub(crate) fn value(&self, data: &Data) -> Value {
        let scalar = match &data.kind {
            Kind::Text(buffer, window) => match &**buffer {
                Buffer::Shared(text) => Value::from(text.clone()),
                Buffer::Owned(_) => Value::from(window.of(buffer)),
            },
            Kind::Number(buffer, window) => number(window.of(buffer)),
            Kind::Bool(flag) => Value::from(*flag),
            Kind::Null => Value::from(()),
            Kind::List(_) | Kind::Table(_) => {
                return Value::from_object(Container { data: data.clone(), reader: self.clone() });
            }
        };
        match &self.0 {
            Some(session) if !data.span.is_none() => {
                session.state().run.notes.placed(scalar, Place::exact(data.span))
            }
            _ => scalar,
        }
    }

    /// The fields of `records`, of which later ones win, and the last of them as `this`.
    pub(crate) fn record_scope(&self, records: Vec<Data>) -> Value {
        Value::from_object(Scope { records, has_this: true, reader: self.clone() })
    }

    /// The names of a template.
    pub(crate) fn scope(&self, data: &Data) -> Value {
        Value::from_object(Scope {
            records: vec![data.clone()],
            has_this: false,
            reader: self.clone(),
        })
    }

    fn missed(&self, miss: &dyn Fn() -> Miss) {
        if let Some(session) = &self.0 {
            session.state().run.notes.missed(miss());
        }
    }
}

/// What no number of MiniJinja's holds stays text.
pub(crate) fn number(digits: &str) -> Value {
    if let Ok(small) = digits.parse::<i64>() {
        return Value::from(small);
    }
    if let Ok(signed) = digits.parse::<i128>() {
        return Value::from(signed);
    }
    if let Ok(large) = digits.parse::<u128>() {
        return Value::from(large);
    }
    let is_whole = digits.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit());
    match digits.parse::<f64>() {
        Ok(fraction) if !is_whole && (!fraction.is_infinite() || digits.ends_with("inf")) => {
            Value::from(fraction)
        }
        _ => Value::from(digits),
    }
}

/// The list or table of the data that `value` is.
pub(crate) fn original(value: &Value) -> Option<&Data> {
    value.downcast_object_ref::<Container>().map(|container| &container.data)
}

struct Container {
    data: Data,
    reader: Reader,
}

impl Object for Container {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        if matches!(self.data.kind, Kind::List(_)) { ObjectRepr::Seq } else { ObjectRepr::Map }
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        if let Kind::List(items) = &self.data.kind {
            return items.get(key.as_usize()?).map(|item| self.reader.value(item));
        }
        match key.as_str() {
            Some(key) => self.get_value_by_str(key),
            None if key.is_number() => self.get_value_by_str(&key.to_string()),
            None => None,
        }
    }

    fn get_value_by_str(self: &Arc<Self>, key: &str) -> Option<Value> {
        let Some(field) = self.data.get(key) else {
            self.reader.missed(&|| Miss {
                key: key.to_owned(),
                record: self.data.clone(),
                is_top: false,
            });
            return None;
        };
        Some(self.reader.value(field))
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        let Kind::Table(table) = &self.data.kind else {
            return Enumerator::Seq(self.enumerator_len().unwrap_or(0));
        };
        let table = table.clone();
        let reader = self.reader.clone();
        Enumerator::RevIter(Box::new((0..table.len()).map(move |position| {
            let (key, span) = table.key(position);
            reader.value(&Data::shared_text(key.clone(), span))
        })))
    }

    fn enumerator_len(self: &Arc<Self>) -> Option<usize> {
        self.data.as_list().map(<[Data]>::len).or(self.data.as_table().map(Table::len))
    }
}

struct Scope {
    records: Vec<Data>,
    /// The name `this` is the last record.
    has_this: bool,
    reader: Reader,
}

impl Object for Scope {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.get_value_by_str(key.as_str()?)
    }

    fn get_value_by_str(self: &Arc<Self>, key: &str) -> Option<Value> {
        let innermost = self.records.last()?;
        if self.has_this && key == "this" {
            return Some(self.reader.value(innermost));
        }
        let Some(field) = self.records.iter().rev().find_map(|record| record.get(key)) else {
            self.reader.missed(&|| Miss {
                key: key.to_owned(),
                record: innermost.clone(),
                is_top: !self.has_this,
            });
            return None;
        };
        Some(self.reader.value(field))
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.records.iter().flat_map(Data::keys).map(Value::from).collect())
    }
}

impl fmt::Debug for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.data.describe())
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the data")
    }
}
