//! Values as data for any language, which `let` and a builder's functions need, and back.

use super::show::{describe, scalar_text};
use super::{Run, refusal};
use crate::value::{Entries, Flavour, Form, Kind, List, Shape, Table, Value};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use mist_base::value::{Table as DataTable, Value as Data, ValueKind as DataKind};
use std::collections::HashMap;

struct Store<'r> {
    run: &'r Run,
    /// By identity, so that what is shared stays so. The value keeps its identity from reuse.
    done: HashMap<usize, (Value, Data)>,
}

impl Run {
    /// `around` is the place of what has none of its own.
    pub(crate) fn stored(&self, value: &Value, around: Span) -> Result<Data> {
        Store { run: self, done: HashMap::new() }.store(value, around, 0)
    }

    /// Data that no file holds, as a value that was made from what is at `place`.
    pub(crate) fn copied(&self, data: &Data, place: Span) -> Result<Value> {
        self.spend(1)?;
        let value = match &data.kind {
            DataKind::List(items) => {
                let mut values = Vec::with_capacity(items.len());
                for item in items.iter() {
                    values.push(self.copied(item, place)?);
                }
                Value::list(values)
            }
            DataKind::Table(table) => {
                let entries = Entries::new(Flavour::Data);
                for entry in table.entries() {
                    let name = Value::text(entry.key).at(place);
                    entries.set_field(&name, self.copied(entry.value, place)?);
                }
                Value::table(entries)
            }
            DataKind::String(..) => self.made_text(data.as_str().unwrap_or_default().to_owned())?,
            _ => Value::from_data(data, &self.changes),
        };
        Ok(value.at(place))
    }
}

impl Store<'_> {
    fn store(&mut self, value: &Value, around: Span, depth: usize) -> Result<Data> {
        let run = self.run;
        run.spend(1)?;
        let span = if value.place.is_none() { around } else { value.place };
        let kind = match &value.kind {
            Kind::Undefined(_) | Kind::Null => DataKind::Null,
            Kind::Bool(flag) => DataKind::Bool(*flag),
            Kind::Text(text) if text.form == Form::Digits => Data::number(text.as_str(), span).kind,
            Kind::Text(text) => {
                run.keep_stored(text.len())?;
                Data::shared_string(text.to_shared(), span).kind
            }
            Kind::Int(_) | Kind::Wide(_) | Kind::Float(..) => {
                Data::number(&scalar_text(value).unwrap_or_default().to_lowercase(), span).kind
            }
            Kind::List(List::Data(items, ..)) if !run.changes.has_any() => {
                DataKind::List(items.clone())
            }
            Kind::Table(Table::Data(table, ..)) if !run.changes.has_any() => {
                DataKind::Table(table.clone())
            }
            Kind::List(list) => return self.shared(value, list.identity(), span, depth),
            Kind::Table(table) => return self.shared(value, Some(table.identity()), span, depth),
            Kind::Object(_) => {
                return Err(refusal(format!("{} cannot be stored", describe(value))));
            }
        };
        Ok(Data { kind, span })
    }

    fn shared(
        &mut self,
        value: &Value,
        identity: Option<usize>,
        span: Span,
        depth: usize,
    ) -> Result<Data> {
        if let Some((_, known)) = identity.and_then(|identity| self.done.get(&identity)) {
            return Ok(known.clone());
        }
        self.run.descend(depth)?;
        let data = match &value.kind {
            Kind::Table(table) => self.table(table, span, depth)?,
            Kind::List(pair @ List::Made(_, Shape::Group | Shape::RoundGroup)) => {
                self.group(pair, span, depth)?
            }
            _ => {
                let values = self.run.items(value)?;
                self.run.keep_stored(values.len() * size_of::<Data>())?;
                let mut items = Vec::with_capacity(values.len());
                for item in &values {
                    items.push(self.store(item, span, depth + 1)?);
                }
                Data::list(items, span)
            }
        };
        if let Some(identity) = identity.filter(|_| depth > 0) {
            self.done.insert(identity, (value.clone(), data.clone()));
        }
        Ok(data)
    }

    /// A group stands where its first record does.
    fn group(&mut self, pair: &List, around: Span, depth: usize) -> Result<Data> {
        let grouper = pair.get(0).unwrap_or(Value::NULL);
        let list = pair.get(1).unwrap_or(Value::NULL);
        let list = self.store(&list, around, depth + 1)?;
        let span = list.as_list().and_then(<[Data]>::first).map_or(around, |first| first.span);
        let mut table = DataTable::with_capacity(2);
        table.set("grouper", span, self.store(&grouper, span, depth + 1)?);
        table.set("list", span, list);
        Ok(Data::table(table, span))
    }

    fn table(&mut self, entries: &Table, span: Span, depth: usize) -> Result<Data> {
        self.run.keep_stored(entries.len() * 2 * size_of::<Data>())?;
        let mut table = DataTable::with_capacity(entries.len());
        for (key, value) in entries.to_vec() {
            let stored = self.store(&key, span, depth + 1)?;
            let Some(name) = stored.scalar() else {
                return Err(refusal(format!("{} cannot be the key of a table", describe(&key))));
            };
            if table.get(name).is_some() {
                return Err(refusal(format!("two keys of this table are both `{name}` as text")));
            }
            table.set(name, stored.span, self.store(&value, span, depth + 1)?);
        }
        Ok(Data::table(table, span))
    }
}
