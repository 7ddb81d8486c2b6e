//! Making, grouping, indexing and checking lists.

use super::call::{Call, Outcome, attribute, describe, is_list};
use crate::diagnostic::{Cancel, Span, nearest};
use crate::language::jinja::data::{Reader, original};
use crate::language::jinja::explain::shortened;
use crate::value::{Map, Value as Data};
use minijinja::value::{Enumerator, Object, ObjectRepr, ValueKind};
use minijinja::{Error, Value};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// More than there are code points.
const LONGEST_RANGE: i128 = 2_000_000;

pub(crate) fn range(call: &mut Call) -> Outcome {
    // Few runaways print nothing and make no range.
    Cancel::check(Span::NONE)?;
    let mut numbers = Vec::new();
    for value in call.arguments.iter().filter(|value| !value.is_undefined()) {
        let number = value.as_i64().filter(|_| value.is_number());
        numbers.push(i128::from(number.ok_or_else(|| call.expected("whole numbers", value))?));
    }
    let (start, stop, step) = match numbers[..] {
        [stop] => (0, stop, 1),
        [start, stop] => (start, stop, 1),
        [_, _, 0] => return Err(call.problem("cannot have a step of 0").into()),
        [start, stop, step] => (start, stop, step),
        _ => return Err(call.problem("needs a number").into()),
    };
    let length = ((stop - start + step - step.signum()) / step).max(0);
    if length > LONGEST_RANGE {
        let what = format!("would have {length} numbers: the limit is {LONGEST_RANGE}");
        return Err(call.problem(&what).into());
    }
    let number = move |position: usize| (start + position as i128 * step) as i64;
    Ok(Value::make_iterable(move || (0..length as usize).map(number)))
}

pub(crate) fn flatten(call: &mut Call) -> Outcome {
    let mut flat = Vec::new();
    for item in call.list(0)? {
        if is_list(&item) {
            flat.append(&mut call.items_of(&item)?);
        } else {
            flat.push(item);
        }
    }
    Ok(Value::from(flat))
}

pub(crate) fn entries(call: &mut Call) -> Outcome {
    let table = &call.arguments[0];
    call.state.consume_fuel(table.len().unwrap_or(0) as u64)?;
    let records = original(table)
        .and_then(|data| Some(Data::list(data.as_table()?.entry_records(), data.span)));
    if let Some(records) = records {
        return Ok(Reader::new(call.session).value(&records));
    }
    if !matches!(table.kind(), ValueKind::Map | ValueKind::Undefined) {
        return Err(call.expected("a table", table));
    }
    let mut records = Vec::new();
    for key in table.try_iter()? {
        let value = table.get_item(&key)?;
        records.push(Value::from_pairs(vec![("key", key), ("value", value)]));
    }
    Ok(Value::from(records))
}

pub(crate) fn to_table(call: &mut Call) -> Outcome {
    let mut pairs = Vec::new();
    for item in call.list(0)? {
        let parts = if is_list(&item) { call.items_of(&item)? } else { Vec::new() };
        let Ok([key, value]) = <[Value; 2]>::try_from(parts) else {
            return Err(call.expected("pairs of a key and a value", &item));
        };
        pairs.push((key, value));
    }
    Ok(Value::from_pairs(pairs))
}

/// The attribute that the call names, which each record must have.
fn required(call: &Call, record: &Value) -> Outcome {
    let path = &call.arguments[1];
    let value = attribute(record, path);
    if !value.is_undefined() || call.check_defined(&value).is_ok() {
        return Ok(value);
    }
    let name = shortened(&path.to_string());
    let problem = call.problem(&format!("needs `{name}` in every record"));
    let problem = problem.note("this one lacks it", call.session.span(record));
    Err(match nearest(&name, &original(record).map(Data::keys).unwrap_or_default()) {
        Some(near) => problem.help(format!("did you mean `{near}`?")),
        None => {
            problem.help(format!("leave the others out with `selectattr('{name}', 'defined')`"))
        }
    }
    .into())
}

fn twice(call: &Call, key: &Value, first: &Value, second: &Value) -> Error {
    let problem = call.problem(&format!("found {} twice", describe(key)));
    let problem = problem.note("first here", call.session.span(first));
    problem.note("and again here", call.session.span(second)).into()
}

pub(crate) fn group_each(call: &mut Call) -> Outcome {
    let records = call.list(0)?;
    super::habits::check_attribute(call, &records, &call.arguments[1])?;
    let mut positions = BTreeMap::new();
    let mut groups: Vec<Bucket> = Vec::new();
    for (number, record) in records.iter().enumerate() {
        let value = attribute(record, &call.arguments[1]);
        let keys = match value.kind() {
            ValueKind::Undefined => Vec::new(),
            _ if is_list(&value) => call.items_of(&value)?,
            _ => vec![value],
        };
        for key in keys {
            let position = *positions.entry(key.clone()).or_insert(groups.len());
            if position == groups.len() {
                groups.push(Bucket { grouper: key, list: Vec::new(), latest: None });
            }
            let group = &mut groups[position];
            if group.latest.replace(number) != Some(number) {
                group.list.push(record.clone());
            }
        }
    }
    let mut pairs = Vec::new();
    for group in groups {
        pairs.push(Value::from_object(Pair([group.grouper, Value::from(group.list)])));
    }
    Ok(Value::from(pairs))
}

struct Bucket {
    grouper: Value,
    list: Vec<Value>,
    /// The record that was added last, which may name this group twice.
    latest: Option<usize>,
}

/// A group as `groupby` gives it.
#[derive(Debug)]
struct Pair([Value; 2]);

impl Object for Pair {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Seq
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let named = ["grouper", "list"].iter().position(|name| key.as_str() == Some(name));
        self.0.get(named.or(key.as_usize())?).cloned()
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Seq(2)
    }
}

pub(crate) fn index_by(call: &mut Call) -> Outcome {
    let mut index = Map::default();
    for record in call.list(0)? {
        let key = required(call, &record)?;
        let text = call.text_of(&key)?;
        if let Some(first) = index.get(&text) {
            return Err(twice(call, &key, first, &record));
        }
        index.push(text.into(), Span::NONE, record);
    }
    Ok(Value::from_object(Index(index)))
}

/// A table in which any scalar finds the key that it prints as.
struct Index(Map<Value>);

impl Object for Index {
    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        self.0.get(&super::call::scalar_text(key).filter(|_| !key.is_undefined())?).cloned()
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Values(self.0.entries().iter().map(|entry| entry.key.clone().into()).collect())
    }

    fn enumerator_len(self: &Arc<Self>) -> Option<usize> {
        Some(self.0.len())
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table")
    }
}

pub(crate) fn distinct(call: &mut Call) -> Outcome {
    let records = call.list(0)?;
    let mut filters = Vec::new();
    for position in 2..call.arguments.len() {
        let name = call.text(position)?.into_owned();
        super::habits::check_filter(call, &name)?;
        filters.push(name);
    }
    let mut seen = BTreeMap::new();
    for (number, record) in records.iter().enumerate() {
        let mut key = required(call, record)?;
        for filter in &filters {
            key = call.state.apply_filter(filter, &[key])?;
        }
        if let Some(first) = seen.insert(key.clone(), number) {
            return Err(twice(call, &key, &records[first], record));
        }
    }
    Ok(match call.arguments[0].kind() {
        ValueKind::Seq => call.arguments[0].clone(),
        _ => Value::from(records),
    })
}
