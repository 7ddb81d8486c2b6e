//! Filters and methods that measure, search, combine and split lists.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter, method};
use super::sorting::sort_entries_by_key;
use super::splitting::attributes_to_combine;
use super::strings::with_safety_of;
use crate::syntax::Operator;
use crate::value::{Integer, JinjaKind, JinjaValue, OwnedTable, TableKind};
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
        |call| call.items(0).map(JinjaValue::list),
    ),
    method(
        "copy",
        &["list"],
        "Returns a shallow copy of the list, which can be changed without changing the original.",
        &[(
            "{% set a = [1] %}{% set b = a.copy() %}{% do b.append(2) %}{{ [a, b] }}",
            "[[1], [1, 2]]",
        )],
        |call| call.items(0).map(JinjaValue::list),
    ),
    filter(
        "first",
        &["list"],
        "Returns the first item of a list or the first character of a string. The result is \
         undefined if there is none.",
        &[("[7, 8, 9] | first", "7")],
        |call| item_at(call, 0),
    ),
    filter(
        "last",
        &["list"],
        "Returns the last item of a list or the last character of a string. The result is \
         undefined if there is none.",
        &[("[7, 8, 9] | last", "9")],
        |call| item_at(call, -1),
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
        |call| Ok(JinjaValue::from_usize(indexes_of_item(call, usize::MAX)?.len())),
    ),
    method(
        "index",
        &["list", "item"],
        "Returns the index of the first item of the list that is equal to `item`. It is an error \
         if there is none.",
        &[("[7, 8, 8].index(8)", "1")],
        |call| index_of_item(call).map(JinjaValue::from_usize),
    ),
];

fn length(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    if matches!(value.kind, JinjaKind::List(_) | JinjaKind::Table(_)) {
        call.runtime.note_length_of(value.span);
    }
    Ok(JinjaValue::from_usize(match &value.kind {
        JinjaKind::String(text) => call.runtime.char_count(text)?,
        JinjaKind::List(list) => list.len(),
        JinjaKind::Table(table) => table.len(),
        JinjaKind::Undefined(_) => 0,
        _ => return Err(call.type_error("a list, a table or a string", value)),
    }))
}

fn item_at(call: &BuiltinCall, index: i64) -> BuiltinResult {
    let mut value = call.arguments[0].clone();
    if value.as_str().is_none() {
        value.kind = JinjaKind::List(call.runtime.iterate(&value)?);
    }
    Ok(call.runtime.item(&value, &JinjaValue::int(index))?.unwrap_or_else(JinjaValue::not_found))
}

fn reverse(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    if value.as_str().is_some() {
        return Ok(with_safety_of(
            value,
            call.runtime
                .slice(value, &[JinjaValue::NULL, JinjaValue::NULL, JinjaValue::int(-1)])?,
        ));
    }
    if value.is_null_or_undefined() && !call.is_jinja2() {
        return Ok(value.clone());
    }
    let mut items = call.items(0)?;
    items.reverse();
    Ok(JinjaValue::list(items))
}

fn sum(call: &mut BuiltinCall) -> BuiltinResult {
    let mut total = call.optional(2).cloned().unwrap_or(JinjaValue::int(0));
    for item in attributes_to_combine(call, call.items(0)?, &call.arguments[1])? {
        if item.as_str().is_some() {
            return Err(call.type_error("numbers", &item).help("read them with `map(\"number\")`"));
        }
        if !item.is_undefined() || call.is_jinja2() {
            total = call.runtime.apply_operator(Operator::Add, total, &item, call.at)?;
        }
    }
    Ok(total)
}

fn enumerate(call: &mut BuiltinCall) -> BuiltinResult {
    let mut index = Integer::from(call.index_or(1, 0)?);
    let mut pairs = call.items(0)?;
    for item in &mut pairs {
        call.runtime.spend(1)?;
        *item =
            JinjaValue::list(vec![JinjaValue::integer(index).with_span(item.span), item.clone()])
                .with_span(item.span);
        index = index.checked_add(Integer::from(1)).unwrap_or(index);
    }
    Ok(JinjaValue::list(pairs))
}

/// Appends the items of `value` to `all`, after checking the memory limit.
fn append_items(call: &BuiltinCall, all: &mut Vec<JinjaValue>, value: &JinjaValue) -> Result<()> {
    let mut items = call.runtime.items(value)?;
    if all.len() + items.len() > all.capacity() {
        call.runtime.check_memory(2 * (all.len() + items.len()) * size_of::<JinjaValue>())?;
    }
    all.append(&mut items);
    Ok(())
}

fn flatten(call: &mut BuiltinCall) -> BuiltinResult {
    let mut flat = Vec::new();
    for item in call.list(0)? {
        if item.as_list().is_some() {
            append_items(call, &mut flat, &item)?;
        } else {
            flat.push(item);
        }
    }
    Ok(JinjaValue::list(flat))
}

fn chain(call: &mut BuiltinCall) -> BuiltinResult {
    if call.arguments.iter().any(|value| value.as_table().is_none()) {
        let mut all = Vec::new();
        for value in call.arguments.iter().filter(|value| !value.is_undefined()) {
            append_items(call, &mut all, value)?;
        }
        return Ok(JinjaValue::list(all));
    }
    let mut entries = Vec::new();
    for table in call.arguments.iter().filter_map(JinjaValue::as_table) {
        call.runtime.spend(table.len())?;
        // The entries, their keys and their sorted copy.
        call.reserve_items(5 * table.len())?;
        entries.append(&mut table.to_vec());
    }
    let merged = OwnedTable::new(TableKind::Plain);
    for (key, value) in &sort_entries_by_key(call.runtime, &entries)? {
        call.runtime.spend(1)?;
        merged.set(call.runtime.table_key(key, TableKind::Plain)?, key, value.clone());
    }
    Ok(JinjaValue::table(merged))
}

