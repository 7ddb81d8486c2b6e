//! Measuring lists, and making others of them.

use super::call::Call;
use super::splitting::attributes_to_combine;
use super::text::as_safe_as;
use super::{Outcome, Row, filter, method};
use crate::diagnostic::Result;
use crate::language::jinja::syntax::Operator;
use crate::language::jinja::value::{Entries, Flavour, Kind, Value, Whole};

pub(super) const ROWS: &[Row] = &[
    filter("length count", &["value"], "The number of items, entries or characters", length),
    filter("list", &["value"], "A new list of the items, the keys or the characters", |call| {
        call.items(0).map(Value::list)
    }),
    method("copy", &["list"], "The same", |call| call.items(0).map(Value::list)),
    filter("first", &["list"], "The first item or character, or undefined", |call| edge(call, 0)),
    filter("last", &["list"], "The last one", |call| edge(call, -1)),
    filter("reverse", &["list"], "A list or a text, backwards", reverse),
    filter(
        "sum",
        &["list", "attribute?", "start?"],
        "The sum of the items, or of that attribute of each",
        sum,
    ),
    filter("enumerate", &["list", "start?"], "`[index, item]` pairs", enumerate),
    filter("flatten", &["list"], "One level of lists as one list", flatten),
    filter("chain", &["list", "other…"], "Several lists as one, or several tables", chain),
    filter(
        "zip",
        &["list", "other…"],
        "Tuples of the first items, the second ones, and so on, up to the shortest list",
        zip,
    ),
    filter("batch", &["list", "linecount", "fill_with?"], "Lists of so many items each", batch),
    filter(
        "slice",
        &["list", "slices", "fill_with?"],
        "So many lists of about equal length",
        slice,
    ),
    filter(
        "ranges",
        &["list"],
        "Whole numbers and inclusive `[first, last]` pairs, as the fewest sorted pairs that cover the same numbers",
        ranges,
    ),
    method("count", &["list", "item"], "How many items are equal to that", |call| {
        Ok(Value::count(positions(call, usize::MAX)?.len()))
    }),
    method("index", &["list", "item"], "The position of the first", |call| {
        position(call).map(Value::count)
    }),
];

fn length(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    Ok(Value::count(match &value.kind {
        Kind::Text(text) => call.run.characters(text)?,
        Kind::List(list) => list.len(),
        Kind::Table(table) => table.len(),
        Kind::Undefined(_) => 0,
        _ => return Err(call.expected("a list, a table or text", value)),
    }))
}

fn edge(call: &Call, index: i64) -> Outcome {
    let mut value = call.arguments[0].clone();
    if value.as_str().is_none() {
        value.kind = Kind::List(call.run.iterate(&value)?);
    }
    Ok(call.run.item(&value, &Value::int(index))?.unwrap_or_else(Value::missing))
}

fn reverse(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    if value.as_str().is_some() {
        return Ok(as_safe_as(
            value,
            call.run.slice(value, &[Value::NULL, Value::NULL, Value::int(-1)])?,
        ));
    }
    if value.is_nothing() && !call.is_jinja2() {
        return Ok(value.clone());
    }
    let mut items = call.items(0)?;
    items.reverse();
    Ok(Value::list(items))
}

fn sum(call: &mut Call) -> Outcome {
    let mut total = call.optional(2).cloned().unwrap_or(Value::int(0));
    for item in attributes_to_combine(call, call.items(0)?, &call.arguments[1])? {
        if item.as_str().is_some() {
            return Err(call.expected("numbers", &item).help("read them with `map(\"number\")`"));
        }
        if !item.is_undefined() || call.is_jinja2() {
            total = call.run.operate(Operator::Add, total, &item, call.at)?;
        }
    }
    Ok(total)
}

fn enumerate(call: &mut Call) -> Outcome {
    let mut index = Whole::from(call.index_or(1, 0)?);
    let mut pairs = call.items(0)?;
    for item in &mut pairs {
        call.run.spend(1)?;
        *item = Value::list(vec![Value::whole(index).at(item.place), item.clone()]).at(item.place);
        index = index.plus(Whole::from(1)).unwrap_or(index);
    }
    Ok(Value::list(pairs))
}

/// Adds the items of `value` to `all`, within the limits.
fn append(call: &Call, all: &mut Vec<Value>, value: &Value) -> Result<()> {
    let mut items = call.run.items(value)?;
    if all.len() + items.len() > all.capacity() {
        call.run.reserve(2 * (all.len() + items.len()) * size_of::<Value>())?;
    }
    all.append(&mut items);
    Ok(())
}

fn flatten(call: &mut Call) -> Outcome {
    let mut flat = Vec::new();
    for item in call.list(0)? {
        if item.as_list().is_some() {
            append(call, &mut flat, &item)?;
        } else {
            flat.push(item);
        }
    }
    Ok(Value::list(flat))
}

