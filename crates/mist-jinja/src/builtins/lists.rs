//! Measuring lists, and making others of them.

use super::call::Call;
use super::splitting::attributes_to_combine;
use super::text::as_safe_as;
use super::{Builtin, Outcome, filter, method};
use crate::syntax::Operator;
use crate::value::{Entries, Flavour, Kind, Value, Whole};
use mist_base::diagnostic::Result;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "length count",
        &["value"],
        "Returns the number of items in a list, entries in a table, or characters in a string.",
        &[("[7, 8, 9] | length", "3"), (r#""café" | length"#, "4")],
        length,
    ),
    filter(
        "list",
        &["value"],
        "Makes a new list of a list's items, a table's keys, or a string's characters.",
        &[(r#""ab" | list"#, r#"["a", "b"]"#), (r#"{"a": 1} | list"#, r#"["a"]"#)],
        |call| call.items(0).map(Value::list),
    ),
    method(
        "copy",
        &["list"],
        "Returns a shallow copy of the list, which can be changed without changing the original.",
        &[(
            "{% set a = [1] %}{% set b = a.copy() %}{% do b.append(2) %}{{ [a, b] }}",
            "[[1], [1, 2]]",
        )],
        |call| call.items(0).map(Value::list),
    ),
    filter(
        "first",
        &["list"],
        "Returns the first item of a list or the first character of a string. The result is \
         undefined if there is none.",
        &[("[7, 8, 9] | first", "7")],
        |call| edge(call, 0),
    ),
    filter(
        "last",
        &["list"],
        "Returns the last item of a list or the last character of a string. The result is \
         undefined if there is none.",
        &[("[7, 8, 9] | last", "9")],
        |call| edge(call, -1),
    ),
    filter(
        "reverse",
        &["list"],
        "Returns the items of a list, or the characters of a string, in reverse order.",
        &[("[1, 3, 2] | reverse", "[2, 3, 1]"), (r#""abc" | reverse"#, r#""cba""#)],
        reverse,
    ),
    filter(
        "sum",
        &["list", "attribute?", "start?"],
        "Adds the items of a list, or the `attribute` of each, to `start`, which is 0 by default.",
        &[("[1, 2, 4] | sum", "7"), (r#"[{"n": 1}, {"n": 2}] | sum("n", start=10)"#, "13")],
        sum,
    ),
    filter(
        "enumerate",
        &["list", "start?"],
        "Returns an `[index, item]` pair for each item of a list, counting from `start`, which is \
         0 by default.",
        &[
            (r#"["a", "b"] | enumerate"#, r#"[[0, "a"], [1, "b"]]"#),
            (r#"["a"] | enumerate(5)"#, r#"[[5, "a"]]"#),
        ],
        enumerate,
    ),
    filter(
        "flatten",
        &["list"],
        "Removes one level of nesting from a list. Items that are not lists stay as they are.",
        &[("[[1, 2], 3, [[4]]] | flatten", "[1, 2, 3, [4]]")],
        flatten,
    ),
    filter(
        "chain",
        &["list", "other…"],
        "Concatenates lists. If all values are tables, it merges them into one that is sorted by \
         key, and a later value of a key wins.",
        &[
            ("[3] | chain([1], [2])", "[3, 1, 2]"),
            (r#"{"b": 1} | chain({"a": 2, "b": 3})"#, r#"{"a": 2, "b": 3}"#),
        ],
        chain,
    ),
    filter(
        "zip",
        &["list", "other…"],
        "Combines lists into a list of tuples: one of the first items, one of the second items, \
         and so on, until the shortest list ends.",
        &[(r#"[1, 2, 3] | zip(["a", "b"])"#, r#"[(1, "a"), (2, "b")]"#)],
        zip,
    ),
    filter(
        "batch",
        &["list", "linecount", "fill_with?"],
        "Splits a list into lists of `linecount` items, like Rust's `chunks`. The last one is \
         padded with `fill_with`, if that is given.",
        &[
            ("[1, 2, 3, 4, 5] | batch(2)", "[[1, 2], [3, 4], [5]]"),
            ("[1, 2, 3] | batch(2, 0)", "[[1, 2], [3, 0]]"),
        ],
        batch,
    ),
    filter(
        "slice",
        &["list", "slices", "fill_with?"],
        "Splits a list into `slices` lists whose lengths differ by at most one. The shorter ones \
         get `fill_with` appended, if that is given.",
        &[
            ("[1, 2, 3, 4, 5] | slice(2)", "[[1, 2, 3], [4, 5]]"),
            ("[1, 2, 3] | slice(2, 0)", "[[1, 2], [3, 0]]"),
        ],
        slice,
    ),
    filter(
        "ranges",
        &["list"],
        "Merges a list of integers and inclusive `[first, last]` pairs into the fewest sorted \
         pairs that cover the same integers.",
        &[("[9, [2, 4], 1, 3, -5] | ranges", "[[-5, -5], [1, 4], [9, 9]]")],
        ranges,
    ),
    method(
        "count",
        &["list", "item"],
        "Counts the items of the list that are equal to `item`.",
        &[("[7, 8, 7].count(7)", "2")],
        |call| Ok(Value::count(positions(call, usize::MAX)?.len())),
    ),
    method(
        "index",
        &["list", "item"],
        "Returns the index of the first item of the list that is equal to `item`. It is an error \
         if there is none.",
        &[("[7, 8, 8].index(8)", "1")],
        |call| position(call).map(Value::count),
    ),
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