fn zip(call: &mut BuiltinCall) -> BuiltinResult {
    let mut lists = Vec::new();
    for value in &call.arguments {
        lists.push(call.runtime.iterate(value)?);
    }
    let mut tuples = Vec::new();
    loop {
        let mut items = Vec::with_capacity(lists.len());
        for list in &lists {
            let Some(item) = list.get(tuples.len()) else { return Ok(JinjaValue::list(tuples)) };
            items.push(item);
        }
        call.runtime.spend(lists.len())?;
        call.runtime.push_item(&mut tuples, &call.temporaries, JinjaValue::tuple(items))?;
    }
}

fn positive_count(call: &BuiltinCall) -> Result<usize> {
    match call.count_or(1, 0)? {
        0 => Err(call.type_error("a count of at least 1", &call.arguments[1])),
        count => Ok(count),
    }
}

/// Returns a list of `items`, padded to `length` if the call has a `fill_with` argument.
fn padded_list(call: &BuiltinCall, items: &[JinjaValue], length: usize) -> BuiltinResult {
    call.runtime.spend(1)?;
    let mut items = items.to_vec();
    if let Some(fill) = call.optional(2) {
        call.runtime.spend_on_items(length)?;
        items.resize(length, fill.clone());
    }
    Ok(JinjaValue::list(items))
}

fn batch(call: &mut BuiltinCall) -> BuiltinResult {
    let count = positive_count(call)?;
    let mut batches = Vec::new();
    for items in call.items(0)?.chunks(count) {
        batches.push(padded_list(call, items, count)?);
    }
    Ok(JinjaValue::list(batches))
}

fn slice(call: &mut BuiltinCall) -> BuiltinResult {
    let count = positive_count(call)?;
    call.runtime.spend_on_items(count)?;
    call.reserve_items(count)?;
    let items = call.items(0)?;
    let min_length = items.len() / count;
    let mut rest = items.as_slice();
    let mut slices = Vec::new();
    for number in 0..count {
        let (own, after) = rest.split_at(min_length + usize::from(number < items.len() % count));
        slices.push(padded_list(call, own, min_length + 1)?);
        rest = after;
    }
    Ok(JinjaValue::list(slices))
}

/// The first or last integer of a range, with the original value, which has the span.
type RangeBound = (Integer, JinjaValue);

/// Reads an item of `ranges`, which is an integer or a pair, as its first and last integer.
fn range_bounds(call: &BuiltinCall, item: &JinjaValue) -> Result<(RangeBound, RangeBound)> {
    let end =
        |value: Option<JinjaValue>| value.and_then(|value| Some((value.as_integer()?, value)));
    let (first, last) = match item.as_list() {
        Some(pair) if pair.len() == 2 => (end(pair.get(0)), end(pair.get(1))),
        _ => (end(Some(item.clone())), end(Some(item.clone()))),
    };
    let offender = item.clone().or_span(first.as_ref().map_or(item.span, |first| first.1.span));
    match (first, last) {
        (Some(first), Some(last)) if first.0.compare(last.0).is_le() => Ok((first, last)),
        (Some(_), Some(_)) => {
            Err(call.type_error("a pair whose first is not above its last", &offender))
        }
        _ => Err(call.type_error("integers and pairs of them", &offender)),
    }
}

fn ranges(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.list(0)?;
    // Two bounds for each item, which are larger than values, and then those of the merged ranges.
    call.reserve_items(6 * items.len())?;
    let mut bounds = Vec::with_capacity(items.len());
    for item in items {
        call.runtime.spend(2)?;
        bounds.push(range_bounds(call, &item)?);
    }
    bounds.sort_by(|a, b| a.0.0.compare(b.0.0));
    let mut merged: Vec<(RangeBound, RangeBound)> = Vec::new();
    for (first, last) in bounds {
        let touches = |end: Integer| {
            end.checked_add(Integer::from(1)).is_none_or(|next| first.0.compare(next).is_le())
        };
        match merged.last_mut() {
            Some((_, end)) if touches(end.0) => {
                if last.0.compare(end.0).is_gt() {
                    *end = last;
                }
            }
            _ => merged.push((first, last)),
        }
    }
    let mut pairs = Vec::new();
    for ((_, first), (_, last)) in merged {
        call.runtime.spend(1)?;
        let span = first.span;
        pairs.push(JinjaValue::list(vec![first, last]).with_span(span));
    }
    Ok(JinjaValue::list(pairs))
}

/// Returns the indexes of the list's items that equal the method's argument, up to `max_count` of
/// them.
fn indexes_of_item(call: &BuiltinCall, max_count: usize) -> Result<Vec<usize>> {
    let list = call.runtime.iterate(&call.arguments[0])?;
    let mut found = Vec::new();
    let mut index = 0;
    while let Some(item) = list.get(index).filter(|_| found.len() < max_count) {
        if call.runtime.equal(&item, &call.arguments[1], 0)? {
            found.push(index);
        }
        index += 1;
    }
    call.runtime.spend(index / 8)?;
    Ok(found)
}

pub(super) fn index_of_item(call: &BuiltinCall) -> Result<usize> {
    indexes_of_item(call, 1)?
        .pop()
        .ok_or_else(|| call.type_error("an item of the list", &call.arguments[1]))
}
