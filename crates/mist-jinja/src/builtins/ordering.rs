//! Sorting, and the least and the greatest.

use super::call::Call;
use super::picking::applied;
use super::{Builtin, Outcome, filter};
use crate::runtime::Run;
use crate::value::Value;
use mist_base::diagnostic::Result;
use std::cmp::Ordering;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "sort",
        &["list", "reverse?", "case_sensitive?", "attribute?"],
        "Returns a list sorted in ascending order, or descending if `reverse` is true. Equal \
         items keep their order. `attribute` names what to sort by, or several attributes \
         separated by commas. Case is ignored unless `case_sensitive` is true.",
        &[
            (r#"["B", "c", "a"] | sort"#, r#"["a", "B", "c"]"#),
            (
                r#"[{"n": 1}, {"n": 2}] | sort(reverse=true, attribute="n")"#,
                r#"[{"n": 2}, {"n": 1}]"#,
            ),
        ],
        sort,
    ),
    filter(
        "sort_by",
        &["list", "expression"],
        "Returns a list sorted by a key, like Rust's `sort_by_key`. The key is an expression in a \
         string, in which `it` is the item. Strings are compared case-sensitively.",
        &[(r#"["bb", "aaa", "c"] | sort_by("it | length")"#, r#"["c", "bb", "aaa"]"#)],
        sort_by,
    ),
    filter(
        "dictsort",
        &["table", "case_sensitive?", "by?", "reverse?"],
        "Returns the `(key, value)` pairs of a table, sorted by key, or by value with \
         `by=\"value\"`. The order is descending if `reverse` is true. Case is ignored unless \
         `case_sensitive` is true.",
        &[
            (r#"{"B": 1, "a": 2} | dictsort"#, r#"[("a", 2), ("B", 1)]"#),
            (r#"{"a": 2, "b": 1} | dictsort(by="value")"#, r#"[("b", 1), ("a", 2)]"#),
        ],
        sort_entries,
    ),
    filter(
        "min",
        &["list", "case_sensitive?", "attribute?"],
        "Returns the smallest item of a list, or the item with the smallest `attribute`. The \
         result is undefined for an empty list. Case is ignored unless `case_sensitive` is true.",
        &[("[2, 1, 3] | min", "1"), (r#"["B", "a"] | min"#, r#""a""#)],
        |call| extreme(call, Ordering::Less),
    ),
    filter(
        "max",
        &["list", "case_sensitive?", "attribute?"],
        "Returns the largest item of a list, or the item with the largest `attribute`. The result \
         is undefined for an empty list. Case is ignored unless `case_sensitive` is true.",
        &[
            ("[2, 3, 1] | max", "3"),
            (r#"[{"n": 1}, {"n": 2}] | max(attribute="n")"#, r#"{"n": 2}"#),
        ],
        |call| extreme(call, Ordering::Greater),
    ),
];

/// `key` in small letters, if it is text and the argument at `case_sensitive` is not true.
pub(super) fn folded(call: &Call, key: Value, case_sensitive: usize) -> Outcome {
    let Some(text) = key.as_str().filter(|_| !call.flag(case_sensitive)) else { return Ok(key) };
    call.run.spend_on_search(text.len())?;
    let is_full = call.is_jinja2() || call.name == "unique";
    let small = if is_full { text.to_lowercase() } else { text.to_ascii_lowercase() };
    Ok(if small == text { key } else { Value::string(small).at(key.place) })
}

/// Which order says that a value belongs after the next one.
pub(super) fn direction(reverse: &Value) -> Ordering {
    if reverse.is_true() { Ordering::Less } else { Ordering::Greater }
}

pub(super) fn arranged(items: &[Value], positions: &[usize]) -> Vec<Value> {
    let mut arranged = Vec::with_capacity(positions.len());
    for &position in positions {
        arranged.push(items[position].clone());
    }
    arranged
}

pub(super) fn by_key(run: &Run, entries: &[(Value, Value)]) -> Result<Vec<(Value, Value)>> {
    let mut keys = Vec::with_capacity(entries.len());
    for (key, _) in entries {
        keys.push(key.clone());
    }
    let mut sorted = Vec::with_capacity(entries.len());
    for position in run.sorted_positions(&keys, Ordering::Greater)? {
        sorted.push(entries[position].clone());
    }
    Ok(sorted)
}

fn keys(call: &Call, items: &[Value], path: &Value, case_sensitive: usize) -> Result<Vec<Value>> {
    call.check_attribute(items, path)?;
    let mut keys = Vec::with_capacity(items.len());
    for item in items {
        keys.push(folded(call, call.attribute(item, path)?, case_sensitive)?);
    }
    Ok(keys)
}

/// The numbers that `keys` spell, if all do and the call does not say that text is meant.
fn spelled_numbers(call: &Call, keys: &[Value], case_sensitive: usize) -> Option<Vec<Value>> {
    if !call.arguments[case_sensitive].is_undefined() || call.run.has_warned(call.at) {
        return None;
    }
    let mut numbers = Vec::new();
    for key in keys {
        numbers.push(call.run.spelled_number(key)?);
    }
    Some(numbers)
}

fn warn_of_order(call: &Call, key: &Value) {
    let message =
        format!("`{}` orders these numbers as text, in which 10 comes before 9", call.name);
    call.run.warn_of_text(&message, key, call.at);
}

fn sort(call: &mut Call) -> Outcome {
    let items = call.items(0)?;
    let later = direction(&call.arguments[1]);
    let path = &call.arguments[3];
    let mut columns = Vec::new();
    if path.str().contains(',') {
        for part in path.str().split(',') {
            if !part.trim().is_empty() {
                columns.push(keys(call, &items, &Value::text(part.trim()), 2)?);
            }
        }
    } else {
        columns.push(keys(call, &items, path, 2)?);
    }
    let positions = order_of_rows(call, &columns, items.len(), later)?;
    for (number, column) in columns.iter().enumerate() {
        let Some(numbers) = spelled_numbers(call, column, 2) else { continue };
        let mut as_numbers = columns.clone();
        as_numbers[number] = numbers;
        let meant = order_of_rows(call, &as_numbers, items.len(), later)?;
        for (found, meant) in positions.iter().zip(meant) {
            if !call.run.equal(&as_numbers[number][*found], &as_numbers[number][meant], 0)? {
                warn_of_order(call, &column[*found]);
                break;
            }
        }
    }
    Ok(Value::list(arranged(&items, &positions)))
}

/// Later columns decide where earlier ones are equal.
fn order_of_rows(
    call: &Call,
    columns: &[Vec<Value>],
    count: usize,
    later: Ordering,
) -> Result<Vec<usize>> {
    // Jinja2 always sorts lists of keys, and so orders values that are only equal, such as nulls.
    if let ([keys], false) = (columns, call.is_jinja2()) {
        return call.run.sorted_positions(keys, later);
    }
    call.run.spend_on_items(count * columns.len())?;
    let mut rows = Vec::with_capacity(count);
    for position in 0..count {
        let mut row = Vec::with_capacity(columns.len());
        for keys in columns {
            row.push(keys[position].clone());
        }
        rows.push(Value::list(row));
    }
    call.run.sorted_positions(&rows, later)
}

fn sort_by(call: &mut Call) -> Outcome {
    let items = call.list(0)?;
    let keys = applied(call, &items)?;
    Ok(Value::list(arranged(&items, &call.run.sorted_positions(&keys, Ordering::Greater)?)))
}

fn sort_entries(call: &mut Call) -> Outcome {
    let is_by_value = match call.optional(2).map_or("key", Value::str) {
        "key" => false,
        "value" => true,
        _ => return Err(call.expected("\"key\" or \"value\"", &call.arguments[2])),
    };
    let mut keys = Vec::new();
    let mut pairs = Vec::new();
    for (key, value) in call.table(0)?.to_vec() {
        call.run.spend(1)?;
        keys.push(folded(call, if is_by_value { value.clone() } else { key.clone() }, 1)?);
        let place = key.place;
        pairs.push(Value::tuple(vec![key, value]).at(place));
    }
    let positions = call.run.sorted_positions(&keys, direction(&call.arguments[3]))?;
    Ok(Value::list(arranged(&pairs, &positions)))
}

/// The position of the first key than which none is more `wanted`.
fn best(call: &Call, keys: &[Value], wanted: Ordering) -> Result<usize> {
    let mut best = 0;
    for (position, key) in keys.iter().enumerate().skip(1) {
        if call.run.order(key, &keys[best], 0)? == wanted {
            best = position;
        }
    }
    Ok(best)
}

fn extreme(call: &Call, wanted: Ordering) -> Outcome {
    let items = call.items(0)?;
    if items.is_empty() {
        return Ok(Value::missing());
    }
    let keys = keys(call, &items, &call.arguments[2], 1)?;
    let found = best(call, &keys, wanted)?;
    if let Some(numbers) = spelled_numbers(call, &keys, 1) {
        if !call.run.equal(&numbers[found], &numbers[best(call, &numbers, wanted)?], 0)? {
            warn_of_order(call, &keys[found]);
        }
    }
    Ok(items[found].clone())
}
