//! Converts between Jinja values and the data that all languages share. `let` needs this for its
//! results, and so do the custom functions of a `Builder`.

use super::errors::runtime_error;
use super::print::{describe, scalar_to_string};
use super::state::Runtime;
use crate::value::{
    JinjaKind, JinjaList, JinjaTable, JinjaValue, ListShape, OwnedTable, StringForm, TableKind,
};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use mist_base::value::{Table, Value, ValueKind};
use std::collections::HashMap;

/// Converts `value` to data. The parts of it that have no span get `fallback_span`.
pub(crate) fn to_data(runtime: &Runtime, value: &JinjaValue, fallback_span: Span) -> Result<Value> {
    DataConverter { runtime, converted: HashMap::new() }.convert(value, fallback_span, 0)
}

/// Copies data that is in no file, such as the result of a custom function, into a value whose
/// parts all have `span`.
pub(crate) fn copy_from_data(runtime: &Runtime, data: &Value, span: Span) -> Result<JinjaValue> {
    runtime.spend(1)?;
    let value = match &data.kind {
        ValueKind::List(items) => {
            let mut values = Vec::with_capacity(items.len());
            for item in items.iter() {
                values.push(copy_from_data(runtime, item, span)?);
            }
            JinjaValue::list(values)
        }
        ValueKind::Table(table) => {
            let entries = OwnedTable::new(TableKind::Data);
            for entry in table.entries() {
                let name = JinjaValue::from_str(entry.key).with_span(span);
                entries.set_field(&name, copy_from_data(runtime, entry.value, span)?);
            }
            JinjaValue::table(entries)
        }
        ValueKind::String(..) => {
            runtime.new_string(data.as_str().unwrap_or_default().to_owned())?
        }
        _ => JinjaValue::from_data(data, &runtime.data_copies),
    };
    Ok(value.with_span(span))
}

/// The state of converting one Jinja value to data.
struct DataConverter<'r> {
    runtime: &'r Runtime,
    /// The lists and tables converted so far, by identity, so that shared ones stay shared. Each
    /// original is kept alive so that its identity cannot be reused.
    converted: HashMap<usize, (JinjaValue, Value)>,
}

impl DataConverter<'_> {
    fn convert(&mut self, value: &JinjaValue, fallback_span: Span, depth: usize) -> Result<Value> {
        let runtime = self.runtime;
        runtime.spend(1)?;
        let span = if value.span.is_none() { fallback_span } else { value.span };
        let kind = match &value.kind {
            JinjaKind::Undefined(_) | JinjaKind::Null => ValueKind::Null,
            JinjaKind::Bool(flag) => ValueKind::Bool(*flag),
            JinjaKind::String(text) if text.form == StringForm::OversizedNumber => {
                Value::number(text.as_str(), span).kind
            }
            JinjaKind::String(text) => {
                runtime.charge_stored_bytes(text.len())?;
                Value::shared_string(text.to_shared(), span).kind
            }
            JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..) => {
                let digits = scalar_to_string(value).unwrap_or_default().to_lowercase();
                runtime.charge_stored_bytes(digits.len() + size_of::<String>())?;
                Value::number(&digits, span).kind
            }
            JinjaKind::List(JinjaList::Data(items, ..)) if !runtime.data_copies.has_any() => {
                ValueKind::List(items.clone())
            }
            JinjaKind::Table(JinjaTable::Data(table, ..)) if !runtime.data_copies.has_any() => {
                ValueKind::Table(table.clone())
            }
            JinjaKind::List(list) => {
                return self.convert_container(value, list.identity(), span, depth);
            }
            JinjaKind::Table(table) => {
                return self.convert_container(value, Some(table.identity()), span, depth);
            }
            JinjaKind::Object(_) => {
                return Err(runtime_error(format!("{} cannot be stored", describe(value))));
            }
        };
        Ok(Value { kind, span })
    }

    fn convert_container(
        &mut self,
        value: &JinjaValue,
        identity: Option<usize>,
        span: Span,
        depth: usize,
    ) -> Result<Value> {
        if let Some((_, known)) = identity.and_then(|identity| self.converted.get(&identity)) {
            return Ok(known.clone());
        }
        self.runtime.descend(depth)?;
        let data = match &value.kind {
            JinjaKind::Table(table) => self.convert_table(table, span, depth)?,
            JinjaKind::List(
                pair @ JinjaList::Owned(_, ListShape::Group | ListShape::TupleGroup),
            ) => self.convert_group(pair, span, depth)?,
            _ => {
                let values = self.runtime.iterate(value)?;
                self.runtime.spend(values.len() / 4)?;
                self.runtime.charge_stored_bytes(values.len() * size_of::<Value>())?;
                let mut items = Vec::with_capacity(values.len());
                while let Some(item) = values.get(items.len()) {
                    items.push(self.convert(&item, span, depth + 1)?);
                }
                Value::list(items, span)
            }
        };
        if let Some(identity) = identity.filter(|_| depth > 0) {
            self.converted.insert(identity, (value.clone(), data.clone()));
        }
        Ok(data)
    }

    /// Converts a group to a table with the keys `grouper` and `list`, which takes the span of the
    /// group's first record.
    fn convert_group(
        &mut self,
        pair: &JinjaList,
        fallback_span: Span,
        depth: usize,
    ) -> Result<Value> {
        let grouper = pair.get(0).unwrap_or(JinjaValue::NULL);
        let list = pair.get(1).unwrap_or(JinjaValue::NULL);
        let list = self.convert(&list, fallback_span, depth + 1)?;
        let span =
            list.as_list().and_then(<[Value]>::first).map_or(fallback_span, |first| first.span);
        let mut table = Table::with_capacity(2);
        table.set("grouper", span, self.convert(&grouper, span, depth + 1)?);
        table.set("list", span, list);
        Ok(Value::table(table, span))
    }

    fn convert_table(&mut self, entries: &JinjaTable, span: Span, depth: usize) -> Result<Value> {
        self.runtime.charge_stored_bytes(entries.len() * 2 * size_of::<Value>())?;
        let mut table = Table::with_capacity(entries.len());
        for (key, value) in (0..).map_while(|index| entries.entry(index)) {
            let stored = self.convert(&key, span, depth + 1)?;
            let Some(name) = stored.scalar_text() else {
                return Err(runtime_error(format!(
                    "{} cannot be the key of a table",
                    describe(&key)
                )));
            };
            if table.get(name).is_some() {
                return Err(runtime_error(format!(
                    "two keys of this table are both `{name}` as strings"
                )));
            }
            table.set(name, stored.span, self.convert(&value, span, depth + 1)?);
        }
        Ok(Value::table(table, span))
    }
}