fn chain(call: &mut Call) -> Outcome {
    if call.arguments.iter().any(|value| value.as_table().is_none()) {
        let mut all = Vec::new();
        for value in call.arguments.iter().filter(|value| !value.is_undefined()) {
            append(call, &mut all, value)?;
        }
        return Ok(Value::list(all));
    }
    let mut entries = Vec::new();
    for table in call.arguments.iter().filter_map(Value::as_table) {
        call.run.spend(table.len())?;
        entries.append(&mut table.to_vec());
    }
    let merged = Entries::new(Flavour::Plain);
    for (key, value) in &super::ordering::by_key(call.run, &entries)? {
        merged.set(call.run.key(key, Flavour::Plain)?, key, value.clone());
    }
    Ok(Value::table(merged))
}

fn zip(call: &mut Call) -> Outcome {
    let mut lists = Vec::new();
    for value in &call.arguments {
        lists.push(call.run.iterate(value)?);
    }
    let mut tuples = Vec::new();
    loop {
        let mut items = Vec::with_capacity(lists.len());
        for list in &lists {
            let Some(item) = list.get(tuples.len()) else { return Ok(Value::list(tuples)) };
            items.push(item);
        }
        call.run.spend(lists.len())?;
        tuples.push(Value::tuple(items));
    }
}

fn positive_count(call: &Call) -> Result<usize> {
    match call.count_or(1, 0)? {
        0 => Err(call.expected("a count of at least 1", &call.arguments[1])),
        count => Ok(count),
    }
}

/// A list of `items`, filled up to `length` if the call says with what.
fn filled(call: &Call, items: &[Value], length: usize) -> Outcome {
    call.run.spend(1)?;
    let mut items = items.to_vec();
    if let Some(fill) = call.optional(2) {
        call.run.spend_on_items(length)?;
        items.resize(length, fill.clone());
    }
    Ok(Value::list(items))
}

fn batch(call: &mut Call) -> Outcome {
    let count = positive_count(call)?;
    let mut batches = Vec::new();
    for items in call.items(0)?.chunks(count) {
        batches.push(filled(call, items, count)?);
    }
    Ok(Value::list(batches))
}

fn slice(call: &mut Call) -> Outcome {
    let count = positive_count(call)?;
    call.run.spend_on_items(count)?;
    let items = call.items(0)?;
    let least = items.len() / count;
    let mut rest = items.as_slice();
    let mut slices = Vec::new();
    for number in 0..count {
        let (own, after) = rest.split_at(least + usize::from(number < items.len() % count));
        slices.push(filled(call, own, least + 1)?);
        rest = after;
    }
    Ok(Value::list(slices))
}

/// The end of a range, and the value that gives it its place.
type End = (Whole, Value);

fn ends(call: &Call, item: &Value) -> Result<(End, End)> {
    let end = |value: Option<Value>| value.and_then(|value| Some((value.as_whole()?, value)));
    let (first, last) = match item.as_list() {
        Some(pair) if pair.len() == 2 => (end(pair.get(0)), end(pair.get(1))),
        _ => (end(Some(item.clone())), end(Some(item.clone()))),
    };
    let culprit = item.clone().or_at(first.as_ref().map_or(item.place, |first| first.1.place));
    match (first, last) {
        (Some(first), Some(last)) if first.0.order(last.0).is_le() => Ok((first, last)),
        (Some(_), Some(_)) => {
            Err(call.expected("a pair whose first is not above its last", &culprit))
        }
        _ => Err(call.expected("whole numbers and pairs of them", &culprit)),
    }
}

fn ranges(call: &mut Call) -> Outcome {
    let mut given = Vec::new();
    for item in call.list(0)? {
        call.run.spend(2)?;
        given.push(ends(call, &item)?);
    }
    given.sort_by(|a, b| a.0.0.order(b.0.0));
    let mut merged: Vec<(End, End)> = Vec::new();
    for (first, last) in given {
        let touches =
            |end: Whole| end.plus(Whole::from(1)).is_none_or(|next| first.0.order(next).is_le());
        match merged.last_mut() {
            Some((_, end)) if touches(end.0) => {
                if last.0.order(end.0).is_gt() {
                    *end = last;
                }
            }
            _ => merged.push((first, last)),
        }
    }
    let mut pairs = Vec::new();
    for ((_, first), (_, last)) in merged {
        let place = first.place;
        pairs.push(Value::list(vec![first, last]).at(place));
    }
    Ok(Value::list(pairs))
}

/// Those of the first `most` items that are equal to the argument.
fn positions(call: &Call, most: usize) -> Result<Vec<usize>> {
    let list = call.run.iterate(&call.arguments[0])?;
    let mut found = Vec::new();
    let mut position = 0;
    while let Some(item) = list.get(position).filter(|_| found.len() < most) {
        if call.run.equal(&item, &call.arguments[1], 0)? {
            found.push(position);
        }
        position += 1;
    }
    call.run.spend(position / 8)?;
    Ok(found)
}

pub(super) fn position(call: &Call) -> Result<usize> {
    positions(call, 1)?
        .pop()
        .ok_or_else(|| call.expected("an item of the list", &call.arguments[1]))
}
